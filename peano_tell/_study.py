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
from peano_tell._history.outcomes import ValuesLike, read_outcome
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
    reason: str  # why the trial failed; empty if it did not, or if nobody said
    output: str  # the end of what the simulator printed


def create_file(path: StrPath, problem: Problem) -> None:
    with creation(path) as connection:
        rows.write_problem(connection, problem)


@pickled_by_name
class Study(Results):
    """An optimizer in an SQLite file, which processes, threads and the `peano-tell` command can share.

    `Study(path)` opens a file, and `Study.create` makes one. A call that has returned is on the disk, and
    there is nothing to close. `ask`, `tell` and the rest work as they do on `Optimizer`.

    Parameters
    ----------
    path : str or path-like
        A study file, from `Study.create` or `peano-tell init`.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is no study, is damaged, or comes from a later release.
    OSError
        From any call, if the disk is full or the file cannot be locked. The study is then as it was.
    """

    def __init__(self, path: StrPath) -> None:
        self._replica = Replica(path)

    def _current(self) -> Engine:
        return self._replica.current()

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
        """Make a study file, never in place of another file.

        Parameters
        ----------
        path : str or path-like
            The file to create.
        space : dict or sequence
            The parameters, as for `Optimizer`.
        method : str, MGA, GAP1 or GAP2, default "auto"
            How points are chosen, as for `Optimizer`.
        direction : {"minimize", "maximize"}, default "minimize"
            Which values are better.
        seed : int or None, default 0
            The same seed and calls give the same points. None draws a seed, and stores it.
        max_evals : int, optional
            The budget.
        objective : str, default "value"
            The objective's name in tables and in a simulator's output.
        constraints : int, sequence of str or dict, optional
            Their number or their names, if each value must come with them. Or a dict of their limits, such
            as ``{"stress": {"max": 250}}``: then the raw quantities are told, in its order.
        start : dict or sequence, optional
            The point that `ask` and `run` give out first, unless it is already evaluated or pending.
        parameter_constraints : sequence of str, optional
            Conditions such as ``"a + b <= 1"`` that no trial breaks. A file cannot hold functions.
        noisy : bool, default False
            Whether a point may be evaluated again.

        Returns
        -------
        Study
            The new study.

        Raises
        ------
        FileExistsError
            If `path` exists.
        TypeError, ValueError
            If a setting is wrong, or `start` is not an allowed point of the space.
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
        """The file's full path."""
        return self._replica.path

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._replica.problem.space.parameters)

    @property
    def direction(self) -> Direction | list[Direction]:
        """Whether low or high values are better. With several objectives, a list that says it for each."""
        return one_or_list(self._replica.problem.directions)

    @property
    def max_evals(self) -> int | None:
        """The budget. Setting it holds for this object, and leaves the file's budget as it is."""
        return self._replica.max_evals

    @max_evals.setter
    def max_evals(self, budget: int | None) -> None:
        self._replica.max_evals = None if budget is None else whole_number("max_evals", budget, least=1)

    @property
    def done(self) -> bool:
        """Whether the budget, the space or the method is exhausted, and no retried trial waits."""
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
        """By trial id, the `reason` for a failure and the end of the simulator's `output`, where known."""
        with self._replica.connect(write=False) as connection:
            found = connection.execute("SELECT trial, reason, output FROM notes")
            return {trial: Note(reason, output) for trial, reason, output in found}

    def ask(self) -> Trial:
        """Return the next point to evaluate. No other process gets the same trial.

        Trials that wait after `retry` come first, whatever the budget, and then the start point.

        Returns
        -------
        Trial
            The point, which stays pending until it is told or cancelled.

        Raises
        ------
        SearchFinished
            If the search is done. Its subclass `TrialsPending` means that all that is left is pending.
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
        """Record the value of a pending trial. Telling the same again is harmless.

        Parameters
        ----------
        trial : Trial or int
            The trial, or its id.
        value : float
            The objective. NaN or an infinity means that the evaluation failed.
        constraints : sequence of float, optional
            Their values, in the declared order. Unless it has other limits, each must be at most zero.
        reason : str, optional
            Why the evaluation failed. It is kept in `notes`.

        Returns
        -------
        Evaluation
            The trial's entry of `history`.

        Raises
        ------
        TypeError, ValueError
            If the trial is unknown, cancelled or told with another result, the value is no number, or the
            number of constraints is wrong.
        """
        outcome = read_outcome(value, constraints, reason)
        with changing(self._replica) as changes:
            return changes.tell(trial, outcome)

    def add(
        self, point: PointLike, value: ValuesLike, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record an evaluation that nobody asked for. It may repeat a point.

        Parameters
        ----------
        point : dict or sequence
            The values by name, or in the parameters' order.
        value : float
            The objective. NaN or an infinity means that the evaluation failed.
        constraints : sequence of float, optional
            As for `tell`.

        Returns
        -------
        Evaluation
            The new entry of `history`.

        Raises
        ------
        TypeError, ValueError
            If the point is not in the space, the value is no number, or the number of constraints is wrong.
        """
        outcome = read_outcome(value, constraints)
        with changing(self._replica) as changes:
            return changes.add(point, outcome)

    def cancel(self, trial: Trial | int) -> None:
        """Give up a pending trial that was never evaluated. Cancelling it again is harmless.

        Parameters
        ----------
        trial : Trial or int
            The trial, or its id.

        Raises
        ------
        TypeError, ValueError
            If the trial is unknown or already told.
        """
        with changing(self._replica) as changes:
            changes.cancel(trial)

    def retry(self, trials: _TrialLike | Iterable[_TrialLike] | None = None) -> list[Trial]:
        """Have the next `ask` or `run` take failed trials again, with the same ids and points.

        Their failures leave the history and the budget, and the search forgets them.

        Parameters
        ----------
        trials : int, Trial, Evaluation or an iterable of them, optional
            The failed trials, or their ids. The default is all of them. Naming one that already waits is
            harmless.

        Returns
        -------
        list of Trial
            The trials, which are pending now.

        Raises
        ------
        TypeError, ValueError
            If one of them is unknown or has not failed. Then none is retried.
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
            A row for each evaluation, with the reason if it failed.

        Raises
        ------
        ImportError
            If the extra `pandas` is not installed.
        """
        problem, engine = self._replica.problem, self._replica.current()
        reasons = {trial: note.reason for trial, note in self.notes.items()}
        with engine.lock:
            return history_frame(engine.ledger, problem.objectives, problem.constraints, reasons)

    def to_optimizer(self) -> Optimizer:
        """Return a copy in memory of the search as it is now.

        Returns
        -------
        Optimizer
            What it is asked and told does not reach the file.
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
