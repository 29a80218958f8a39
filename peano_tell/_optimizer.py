"""The optimizer that callers ask and tell."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, SupportsFloat

from peano_tell._engine import Engine
from peano_tell._engine.document import Direction, one_or_list
from peano_tell._engine.frame import history_frame
from peano_tell._engine.importance import chosen_objectives, importance
from peano_tell._engine.savefile import load_document, save_document
from peano_tell._files import StrPath
from peano_tell._history import Evaluation, Recommendation, Trial
from peano_tell._history.names import objective_names
from peano_tell._history.outcomes import ValuesLike, read_outcome
from peano_tell._pickling import pickled_by_name
from peano_tell._search import GAP1, GAP2, MGA, Auto
from peano_tell._space import ConstraintsLike, Parameter, PointLike, Space, SpaceLike

if TYPE_CHECKING:
    from pandas import DataFrame


class Results(ABC):
    """What an `Optimizer` and a `Study` both show of their engine."""

    @abstractmethod
    def _current(self) -> Engine: ...

    def _objective_names(self) -> tuple[str, ...]:
        engine = self._current()
        return objective_names(len(engine.directions), engine.space.names)

    @property
    def best(self) -> Evaluation | None:
        """The feasible `Evaluation` with the best value seen, or None if there is none yet.

        If the values are noisy, `recommend` gives a better answer.

        Raises
        ------
        ValueError
            If there are several objectives. Use `pareto_front` then.
        """
        return self._current().best

    @property
    def pareto_front(self) -> list[Evaluation]:
        """The feasible evaluations that none dominates, sorted from the best in the first objective.

        An evaluation dominates another if it is better in some objective and worse in none. With one
        objective, the list holds `best` and the evaluations that tie with it.
        """
        return self._current().pareto_front

    @property
    def history(self) -> list[Evaluation]:
        """A new list of every `Evaluation`, failed ones included, in the order in which they were told."""
        return self._current().history

    @property
    def pending(self) -> list[Trial]:
        """A new list of every `Trial` that was handed out and is neither told nor cancelled."""
        return self._current().pending

    @property
    def done(self) -> bool:
        """Whether the search has ended. `stop_reason` says why."""
        return self._current().done

    @property
    def stop_reason(self) -> str | None:
        """A sentence that says why the search has ended, or None while it goes on.

        A search ends when `max_evals` evaluations are told, when every point of a finite space is evaluated,
        or when `MGA`, `GAP1` or `GAP2` meets its own stopping rule.
        """
        return self._current().stop_reason

    def recommend(self) -> Recommendation | None:
        """Return the evaluated point that is believed best, with an estimate of its true value.

        With noise, the best value seen is partly luck. The estimate comes from a Gaussian process, which
        averages repeated and neighbouring evaluations. Without noise, the recommendation is the point of
        `best`. It depends on the history alone, and calling it changes no later trial.

        Returns
        -------
        Recommendation or None
            The point, the estimate and its standard error. None while no evaluation is feasible.

        Raises
        ------
        ValueError
            If there are several objectives. Use `pareto_front` then.

        Examples
        --------
        A single lucky value does not outweigh the repeats of its point:

        >>> import peano_tell as pt
        >>> opt = pt.Optimizer({"mesh": pt.Choice(["coarse", "fine"])}, noisy=True)
        >>> for coarse, fine in [(0.5, 1.1), (2.4, 0.9), (2.0, 1.2), (2.6, 0.8), (2.2, 1.0), (2.3, 1.0)]:
        ...     _ = opt.add({"mesh": "coarse"}, coarse)
        ...     _ = opt.add({"mesh": "fine"}, fine)
        >>> opt.best.params, opt.recommend().params
        ({'mesh': 'coarse'}, {'mesh': 'fine'})
        """
        return self._current().recommend()

    def importance(self, objective: int | str | None = None) -> dict[str, float]:
        """Estimate how much each parameter matters, as its share of the objective's variance.

        A model is fitted to the evaluations, and the shares are its total Sobol indices over the whole
        space, scaled to add up to 1. Because they are shares of a variance, a parameter whose effect is 3
        times as large gets 9 times the share. The result depends only on the history, and the call does
        not change the search.

        Parameters
        ----------
        objective : int or str, optional
            With several objectives, the position (from 0) or the name of the one to explain. The default
            is the mean of all objectives' shares.

        Returns
        -------
        dict of str to float
            Every parameter's share, from the largest to the smallest.

        Raises
        ------
        ValueError
            If there are too few evaluations, if the values are all equal or depend on no parameter, or if
            there is no such objective. It takes 10 different points that did not fail, or two for each
            parameter if that is more; 50 are always enough.
        TypeError
            If `objective` is neither a position nor a name.

        Warns
        -----
        UserWarning
            If the model predicts less than half of the variance in cross-validation, if it leaves out
            extreme values, or if the evaluations cover little of some parameter's range.

        Examples
        --------
        >>> import peano_tell as pt
        >>> opt = pt.Optimizer({"a": (0, 1), "b": (0, 1), "idle": (0, 1)})
        >>> for _ in range(30):
        ...     trial = opt.ask()
        ...     _ = opt.tell(trial, trial.params["a"] + 3 * trial.params["b"])
        >>> {name: round(share, 1) for name, share in opt.importance().items()}
        {'b': 0.9, 'a': 0.1, 'idle': 0.0}
        """
        found = importance(self._current(), chosen_objectives(objective, self._objective_names()))
        for doubt in found.doubts:
            warnings.warn(doubt, stacklevel=2)
        return found.shares

    def lower_bound(self, lipschitz: float) -> float:
        """Return a value that the objective cannot fall below, given a limit on its slope.

        When maximizing, it returns a value that the objective cannot exceed. The bound covers the whole
        space, infeasible points included, and is true only if `lipschitz` is.

        Parameters
        ----------
        lipschitz : float
            A Lipschitz constant: a number L with ``|f(x) - f(y)| <= L * |x - y|`` for all points x and y.
            The distance is Euclidean and in the parameters' own units, also on a log scale.

        Returns
        -------
        float
            The bound. Before any value is told it is ``-inf``, or ``inf`` when maximizing.

        Raises
        ------
        TypeError, ValueError
            If `lipschitz` is not a finite number above zero.
        ValueError
            If two evaluations differ by more than the constant allows, if the space has choices or
            conditions, or if there are several objectives.

        Examples
        --------
        With a slope of at most 2, a function that is 5 at both ends can fall to 4 in the middle:

        >>> import peano_tell as pt
        >>> opt = pt.Optimizer([(0, 1)])
        >>> _ = opt.add([0], 5.0), opt.add([1], 5.0)
        >>> round(opt.lower_bound(lipschitz=2), 3)
        4.0
        """
        return self._current().lower_bound(lipschitz)


@pickled_by_name
class Optimizer(Results):
    """Finds the best point of a space in few evaluations: `ask` for a point, evaluate it, `tell` the value.

    A call that raises an error changes nothing. Threads may share an optimizer, and it can be pickled.
    Processes share a `Study` instead.

    Parameters
    ----------
    space : dict, sequence or scipy.optimize.Bounds
        Up to 1,000 parameters, each a `Float`, an `Int`, a `Choice` or a ``(low, high)`` pair that stands
        for a `Float`. A dict gives them by name. In a list, they get the names x0, x1 and so on.
    method : {"auto", "gap1", "gap2", "mga"}, MGA, GAP1 or GAP2, default "auto"
        How points are chosen. "auto" is the method to use for real work, and has no settings. The others
        are the methods of Sergeyev, Nasso and Lera (2022), which take one objective. To change their
        settings, pass an object such as ``GAP1(r=1.6)``.
    direction : {"minimize", "maximize"} or a list of them, default "minimize"
        Whether low or high values are better. A list sets up one objective for each entry, up to 32.
    seed : int or None, default 0
        The same seed and the same calls give the same points. None draws a seed at random.
    max_evals : int, optional
        The search is done after this many evaluations, including failed ones and those given to `add`.
        By default there is no limit.
    parameter_constraints : list of str or callable, optional
        Constraints that can be checked without an evaluation. No trial breaks them. Each is a formula in
        the parameters' names, such as ``"a + b + c == 1"``, or a function of the dict of active parameters.
        The function allows a point by returning True, or a number or list of numbers at or below zero.
    noisy : bool, default False
        Says that the same point can give different values, and permits the search to repeat points.
        Without it no point is repeated, but the default method still tests for noise.

    Raises
    ------
    TypeError, ValueError
        If an argument is not valid, or no point meets the formulas among the parameter constraints.

    See Also
    --------
    Study : An optimizer in a file, which processes can share.
    minimize : Runs the loop of `ask` and `tell` for a Python function.

    Examples
    --------
    >>> import peano_tell as pt
    >>> opt = pt.Optimizer({"x": pt.Float(-5, 5), "n": pt.Int(1, 8)}, max_evals=40)
    >>> while not opt.done:
    ...     trial = opt.ask()
    ...     loss = (trial.params["x"] - 2) ** 2 + (trial.params["n"] - 3) ** 2
    ...     _ = opt.tell(trial, loss)
    >>> round(opt.best.params["x"], 1), opt.best.params["n"]
    (2.0, 3)
    """

    def __init__(
        self,
        space: SpaceLike,
        method: str | MGA | GAP1 | GAP2 = "auto",
        *,
        direction: Direction | Sequence[Direction] = "minimize",
        seed: int | None = 0,
        max_evals: int | None = None,
        parameter_constraints: ConstraintsLike = (),
        noisy: bool = False,
    ) -> None:
        self._engine = Engine.create(
            Space(space, parameter_constraints), method, direction, seed, max_evals, noisy
        )

    def _current(self) -> Engine:
        return self._engine

    @property
    def space(self) -> dict[str, Parameter]:
        """A new dict of the parameters by name, each as a `Float`, an `Int` or a `Choice`."""
        return dict(self._engine.space.parameters)

    @property
    def direction(self) -> Direction | list[Direction]:
        """The word "minimize" or "maximize". With several objectives, a list with one word for each."""
        return one_or_list(self._engine.directions)

    @property
    def max_evals(self) -> int | None:
        """The budget of evaluations, or None for no limit. Assign a higher one to continue a finished run.

        Raises
        ------
        TypeError, ValueError
            If the assigned budget is neither None nor a whole number of at least 1.
        """
        return self._engine.max_evals

    @max_evals.setter
    def max_evals(self, budget: int | None) -> None:
        self._engine.max_evals = budget

    def ask(self, *, fixed: Mapping[str, Any] | None = None) -> Trial:
        """Return the next point to evaluate.

        The point is neither evaluated nor pending, unless the optimizer was made with ``noisy=True``. You
        may ask for any number of trials before telling one, and evaluate them in parallel.

        Parameters
        ----------
        fixed : dict, optional
            Values by name that this trial must have, wherever those parameters are active. The search
            chooses the other parameters.

        Returns
        -------
        Trial
            The point, which stays pending until it is told or cancelled.

        Raises
        ------
        SearchFinished
            If the search is done, or if no new allowed point has the `fixed` values.
        TrialsPending
            If pending trials take up the rest of the budget or of the space. Tell or cancel one first.
            This is a subclass of `SearchFinished`.
        TypeError, ValueError
            If a fixed value is not in the space, or if no point meets the parameter constraints.

        Examples
        --------
        >>> import peano_tell as pt
        >>> opt = pt.Optimizer({"rate": pt.Float(0, 1), "depth": pt.Int(1, 12)})
        >>> batch = [opt.ask() for _ in range(3)]
        >>> [trial.id for trial in opt.pending]
        [0, 1, 2]
        >>> opt.ask(fixed={"depth": 4}).params["depth"]
        4
        """
        return self._engine.ask(fixed=None if fixed is None else self._engine.space.codes_of(fixed))

    def reserve(self, point: PointLike) -> Trial:
        """Make a pending trial at a point of your own, so that `ask` takes it into account while it runs.

        Parameters
        ----------
        point : dict or sequence
            The values by name, or in the parameters' order. Values of inactive parameters are ignored.

        Returns
        -------
        Trial
            A trial to be told or cancelled like one from `ask`.

        Raises
        ------
        TypeError, ValueError
            If the point is not in the space, or breaks a parameter constraint.

        Examples
        --------
        >>> import peano_tell as pt
        >>> opt = pt.Optimizer({"width": pt.Float(10, 80)})
        >>> opt.reserve({"width": 40})
        Trial(id=0, params={'width': 40.0})
        """
        checked = self._engine.space.point_of(point)
        self._engine.space.check_allowed(checked)
        return self._engine.reserve(checked)

    def tell(
        self, trial: Trial | int, value: ValuesLike, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record the result of a pending trial. Trials can be told in any order.

        Parameters
        ----------
        trial : Trial or int
            The trial, or its id.
        value : float or sequence of float
            The objective's value, or one value for each objective in the order of `direction`. NaN or an
            infinity, alone or among the values, means that the evaluation failed.
        constraints : sequence of float, optional
            The values of up to 10,000 constraints. The point is feasible if none is above zero or NaN. All
            evaluations that have constraints must have the same number of them.

        Returns
        -------
        Evaluation
            The new entry of `history`.

        Raises
        ------
        TypeError, ValueError
            If the trial is not pending, a value is not a number, or the number of values or of constraints
            is wrong. A pending trial then stays pending.

        Examples
        --------
        A stress of 280 breaks a limit of 250, and NaN reports a failure:

        >>> import peano_tell as pt
        >>> opt = pt.Optimizer([(0, 1)])
        >>> opt.tell(opt.ask(), 3.2, constraints=[280 - 250]).feasible
        False
        >>> opt.tell(opt.ask(), float("nan")).failed
        True
        """
        return self._engine.tell(trial, read_outcome(value, constraints))

    def add(
        self, point: PointLike, value: ValuesLike, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record an evaluation that did not come from `ask`, such as a result of earlier work.

        It counts towards `max_evals`, and may repeat a point. If the point breaks a parameter constraint,
        the search learns from it, but the evaluation is not feasible.

        Parameters
        ----------
        point : dict or sequence
            The values by name, or in the parameters' order. Values of inactive parameters are ignored.
        value : float or sequence of float
            The objective's value, or one value for each objective in the order of `direction`. NaN or an
            infinity, alone or among the values, means that the evaluation failed.
        constraints : sequence of float, optional
            The values of up to 10,000 constraints. The point is feasible if none is above zero or NaN. All
            evaluations that have constraints must have the same number of them.

        Returns
        -------
        Evaluation
            The new entry of `history`.

        Raises
        ------
        TypeError, ValueError
            If the point is not in the space, a value is not a number, or the number of values or of
            constraints is wrong.

        Examples
        --------
        >>> import peano_tell as pt
        >>> opt = pt.Optimizer({"width": pt.Float(10, 80)})
        >>> _ = opt.add({"width": 40}, 2.5)
        >>> opt.best.params, opt.best.value
        ({'width': 40.0}, 2.5)
        """
        outcome = read_outcome(value, constraints)
        return self._engine.add(self._engine.space.point_of(point), outcome)

    def cancel(self, trial: Trial | int) -> None:
        """Give up a pending trial that was never evaluated.

        It uses none of the budget, and its point may be asked again. If the evaluation ran and failed,
        `tell` NaN instead, so that the search learns to avoid the point.

        Parameters
        ----------
        trial : Trial or int
            The trial, or its id.

        Raises
        ------
        TypeError, ValueError
            If the trial is not pending.
        """
        self._engine.cancel(trial)

    def to_dataframe(self) -> "DataFrame":
        """Return the history as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each evaluation. The columns are ``id``, the parameters, ``value`` (or ``value_1``,
            ``value_2`` and so on), ``constraint_1`` and so on, ``state``, ``feasible`` and
            ``nodes_filled``.

        Raises
        ------
        ImportError
            If pandas is not installed. It comes with ``peano-tell[pandas]``.
        """
        with self._engine.lock:
            return history_frame(self._engine.ledger)

    def save(self, path: StrPath) -> None:
        """Write the run, with its pending trials, to a JSON file that `load` reads.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced, but stays whole if the program crashes while writing.

        Raises
        ------
        TypeError
            If a parameter constraint is a function, or an option of a `Choice` is anything but a string, a
            number, a boolean, None, or a tuple, list or dict of those. Pickle such an optimizer instead.
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import peano_tell as pt
        >>> opt = pt.Optimizer([(0, 1), (0, 1)])
        >>> _ = opt.tell(opt.ask(), 1.0)
        >>> opt.save("run.json")
        >>> pt.Optimizer.load("run.json").ask() == opt.ask()
        True
        """
        with self._engine.lock:  # held while writing, so that an older state never replaces a newer one
            save_document(self._engine.document(), path)

    @classmethod
    def load(cls, path: StrPath) -> "Optimizer":
        """Read a run that `save` wrote.

        Parameters
        ----------
        path : str or path-like
            The file, from this release or an earlier one.

        Returns
        -------
        Optimizer
            It has the saved evaluations and pending trials. If this release wrote the file, it asks for
            exactly the points that the saved optimizer would have asked for.

        Raises
        ------
        OSError
            If the file cannot be read.
        ValueError
            If the file is damaged, was edited, is not a saved run, or comes from a later release.
        """
        return optimizer_around(Engine.from_document(load_document(path)), cls)

    def __getstate__(self) -> dict[str, Any]:
        return self._engine.document()

    def __setstate__(self, document: dict[str, Any]) -> None:
        self._engine = Engine.from_document(document)

    def __repr__(self) -> str:
        with self._engine.lock:
            ledger, method = self._engine.ledger, self._engine.method
            if len(ledger.signs) > 1:
                found = f"{len(ledger.pareto_front())} on the Pareto front"
            else:
                best = ledger.best
                found = "best none yet" if best is None else f"best {best.value:.6g} at {best.params}"
            count = len(ledger.space.names)
            return (
                f"<Optimizer: {', '.join(self._engine.directions)} over "
                f"{count} parameter{'s' * (count > 1)} with "
                f"{'auto' if isinstance(method, Auto) else method}; "
                f"{len(ledger.history)} evaluated, {len(ledger.pending)} pending; {found}"
                f"{'; done' if self.done else ''}>"
            )


def engine_of(results: Results) -> Engine:
    """The way from an `Optimizer` or a `Study` to its engine, for the package's other layers."""
    return results._current()  # noqa: SLF001


def objectives_of(results: Results) -> tuple[str, ...]:
    """The names of its objectives, as in its tables."""
    return results._objective_names()  # noqa: SLF001


def optimizer_around(engine: Engine, kind: type[Optimizer] = Optimizer) -> Optimizer:
    optimizer = object.__new__(kind)
    optimizer._engine = engine
    return optimizer
