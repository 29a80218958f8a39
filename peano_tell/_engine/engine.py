"""The one mechanism that hands out trials and takes their outcomes."""

import logging
import math
import os
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from peano_tell._bound.gap import GapCloser
from peano_tell._bound.minorant import Minorant
from peano_tell._checks import flag, whole_number
from peano_tell._engine.document import Direction, Run, directions_of, read_run, signs_of, write_run
from peano_tell._engine.recommendation import recommend
from peano_tell._history import Evaluation, Recommendation, Trial
from peano_tell._history.ledger import Ledger
from peano_tell._history.outcomes import Outcome
from peano_tell._pickling import pickled_by_name
from peano_tell._search import Auto, CurveView, Search, method_from, new_search
from peano_tell._snapshot import restore_snapshot, take_snapshot
from peano_tell._space import Point, Space

_logger = logging.getLogger("peano_tell")


@pickled_by_name
class SearchFinished(Exception):
    """Raised by `Optimizer.ask` and `Study.ask` when they have no point to give. The message says why.

    Examples
    --------
    >>> import peano_tell as pt
    >>> opt = pt.Optimizer([(0, 1)], max_evals=1)
    >>> _ = opt.tell(opt.ask(), 1.0)
    >>> try:
    ...     opt.ask()
    ... except pt.SearchFinished as error:
    ...     print(error)
    The budget of max_evals = 1 is used up. Raise it to go on.
    """


@pickled_by_name
class TrialsPending(SearchFinished):
    """Raised by `Optimizer.ask` and `Study.ask` when a pending trial must be told or cancelled first.

    This happens when pending trials take up the rest of the budget or of a finite space. The search is not
    done yet. To treat the two cases differently, catch this error before its base class `SearchFinished`.
    """


class Engine:
    """Keeps a search in step with a ledger. It takes points and outcomes that are already checked.

    A call either happens or changes nothing. Others may read `ledger`, under `lock` if threads share the
    engine, but change it only through these methods.
    """

    def __init__(self, run: Run) -> None:
        self.lock = threading.RLock()
        self.ledger, self.method, self.seed = run.ledger, run.method, run.seed
        self.noisy, self.max_evals = run.noisy, run.max_evals
        self._spare: Point | None = None  # a free point, which shows that the space is not exhausted
        self._spare_sought_at = -1  # the next id when it was last looked for
        self._search: Search | None = restore_snapshot(run.snapshot, self.space) if run.snapshot else None
        self.used_snapshot = self._search is not None
        if run.snapshot and not self.used_snapshot:
            _logger.info("Another release stored this search's state, so it is rebuilt from the evaluations.")
        self._release(self._borrow())

    @classmethod
    def create(
        cls,
        space: Space,
        method: object,
        direction: object,
        seed: object,
        max_evals: int | None,
        noisy: object = False,
    ) -> "Engine":
        """A new run, after a check of the user's settings."""
        ledger = Ledger(space, signs_of(direction))
        seed = int.from_bytes(os.urandom(4), "big") if seed is None else whole_number("seed", seed, 0, 2**128)
        run = Run(ledger, method_from(method), seed, max_evals, None, flag("noisy", noisy))
        if not isinstance(run.method, Auto):
            ledger.require_one_objective(type(run.method).__name__, 'Use the default method, "auto".')
        if len(space.constraint_texts) == len(space.constraints):  # a function may need a start point first
            ledger.region().check_not_empty()
        return cls(run)

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Engine":
        return cls(read_run(document))

    @property
    def space(self) -> Space:
        return self.ledger.space

    @property
    def directions(self) -> tuple[Direction, ...]:
        return directions_of(self.ledger.signs)

    @property
    def max_evals(self) -> int | None:
        return self._max_evals

    @max_evals.setter
    def max_evals(self, budget: int | None) -> None:
        self._max_evals = None if budget is None else whole_number("max_evals", budget, least=1)

    @property
    def best(self) -> Evaluation | None:
        return self.ledger.best

    @property
    def pareto_front(self) -> list[Evaluation]:
        with self.lock:
            return self.ledger.pareto_front()

    @property
    def history(self) -> list[Evaluation]:
        with self.lock:
            return list(self.ledger.history)

    @property
    def pending(self) -> list[Trial]:
        with self.lock:
            return list(self.ledger.pending.values())

    @property
    def done(self) -> bool:
        return self.stop_reason is not None

    @property
    def stop_reason(self) -> str | None:
        with self.lock:
            ledger = self.ledger
            if not ledger.pending and self._is_full():
                if self.space.constraints:
                    return "The space is exhausted: every allowed point that can be found is evaluated."
                return f"The space is exhausted: all {ledger.space.size} of its points are evaluated."
            if self._max_evals is not None and len(ledger.history) >= self._max_evals:
                return f"The budget of max_evals = {self._max_evals} is used up. Raise it to go on."
            return None if ledger.pending else self._method_stop

    def ask(self, closer: GapCloser | None = None, fixed: Mapping[int, Any] | None = None) -> Trial:
        """The method's next trial, or the `closer`'s if it has the turn. `fixed` has codes by position."""
        with self.lock:
            ledger = self.ledger
            self._check_room()
            if closer is not None and (params := closer.propose(ledger)) is not None:
                return self.reserve(self.space.point_of(params))
            region = ledger.region(fixed, self.noisy)
            region.unfixed().check_not_empty()
            if fixed and region.is_empty():
                raise SearchFinished("No point with the fixed values meets the parameter constraints.")
            search = self._borrow()
            if (unit := search.propose(region)) is None:
                self._release(search)
                raise TrialsPending("The method has no further point. Tell or cancel a pending trial.")
            point = region.point_at(region.repair(np.array(unit)).tolist() if region.constrained else unit)
            if self.space.allows(point) and (self.noisy or not ledger.is_taken(point)):
                return self._open(search, point, proposed=True)
            other = region.free_point([self.seed, ledger.next_id]) or (None if fixed else self._spare)
            if other is None or ledger.is_taken(other):
                self._release(search)
                raise SearchFinished("Every allowed point with these values is evaluated or pending.")
            return self._open(search, other, proposed=False)

    def ask_up_to(self, count: int, closer: GapCloser | None = None) -> list[Trial]:
        """One to `count` trials, or `SearchFinished`."""
        trials = [self.ask(closer)]
        with suppress(SearchFinished):
            while len(trials) < count:
                trials.append(self.ask(closer))
        return trials

    def reserve(self, point: Point) -> Trial:
        with self.lock:
            return self._open(self._borrow(), point, proposed=False)

    def tell(self, trial: Trial | int, outcome: Outcome) -> Evaluation:
        with self.lock:
            trial_id = self.ledger.pending_id(trial)
            outcome = self._checked(outcome)
            point, allowed = self.ledger.points[trial_id], self.ledger.allows(trial_id)
            return self._close(self._borrow(), trial_id, point, outcome, allowed)

    def add(self, point: Point, outcome: Outcome) -> Evaluation:
        with self.lock:
            outcome = self._checked(outcome)
            allowed, search = self.space.allows(point), self._borrow()
            search.open(self.ledger.next_id, self.space.unit_of(point), False)
            return self._close(search, self.ledger.next_id, point, outcome, allowed)

    def cancel(self, trial: Trial | int) -> None:
        with self.lock:
            trial_id = self.ledger.pending_id(trial)
            search = self._borrow()
            search.cancel(trial_id)
            self._spare, self._spare_sought_at = self.ledger.points[trial_id], -1
            self.ledger.cancel(trial_id)
            self._release(search)

    def reopen(self, trial_ids: Collection[int]) -> list[Trial]:
        """Take failed evaluations out of the history. Their trials are pending again, with the same ids."""
        with self.lock:
            failed = {told.id for told in self.ledger.history if told.failed}
            if others := [trial_id for trial_id in trial_ids if trial_id not in failed]:
                raise ValueError(f"Trial {others[0]} has not failed. Only a failed trial can be retried.")
            self._search = None  # it has learnt from the failures, and cannot unlearn
            trials = self.ledger.reopen(trial_ids)
            self._release(self._borrow())
            return trials

    @contextmanager
    def next_id(self, trial_id: int) -> Iterator[None]:
        """Give the next trial this id, which no trial may have."""
        following, self.ledger.next_id = self.ledger.next_id, trial_id
        try:
            yield
        finally:
            self.ledger.next_id = max(self.ledger.next_id, following)

    def recommend(self) -> Recommendation | None:
        self.ledger.require_one_objective("A recommendation")
        with self.lock:
            return recommend(self.ledger, self.noisy)

    def lower_bound(self, lipschitz: float) -> float:
        with self.lock:
            minorant = Minorant(self.ledger, lipschitz)
        return self.ledger.sign * minorant.bound()

    def curve_view(self) -> CurveView:
        with self.lock:
            return (self._search or self._rebuild()).view()

    def snapshot(self) -> str | None:
        with self.lock:
            return take_snapshot(self._search, self.space) if self._search else None

    def document(self) -> dict[str, Any]:
        with self.lock:
            return write_run(
                Run(self.ledger, self.method, self.seed, self._max_evals, self.snapshot(), self.noisy)
            )

    def _is_full(self) -> bool:
        """Whether every allowed point is evaluated or pending, and none may be repeated."""
        ledger = self.ledger
        if self.noisy or ledger.full or not self.space.constraints:
            return ledger.full and not self.noisy
        spare = self._spare
        if spare is not None and not ledger.is_taken(spare) and self.space.allows(spare):
            return False
        region = ledger.region()
        if region.is_empty():
            return False  # which `ask` reports as an error
        if self._spare_sought_at != ledger.next_id:
            self._spare = region.free_point([self.seed, 0, ledger.next_id])
            self._spare_sought_at = ledger.next_id
        return self._spare is None

    def _check_room(self) -> None:
        """Raise `SearchFinished` unless another trial may start."""
        if (reason := self.stop_reason) is not None:
            raise SearchFinished(reason)
        if self._is_full():
            raise TrialsPending("Every point is evaluated or pending. Tell or cancel a pending trial.")
        if self._max_evals is not None and len(self.ledger.points) >= self._max_evals:
            raise TrialsPending("The rest of max_evals is pending. Tell or cancel a pending trial.")

    def _checked(self, outcome: Outcome) -> Outcome:
        outcome = outcome.for_objectives(len(self.ledger.signs))
        self.ledger.check_constraints(outcome.constraints)
        return outcome

    def _open(self, search: Search, point: Point, proposed: bool) -> Trial:
        search.open(self.ledger.next_id, self.space.unit_of(point), proposed)
        trial = self.ledger.open(self.ledger.next_id, point)
        self._release(search)
        return trial

    def _close(
        self, search: Search, trial_id: int, point: Point, outcome: Outcome, allowed: bool
    ) -> Evaluation:
        nodes_filled = self._record(search, trial_id, outcome, allowed)
        evaluation = self.ledger.close(
            trial_id, point, outcome.values, outcome.constraints, nodes_filled, allowed
        )
        self._release(search)
        return evaluation

    def _record(self, search: Search, trial_id: int, told: Outcome | Evaluation, allowed: bool) -> int:
        margins = self.ledger.margins(told.constraints)
        usable = not told.failed and all(margin < math.inf for margin in margins)
        losses = [
            sign * value if usable else math.nan
            for sign, value in zip(self.ledger.signs, told.values, strict=True)
        ]
        return search.record(trial_id, losses, margins, allowed)

    def _borrow(self) -> Search:
        """Take the search until `_release`. If Ctrl-C comes between, the half-changed search is dropped."""
        search, self._search = self._search or self._rebuild(), None
        return search

    def _release(self, search: Search) -> None:
        ledger = self.ledger
        is_open = ledger.pending or (ledger.full and not self.noisy)
        self._method_stop = None if is_open else search.stop_reason(ledger.region(None, self.noisy))
        self._search = search

    def _rebuild(self) -> Search:
        ledger = self.ledger
        search = new_search(self.method, self.space, self.seed, len(ledger.signs))
        for told in ledger.history:
            search.open(told.id, self.space.unit_of(ledger.points[told.id]), False)
            self._record(search, told.id, told, ledger.allows(told.id))
        for trial_id in ledger.pending:
            search.open(trial_id, self.space.unit_of(ledger.points[trial_id]), False)
        return search
