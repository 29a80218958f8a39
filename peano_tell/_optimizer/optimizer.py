"""The optimizer that callers ask and tell."""

import math
import os
import threading
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, SupportsFloat

from peano_tell._checks import whole_number
from peano_tell._files import StrPath
from peano_tell._optimizer.bound.minorant import Minorant
from peano_tell._optimizer.document import SIGNS, Run, read_run, write_method, write_run
from peano_tell._optimizer.frame import history_frame
from peano_tell._optimizer.ledger import Ledger
from peano_tell._optimizer.outcomes import read_constraints, read_value
from peano_tell._optimizer.records import Evaluation, Trial
from peano_tell._optimizer.savefile import load_document, save_document
from peano_tell._search import (
    GAP1,
    GAP2,
    MGA,
    Auto,
    CurveView,
    Search,
    method_from,
    new_search,
    restore_snapshot,
    take_snapshot,
)
from peano_tell._space import Parameter, Point, PointLike, Space, SpaceLike

if TYPE_CHECKING:
    from pandas import DataFrame


class SearchFinished(Exception):
    """`ask` has no point to give. The message says why."""


class TrialsPending(SearchFinished):
    """`ask` has no point to give until a pending trial is told or cancelled. The search is not done yet."""


class Optimizer:
    """Finds the best point of a space in few evaluations: `ask` for a point, evaluate it, `tell` the value.

    space: (low, high) pairs, a `scipy.optimize.Bounds`, or a dict of `Float`, `Int` and `Choice` by name.
    method: "auto", "gap1", "gap2", "mga", or settings such as `GAP1(r=1.6)`.
    direction: "minimize" or "maximize".
    seed: the same seed and calls give the same points. None draws a seed.
    max_evals: the search is done after this many evaluations, added ones included.

    A call either happens or changes nothing. Threads may share an optimizer.
    """

    def __init__(
        self,
        space: SpaceLike,
        method: str | MGA | GAP1 | GAP2 = "auto",
        *,
        direction: Literal["minimize", "maximize"] = "minimize",
        seed: int | None = 0,
        max_evals: int | None = None,
    ) -> None:
        if not isinstance(direction, str) or direction not in SIGNS:
            raise ValueError(
                f'direction must be "minimize" or "maximize", not {direction!r}. '
                "peano-tell optimizes one objective."
            )
        seed = int.from_bytes(os.urandom(4), "big") if seed is None else whole_number("seed", seed, 0, 2**128)
        self._start(Run(Ledger(Space(space), SIGNS[direction]), method_from(method), seed, max_evals, None))

    def _start(self, run: Run) -> bool:
        """Returns whether the run's snapshot was of use."""
        self._lock = threading.RLock()
        self._ledger, self._method, self._seed = run.ledger, run.method, run.seed
        self.max_evals = run.max_evals
        self._search = restore_snapshot(run.snapshot, run.ledger.space) if run.snapshot else None
        restored = self._search is not None
        self._release(self._borrow())
        return restored

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._ledger.space.parameters)

    @property
    def direction(self) -> Literal["minimize", "maximize"]:
        return "minimize" if self._ledger.sign > 0 else "maximize"

    @property
    def max_evals(self) -> int | None:
        """The budget. Raise it to go on with a finished run."""
        return self._max_evals

    @max_evals.setter
    def max_evals(self, budget: int | None) -> None:
        self._max_evals = None if budget is None else whole_number("max_evals", budget, least=1)

    @property
    def best(self) -> Evaluation | None:
        """The best feasible evaluation, or None."""
        return self._ledger.best

    @property
    def history(self) -> list[Evaluation]:
        """Every evaluation, in the order told."""
        with self._lock:
            return list(self._ledger.history)

    @property
    def pending(self) -> list[Trial]:
        """The trials that are neither told nor cancelled."""
        with self._lock:
            return list(self._ledger.pending.values())

    @property
    def done(self) -> bool:
        return self.stop_reason is not None

    @property
    def stop_reason(self) -> str | None:
        """Why the search is finished, or None while it is not."""
        with self._lock:
            ledger = self._ledger
            if ledger.full and not ledger.pending:
                return f"The space is exhausted: all {ledger.space.size} of its points are evaluated."
            if self._max_evals is not None and len(ledger.history) >= self._max_evals:
                return f"The budget of max_evals = {self._max_evals} is used up. Raise it to go on."
            return None if ledger.pending else self._method_stop

    def ask(self) -> Trial:
        """The next point to evaluate. It is never one that is evaluated or pending.

        Raises `SearchFinished` when done, and its subclass `TrialsPending` if all that is left is pending.
        """
        with self._lock:
            ledger = self._ledger
            self._check_room()
            search = self._borrow()
            unit = search.propose(ledger.find)
            if unit is None:
                self._release(search)
                raise TrialsPending("The method has no further point. Tell or cancel a pending trial.")
            point = ledger.space.point_at(unit)
            proposed = not ledger.is_taken(point)
            return self._open(search, point if proposed else ledger.free_point(self._seed), proposed)

    def reserve(self, point: PointLike) -> Trial:
        """Mark a point of your own as pending, so that `ask` keeps away from it. Tell or cancel it later."""
        with self._lock:
            checked = self._ledger.space.point_of(point)
            return self._open(self._borrow(), checked, proposed=False)

    def tell(
        self, trial: Trial | int, value: SupportsFloat, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record the value of a pending trial. NaN or an infinity means that it failed.

        A point is feasible if none of its `constraints` is above zero.
        """
        number, margins = read_value(value), read_constraints(constraints)
        with self._lock:
            trial_id = self._ledger.pending_id(trial)
            self._ledger.check_constraints(margins)
            return self._close(self._borrow(), trial_id, self._ledger.points[trial_id], number, margins)

    def add(
        self, point: PointLike, value: SupportsFloat, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record an evaluation that nobody asked for. `point` is a dict, or the values in order."""
        number, margins = read_value(value), read_constraints(constraints)
        with self._lock:
            ledger = self._ledger
            checked = ledger.space.point_of(point)
            ledger.check_constraints(margins)
            search = self._borrow()
            search.open(ledger.next_id, ledger.space.unit_of(checked), False)
            return self._close(search, ledger.next_id, checked, number, margins)

    def cancel(self, trial: Trial | int) -> None:
        """Give up a pending trial that was never evaluated. Its point may be asked again."""
        with self._lock:
            trial_id = self._ledger.pending_id(trial)
            search = self._borrow()
            search.cancel(trial_id)
            self._ledger.cancel(trial_id)
            self._release(search)

    def lower_bound(self, lipschitz: float) -> float:
        """A value that no point of the space is below, or above when maximizing. Infinite before any value.

        It holds if |f(x) - f(y)| <= lipschitz * |x - y| for all points, by Euclidean distance in your units.
        Raises `ValueError` if the evaluations contradict that, or if the space has choices.
        """
        with self._lock:
            minorant = Minorant(self._ledger, lipschitz)
        return self._ledger.sign * minorant.bound()

    def to_dataframe(self) -> "DataFrame":
        """The history as a pandas DataFrame, with a row for each evaluation. Needs the extra `pandas`."""
        with self._lock:
            return history_frame(self._ledger)

    def save(self, path: StrPath) -> None:
        """Write the run to a JSON file. A crash on the way leaves the old file whole."""
        with self._lock:  # held while writing, so that an older state never replaces a newer one
            save_document(self.__getstate__(), path)

    @classmethod
    def load(cls, path: StrPath) -> "Optimizer":
        """Read a saved run. It goes on exactly as the saved one would have."""
        optimizer = cls.__new__(cls)
        optimizer.__setstate__(load_document(path))
        return optimizer

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return write_run(Run(self._ledger, self._method, self._seed, self._max_evals, self._snapshot()))

    def __setstate__(self, document: dict[str, Any]) -> None:
        self._start(read_run(document))

    def __repr__(self) -> str:
        with self._lock:
            ledger = self._ledger
            method = write_method(self._method)["name"] if isinstance(self._method, Auto) else self._method
            best = "none yet" if ledger.best is None else f"{ledger.best.value:.6g} at {ledger.best.params}"
            count = len(ledger.space.names)
            return (
                f"<Optimizer: {self.direction} over {count} parameter{'s' * (count > 1)} with {method}; "
                f"{len(ledger.history)} evaluated, {len(ledger.pending)} pending; best {best}"
                f"{'; done' if self.done else ''}>"
            )

    def _check_room(self) -> None:
        """Raise `SearchFinished` unless another trial may start."""
        ledger = self._ledger
        if (reason := self.stop_reason) is not None:
            raise SearchFinished(reason)
        if ledger.full:
            raise TrialsPending("Every point is evaluated or pending. Tell or cancel a pending trial.")
        if self._max_evals is not None and len(ledger.points) >= self._max_evals:
            raise TrialsPending("The rest of max_evals is pending. Tell or cancel a pending trial.")

    def _snapshot(self) -> str | None:
        with self._lock:
            return take_snapshot(self._search, self._ledger.space) if self._search else None

    def _curve_view(self) -> CurveView:
        with self._lock:
            return (self._search or self._rebuild()).view()

    def _open(self, search: Search, point: Point, proposed: bool) -> Trial:
        ledger = self._ledger
        search.open(ledger.next_id, ledger.space.unit_of(point), proposed)
        trial = ledger.open(ledger.next_id, point)
        self._release(search)
        return trial

    def _close(
        self, search: Search, trial_id: int, point: Point, value: float, constraints: tuple[float, ...]
    ) -> Evaluation:
        nodes_filled = self._record(search, trial_id, value, constraints)
        evaluation = self._ledger.close(trial_id, point, value, constraints, nodes_filled)
        self._release(search)
        return evaluation

    def _record(self, search: Search, trial_id: int, value: float, constraints: tuple[float, ...]) -> int:
        usable = math.isfinite(value) and all(c < math.inf for c in constraints)
        return search.record(trial_id, self._ledger.sign * value if usable else math.nan, constraints)

    def _borrow(self) -> Search:
        """Take the search until `_release`. If Ctrl-C comes between, the half-changed search is dropped."""
        search, self._search = self._search or self._rebuild(), None
        return search

    def _release(self, search: Search) -> None:
        ledger = self._ledger
        self._method_stop = None if ledger.pending or ledger.full else search.stop_reason(ledger.find)
        self._search = search

    def _rebuild(self) -> Search:
        ledger = self._ledger
        search = new_search(self._method, ledger.space, self._seed)
        for told in ledger.history:
            search.open(told.id, ledger.space.unit_of(ledger.points[told.id]), False)
            self._record(search, told.id, told.value, told.constraints)
        for trial_id in ledger.pending:
            search.open(trial_id, ledger.space.unit_of(ledger.points[trial_id]), False)
        return search
