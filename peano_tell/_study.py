"""A search that lives in a file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsFloat

from peano_tell._checks import whole_number
from peano_tell._engine import Engine
from peano_tell._engine.document import Direction, one_or_list
from peano_tell._engine.frame import history_frame
from peano_tell._engine.savefile import check_constraints_are_text
from peano_tell._files import StrPath
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome, ValuesLike, in_order, read_outcome
from peano_tell._optimizer import Optimizer, Results, engine_of, optimizer_around
from peano_tell._pickling import pickled_by_name
from peano_tell._problems.problem import ConstraintNames, Problem
from peano_tell._search import GAP1, GAP2, MGA
from peano_tell._space import ConstraintsLike, Parameter, PointLike, SpaceLike
from peano_tell._storage import rows
from peano_tell._storage.changes import changing
from peano_tell._storage.database import creation
from peano_tell._storage.replica import Replica

if TYPE_CHECKING:
    from pandas import DataFrame

_TrialLike = Trial | Evaluation | int


@pickled_by_name
class Note(NamedTuple):
    """What a study keeps about a trial besides its numbers. `Study.notes` returns them.

    Attributes
    ----------
    reason : str
        Why the evaluation failed. It is empty if the evaluation succeeded, or if no reason was given.
    output : str
        The last 2,000 characters that the simulator printed, if `run` recorded them.
    """

    reason: str
    output: str


def create_file(path: StrPath, problem: Problem) -> None:
    with creation(path) as connection:
        rows.write_problem(connection, problem)


@pickled_by_name
class Study(Results):
    """An optimizer that keeps its trials in an SQLite file.

    Use a study in place of an `Optimizer` when a search has to outlive its process, or when several
    processes, threads or `peano-tell` commands work on it together. `Study.create` makes the file, and
    ``Study(path)`` opens it. Each change is on the disk when its call returns, so there is nothing to save
    or close. A pickled study holds only its path and its budget, and can be sent to a worker process.

    Parameters
    ----------
    path : str or path-like
        A study file, from `Study.create` or `peano-tell init`.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is not a study, is damaged, or needs a later release.
    OSError
        From any call, if the disk is full or the file cannot be locked. The study is then unchanged.

    Examples
    --------
    >>> import peano_tell as pt
    >>> study = pt.Study.create("parabola.db", {"x": pt.Float(0, 10)}, max_evals=20)
    >>> while not study.done:
    ...     trial = study.ask()
    ...     told = study.tell(trial, (trial.params["x"] - 3) ** 2)

    Another process finds the same evaluations in the file.

    >>> round(pt.Study("parabola.db").best.params["x"], 1)
    3.0
    """

    def __init__(self, path: StrPath) -> None:
        self._replica = Replica(path)

    def _current(self) -> Engine:
        return self._replica.current()

    def _objective_names(self) -> tuple[str, ...]:
        return self._replica.problem.objectives

    def _outcome(self, value: Any, constraints: Any, reason: str = "") -> Outcome:
        problem = self._replica.problem
        return read_outcome(value, in_order(constraints, problem.constraints), reason, problem.objectives)

    @classmethod
    def create(
        cls,
        path: StrPath,
        space: SpaceLike,
        method: str | MGA | GAP1 | GAP2 = "auto",
        *,
        direction: Direction | Sequence[Direction] = "minimize",
        seed: int | None = 0,
        max_evals: int | None = None,
        objective: str | Sequence[str] = "value",
        constraints: ConstraintNames = (),
        start: PointLike | None = None,
        parameter_constraints: ConstraintsLike = (),
        noisy: bool = False,
    ) -> "Study":
        """Create a study file. An existing file is never replaced.

        Parameters
        ----------
        path : str or path-like
            The file to create.
        space : dict or sequence
            A dict of `Float`, `Int` and `Choice` by name, or a list of ``(low, high)`` pairs.
        method : str, MGA, GAP1 or GAP2, default "auto"
            How points are chosen, as for `Optimizer`. Only "auto" takes several objectives.
        direction : {"minimize", "maximize"} or a list of them, default "minimize"
            Whether low or high values are better. A list sets up one objective for each of its entries.
        seed : int or None, default 0
            The same seed and the same calls give the same points. None draws a seed, and stores it.
        max_evals : int, optional
            The budget: the search is done after this many evaluations, added and failed ones included.
        objective : str or list of str, default "value"
            The objective's name in tables and in a simulator's output. For several objectives, give a name
            for each, in the order of `direction`. Otherwise they are called value_1, value_2 and so on.
        constraints : int, sequence of str or dict, optional
            The constraints that each evaluation reports. Give their number or their names if they are
            feasible at or below zero. Give a dict such as ``{"stress": {"max": 250}}`` to set a "min", a
            "max" or both, and then tell the stress itself.
        start : dict or sequence, optional
            The point that `ask` and `run` give out first, unless it is already evaluated or pending.
        parameter_constraints : sequence of str, optional
            Formulas such as ``"a + b <= 1"`` that every trial satisfies. A file cannot hold functions.
        noisy : bool, default False
            Whether the same point can give different values. If so, `ask` may repeat a point.

        Returns
        -------
        Study
            The new study.

        Raises
        ------
        FileExistsError
            If `path` exists.
        FileNotFoundError
            If its folder does not exist.
        TypeError, ValueError
            If a setting is not valid, or `start` is not an allowed point of the space.

        Examples
        --------
        This study has two objectives and a constraint. The third wing is best in both objectives, but its
        stress is too high, so it is not on the Pareto front.

        >>> import peano_tell as pt
        >>> study = pt.Study.create(
        ...     "wing.db",
        ...     {"angle": pt.Float(0, 15)},
        ...     objective=["drag", "lift"],
        ...     direction=["minimize", "maximize"],
        ...     constraints={"stress": {"max": 250}},
        ... )
        >>> told = study.add({"angle": 2}, [0.02, 0.5], [120])
        >>> told = study.add({"angle": 6}, [0.04, 0.9], [210])
        >>> told = study.add({"angle": 9}, [0.01, 1.2], [300])
        >>> [told.values for told in study.pareto_front]
        [(0.02, 0.5), (0.04, 0.9)]
        """
        optimizer = Optimizer(
            space,
            method,
            direction=direction,
            seed=seed,
            max_evals=max_evals,
            parameter_constraints=parameter_constraints,
            noisy=noisy,
        )
        check_constraints_are_text(each.source for each in engine_of(optimizer).space.constraints)
        create_file(path, Problem.of(engine_of(optimizer), objective, constraints, start))
        return cls(path)

    @property
    def path(self) -> Path:
        """The full path of the study file."""
        return self._replica.path

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name, in a new dict."""
        return dict(self._replica.problem.space.parameters)

    @property
    def direction(self) -> Direction | list[Direction]:
        """The word "minimize" or "maximize". With several objectives, a list with a word for each."""
        return one_or_list(self._replica.problem.directions)

    @property
    def max_evals(self) -> int | None:
        """The budget of evaluations, or None if there is none.

        Set it to go on with a finished study. The new budget holds only for this object: the file and other
        processes keep the budget that the study was created with.

        Raises
        ------
        TypeError, ValueError
            If it is set to anything but None or a whole number of at least 1.
        """
        return self._replica.max_evals

    @max_evals.setter
    def max_evals(self, budget: int | None) -> None:
        self._replica.max_evals = None if budget is None else whole_number("max_evals", budget, least=1)

    @property
    def done(self) -> bool:
        """Whether the search is finished.

        That is so when the budget is used up, no point of the space is left, or the method has ended. A
        study is not done while a trial waits to be taken again after `retry`.
        """
        return self.stop_reason is not None

    @property
    def stop_reason(self) -> str | None:
        """Why the search is finished, or None while it is not."""
        engine = self._current()
        if (reason := engine.stop_reason) is not None and (pending := engine.pending):
            with self._replica.connect(write=False) as connection:
                if rows.waiting(connection, [trial.id for trial in pending]):
                    return None
        return reason

    @property
    def notes(self) -> dict[int, Note]:
        """A `Note` for each trial that has one, by id: why it failed, and what the simulator printed last."""
        with self._replica.connect(write=False) as connection:
            found = connection.execute("SELECT trial, reason, output FROM notes")
            return {trial: Note(reason, output) for trial, reason, output in found}

    def ask(self) -> Trial:
        """Return the next point to evaluate. No other process gets the same trial.

        Trials that wait after `retry` come first, even if the budget is used up. The start point comes next,
        and then the points that the search chooses.

        Returns
        -------
        Trial
            The point. It stays pending until it is told or cancelled, also if this process ends.

        Raises
        ------
        SearchFinished
            If the search is done.
        TrialsPending
            A subclass of `SearchFinished`, if pending trials take up the rest of the budget or the space.
            Tell or cancel one of them.

        Examples
        --------
        >>> import peano_tell as pt
        >>> study = pt.Study.create("ask.db", {"x": pt.Float(0, 10)}, start={"x": 2.5})
        >>> study.ask()
        Trial(id=0, params={'x': 2.5})
        >>> pt.Study("ask.db").pending
        [Trial(id=0, params={'x': 2.5})]
        """
        with changing(self._replica) as changes:
            return changes.ask(1)[0]

    def tell(
        self,
        trial: Trial | int,
        value: ValuesLike,
        constraints: Iterable[SupportsFloat] | None = None,
        *,
        reason: str = "",
    ) -> Evaluation:
        """Record the result of a pending trial.

        Telling the same result again changes nothing, so a job that is restarted may repeat the call.

        Parameters
        ----------
        trial : Trial or int
            The trial, or its id.
        value : float or sequence of float
            The objective's value, or a value for each objective in their order. A dict, a pandas Series or a
            named tuple with exactly the objectives' names is read by those names. One with other labels is
            read in order, and refused if an objective's name stands in another's place. If a value is NaN or
            infinite, the evaluation has failed. A single NaN is enough for any number of objectives.
        constraints : sequence of float, optional
            The constraints' values in their order, or by name in the same way. A constraint is feasible
            within its limits, or at or below zero if it has none. A failed evaluation may leave them out.
        reason : str, optional
            Why the evaluation failed. It is kept in `notes`.

        Returns
        -------
        Evaluation
            The trial's entry in `history`.

        Raises
        ------
        TypeError, ValueError
            If the trial is unknown, was cancelled or already has another result, if a value is not a number,
            or if the number of values or constraints is wrong. The study is then unchanged.

        Examples
        --------
        >>> import peano_tell as pt
        >>> study = pt.Study.create("tell.db", {"x": pt.Float(0, 10)})
        >>> study.tell(study.ask(), 1.5).value
        1.5
        >>> told = study.tell(study.ask(), float("nan"), reason="The mesh folded.")
        >>> told.failed, study.notes[told.id].reason
        (True, 'The mesh folded.')
        """
        outcome = self._outcome(value, constraints, reason)
        with changing(self._replica) as changes:
            return changes.tell(trial, outcome)

    def add(
        self, point: PointLike, value: ValuesLike, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record an evaluation that did not come from `ask`, such as an earlier measurement.

        It counts against the budget. Each call adds an evaluation, also at a point that already has one.

        Parameters
        ----------
        point : dict or sequence
            The parameters' values, by name or in their order.
        value : float or sequence of float
            The objective's value, or a value for each objective, as for `tell`.
        constraints : sequence of float, optional
            The constraints' values, as for `tell`.

        Returns
        -------
        Evaluation
            The new entry in `history`.

        Raises
        ------
        TypeError, ValueError
            If the point is not in the space, a value is not a number, or the number of values or constraints
            is wrong. The study is then unchanged.

        Examples
        --------
        >>> import peano_tell as pt
        >>> study = pt.Study.create("add.db", {"x": pt.Float(0, 10)})
        >>> told = study.add({"x": 4.0}, 1.5)
        >>> study.best.params
        {'x': 4.0}
        """
        outcome = self._outcome(value, constraints)
        with changing(self._replica) as changes:
            return changes.add(point, outcome)

    def cancel(self, trial: Trial | int) -> None:
        """Give up a pending trial that was never evaluated.

        The trial no longer counts against the budget, and its point may be asked again. Cancelling it a
        second time changes nothing. If the evaluation was tried and failed, tell NaN instead.

        Parameters
        ----------
        trial : Trial or int
            The trial, or its id.

        Raises
        ------
        TypeError, ValueError
            If the trial is unknown or already told.

        Examples
        --------
        >>> import peano_tell as pt
        >>> study = pt.Study.create("cancel.db", {"x": pt.Float(0, 10)})
        >>> study.cancel(study.ask())
        >>> study.pending
        []
        """
        with changing(self._replica) as changes:
            changes.cancel(trial)

    def retry(self, trials: _TrialLike | Iterable[_TrialLike] | None = None) -> list[Trial]:
        """Make failed trials pending again, so that the next `ask` or `run` repeats them.

        Use it when the cause of a failure was not the point, but for example a missing licence. The trials
        keep their ids and points. Their failures leave the history, and no longer steer the search.

        Parameters
        ----------
        trials : int, Trial, Evaluation or an iterable of them, optional
            The failed trials, or their ids. The default is all failed trials. Naming one that already waits
            for its repeat changes nothing.

        Returns
        -------
        list of Trial
            The trials, which are pending now.

        Raises
        ------
        TypeError, ValueError
            If one of them is unknown or has not failed. Then none is retried.

        Examples
        --------
        >>> import peano_tell as pt
        >>> study = pt.Study.create("retry.db", {"x": pt.Float(0, 10)})
        >>> trial = study.ask()
        >>> told = study.tell(trial, float("nan"), reason="No licence.")
        >>> study.retry() == [trial]
        True
        >>> study.ask() == trial
        True
        """
        with changing(self._replica) as changes:
            if trials is None:
                return changes.retry(changes.failed_ids())
            waiting = changes.retry(trials if isinstance(trials, Iterable) else [trials])
            # The user has chosen among the failures, so no run looks into the others.
            rows.write_owner(changes.connection, changes.failed_ids(), None)
            return waiting

    def to_dataframe(self) -> "DataFrame":
        """Return the history as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each evaluation, in the order told. The columns are the id, the parameters, the
            objectives and the constraints under their names, and then "state", "reason", "feasible" and
            "nodes_filled".

        Raises
        ------
        ImportError
            If the extra `pandas` is not installed.

        Examples
        --------
        >>> import peano_tell as pt
        >>> study = pt.Study.create("table.db", {"x": pt.Float(0, 10)}, objective="drag")
        >>> told = study.add({"x": 4.0}, 1.5)
        >>> study.to_dataframe()[["id", "x", "drag", "state"]]
           id    x  drag     state
        0   0  4.0   1.5  complete
        """
        problem, engine = self._replica.problem, self._replica.current()
        reasons = {trial: note.reason for trial, note in self.notes.items()}
        with engine.lock:
            return history_frame(engine.ledger, problem.objectives, problem.constraints, reasons)

    def to_optimizer(self) -> Optimizer:
        """Return a copy of the search in memory, with the study's evaluations and pending trials.

        Returns
        -------
        Optimizer
            The copy. What it is asked and told does not reach the file. It has no names for the objectives
            and constraints, and takes their values in the study's order.

        Examples
        --------
        >>> import peano_tell as pt
        >>> study = pt.Study.create("copy.db", {"x": pt.Float(0, 10)})
        >>> optimizer = study.to_optimizer()
        >>> told = optimizer.tell(optimizer.ask(), 1.5)
        >>> len(optimizer.history), len(study.history)
        (1, 0)
        """
        return optimizer_around(Engine.from_document(self._current().document()))

    def __getstate__(self) -> dict[str, Any]:
        return {"path": str(self.path), "max_evals": self.max_evals}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._replica = Replica(state["path"])
        self.max_evals = state["max_evals"]

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"


def replica_of(study: Study) -> Replica:
    """The way from a `Study` to its file, for the package's other layers."""
    return study._replica  # noqa: SLF001
