"""The optimizer that callers ask and tell."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, SupportsFloat

from peano_tell._engine import Engine
from peano_tell._engine.document import Direction, one_or_list
from peano_tell._engine.frame import history_frame
from peano_tell._engine.savefile import load_document, save_document
from peano_tell._files import StrPath
from peano_tell._history import Evaluation, Recommendation, Trial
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

    @property
    def best(self) -> Evaluation | None:
        """The feasible evaluation with the best value seen, or None if there is none yet.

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
        """Every evaluation, in the order told."""
        return self._current().history

    @property
    def pending(self) -> list[Trial]:
        """The trials that are neither told nor cancelled."""
        return self._current().pending

    @property
    def done(self) -> bool:
        """Whether the budget, the space or the method is exhausted."""
        return self._current().done

    @property
    def stop_reason(self) -> str | None:
        """Why the search is finished, or None while it is not."""
        return self._current().stop_reason

    def recommend(self) -> Recommendation | None:
        """Return the evaluated point that is believed best, with an estimate of its true value.

        With noise, the best value seen is partly luck. The estimate comes from a model of all evaluations,
        which averages repeats and neighbours. Without noise, the recommendation is `best`.

        Returns
        -------
        Recommendation or None
            It has `params`, `x`, the estimate `value`, its standard `error` (0 without noise), and the `id`
            of an evaluation at that point. None while no evaluation is feasible.
        """
        return self._current().recommend()

    def lower_bound(self, lipschitz: float) -> float:
        """Return a value that no point of the space is below, or above when maximizing.

        Parameters
        ----------
        lipschitz : float
            A number L with ``|f(x) - f(y)| <= L * |x - y|`` for all points, by Euclidean distance in the
            parameters' own units.

        Returns
        -------
        float
            The bound, which is infinite before any value is told.

        Raises
        ------
        ValueError
            If the evaluations contradict the constant, or if the space has choices or conditions.
        """
        return self._current().lower_bound(lipschitz)


@pickled_by_name
class Optimizer(Results):
    """Finds the best point of a space in few evaluations: `ask` for a point, evaluate it, `tell` the value.

    A call either happens or changes nothing. Threads may share an optimizer.

    Parameters
    ----------
    space : dict, sequence or scipy.optimize.Bounds
        A dict of `Float`, `Int` and `Choice` by name, or a list of ``(low, high)`` pairs.
    method : str, MGA, GAP1 or GAP2, default "auto"
        "auto", "gap1", "gap2", "mga", or settings such as ``GAP1(r=1.6)``.
    direction : {"minimize", "maximize"} or a list of them, default "minimize"
        Whether low or high values are better. A list sets up one objective for each of its entries.
    seed : int or None, default 0
        The same seed and calls give the same points. None draws a seed.
    max_evals : int, optional
        The search is done after this many evaluations, added ones included.
    parameter_constraints : list of str or callable, optional
        Constraints that are known without an evaluation, and that no trial breaks. Text such as
        ``"a + b + c == 1"`` is arithmetic on the parameters' names. A callable takes the params, and
        returns True if they are allowed, or a number that is allowed at or below zero.
    noisy : bool, default False
        Says that the same point can give different values, and permits repeats. Without it, noise is
        still detected and modelled.

    Raises
    ------
    TypeError, ValueError
        If an argument is not valid. The message names the cause and the remedy.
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
        """The parameters by name."""
        return dict(self._engine.space.parameters)

    @property
    def direction(self) -> Direction | list[Direction]:
        """Whether low or high values are better. With several objectives, a list that says it for each."""
        return one_or_list(self._engine.directions)

    @property
    def max_evals(self) -> int | None:
        """The budget. Raise it to go on with a finished run."""
        return self._engine.max_evals

    @max_evals.setter
    def max_evals(self, budget: int | None) -> None:
        self._engine.max_evals = budget

    def ask(self, *, fixed: Mapping[str, Any] | None = None) -> Trial:
        """Return the next point to evaluate. Unless `noisy`, it is never one that is evaluated or pending.

        Parameters
        ----------
        fixed : dict, optional
            Values that this trial must have, where those parameters are active. The others are searched.

        Returns
        -------
        Trial
            The point, which stays pending until it is told or cancelled.

        Raises
        ------
        SearchFinished
            If the search is done. Its subclass `TrialsPending` means that all that is left is pending.
            It is also raised if no free point has the `fixed` values.
        ValueError
            If a fixed value is not in the space, or nothing meets a parameter constraint.
        """
        return self._engine.ask(fixed=None if fixed is None else self._engine.space.codes_of(fixed))

    def reserve(self, point: PointLike) -> Trial:
        """Mark a point of your own as pending, so that `ask` keeps away from it.

        Parameters
        ----------
        point : dict or sequence
            The values by name, or in the parameters' order.

        Returns
        -------
        Trial
            To be told or cancelled like one from `ask`.

        Raises
        ------
        TypeError, ValueError
            If the point is not in the space, or breaks a parameter constraint.
        """
        checked = self._engine.space.point_of(point)
        self._engine.space.check_allowed(checked)
        return self._engine.reserve(checked)

    def tell(
        self, trial: Trial | int, value: ValuesLike, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record the value of a pending trial.

        Parameters
        ----------
        trial : Trial or int
            The trial, or its id.
        value : float or sequence of float
            The objective's value, or one for each objective. NaN or an infinity, alone or among the values,
            means that the evaluation failed.
        constraints : sequence of float, optional
            The point is feasible if none of them is above zero.

        Returns
        -------
        Evaluation
            The new entry of `history`.

        Raises
        ------
        TypeError, ValueError
            If the trial is not pending, a value is no number, or the number of values or of constraints is
            wrong.
        """
        return self._engine.tell(trial, read_outcome(value, constraints))

    def add(
        self, point: PointLike, value: ValuesLike, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record an evaluation that nobody asked for. It may repeat a point.

        A point that breaks a parameter constraint is learnt from, but is not feasible.

        Parameters
        ----------
        point : dict or sequence
            The values by name, or in the parameters' order.
        value, constraints
            As for `tell`.

        Returns
        -------
        Evaluation
            The new entry of `history`.

        Raises
        ------
        TypeError, ValueError
            If the point is not in the space, or for the reasons that `tell` has.
        """
        outcome = read_outcome(value, constraints)
        return self._engine.add(self._engine.space.point_of(point), outcome)

    def cancel(self, trial: Trial | int) -> None:
        """Give up a pending trial that was never evaluated. Its point may be asked again.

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
        """Return the history as a pandas DataFrame, with a row for each evaluation.

        Raises
        ------
        ImportError
            If the extra `pandas` is not installed.
        """
        with self._engine.lock:
            return history_frame(self._engine.ledger)

    def save(self, path: StrPath) -> None:
        """Write the run to a JSON file. A crash on the way leaves the old file whole.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.

        Raises
        ------
        TypeError
            If an option of a `Choice` is not plain data, or a parameter constraint is a function.
        """
        with self._engine.lock:  # held while writing, so that an older state never replaces a newer one
            save_document(self._engine.document(), path)

    @classmethod
    def load(cls, path: StrPath) -> "Optimizer":
        """Read a saved run. It goes on exactly as the saved one would have.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote.

        Returns
        -------
        Optimizer

        Raises
        ------
        ValueError
            If the file is damaged, foreign, or from a later release.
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


def optimizer_around(engine: Engine, kind: type[Optimizer] = Optimizer) -> Optimizer:
    optimizer = object.__new__(kind)
    optimizer._engine = engine
    return optimizer
