"""A peano_tell.Optimizer over the window, and the record from which it is rebuilt when the window moves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import peano_tell as pt
from peano_tell_nevergrad._layout import Point
from peano_tell_nevergrad._leaves import Axis
from peano_tell_nevergrad._window import Window

Method = str | pt.GAP1 | pt.GAP2 | pt.MGA

# Evaluations per axis without a gain before the window widens: in general, and while all values are equal.
_PATIENCE = 100
_PLATEAU_PATIENCE = 10


class Outcome(NamedTuple):
    loss: float  # NaN if the evaluation failed, or a cheap constraint ruled it out
    constraints: tuple[float, ...]

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: feasible points by their loss, then the others by their violation."""
        violation = sum(math.inf if math.isnan(c) else max(c, 0.0) for c in self.constraints)
        return violation, math.inf if math.isnan(self.loss) else self.loss


class Proposal(NamedTuple):
    point: Point
    trial_id: int | None = None  # None while the optimizer does not hold it


class Search:
    """Several proposals can lead to one point that the function sees, and then share its evaluation."""

    def __init__(self, axes: Sequence[Axis], method: Method) -> None:
        self.window = Window(axes)
        self.best: Point | None = None
        self.started = False  # whether the initial value has had its turn
        self._method = method
        self._optimizer: pt.Optimizer | None = None
        self._history: list[tuple[Point, Outcome]] = []  # by the proposal's point
        self._outcomes: dict[Point, Outcome] = {}  # by the point that the function saw, as is the next
        self._waiting: dict[Point, list[Proposal]] = {}
        self._constraint_count = 0
        self._evaluations = 0
        self._last_progress = 0

    def knows(self, seen: Point) -> bool:
        return seen in self._outcomes or seen in self._waiting

    def anchor(self) -> Point | None:
        """The best point, or else one that is being evaluated."""
        return self.best or next(iter(self._waiting), None)

    def propose(self, random: np.random.RandomState) -> Proposal | None:
        """The method's next point, or None if it has none."""
        while True:
            self._optimizer = self._optimizer or self._rebuild(seed=int(random.randint(2**31)))
            try:
                trial = self._optimizer.ask()
            except pt.SearchFinished:
                if not self.window.widen():
                    return None
                self._optimizer = None
            else:
                return Proposal(tuple(map(float, trial.params.values())), trial.id)

    def expect(self, seen: Point, proposal: Proposal) -> None:
        """Give the proposal the outcome at `seen`: at once if it is known, or else when it is told."""
        if seen in self._outcomes:
            self._record(proposal, self._outcomes[seen])
        else:
            self._waiting.setdefault(seen, []).append(self._reserve(proposal))

    def reject(self, seen: Point, proposal: Proposal, margins: tuple[float, ...]) -> None:
        """Steer away from a proposal that breaks a cheap constraint. It costs no evaluation."""
        self._outcomes[seen] = Outcome(math.nan, margins)
        self._record(proposal, self._outcomes[seen])

    def tell(self, seen: Point, outcome: Outcome) -> None:
        if not self.knows(seen):  # a candidate remade from its value may differ in the last digits
            rounding = 1e-14 * np.maximum(np.abs(self.window.low), np.abs(self.window.high))
            seen = next((p for p in self._waiting if np.all(np.abs(np.subtract(p, seen)) <= rounding)), seen)
        for proposal in self._waiting.pop(seen, None) or [Proposal(seen)]:
            self._record(proposal, outcome)
        self._evaluations += 1
        gain = math.isfinite(outcome.loss) and (
            self.best is None or outcome.rank < self._outcomes[self.best].rank
        )
        if gain or seen not in self._outcomes:
            self._outcomes[seen] = outcome
        if gain and all(map(math.isfinite, seen)):
            self.best, self._last_progress = seen, self._evaluations
            if self.window.follow(seen):
                self._optimizer = None
        elif self._has_stalled():
            self._last_progress = self._evaluations
            if self.window.widen():
                self._optimizer = None

    def _has_stalled(self) -> bool:
        # The wait doubles each time, so that the width grows no faster than the count of evaluations.
        waited, axes = self._evaluations - self._last_progress, len(self.window.low)
        if waited < max(_PLATEAU_PATIENCE * axes, self._last_progress):
            return False
        ranks = (outcome.rank for outcome in self._outcomes.values() if math.isfinite(outcome.loss))
        first = next(ranks, None)
        return waited >= _PATIENCE * axes or all(rank == first for rank in ranks)

    def _reserve(self, proposal: Proposal) -> Proposal:
        if self._optimizer and proposal.trial_id is None and proposal.point in self.window:
            return Proposal(proposal.point, self._optimizer.reserve(proposal.point).id)
        return proposal

    def _record(self, proposal: Proposal, outcome: Outcome) -> None:
        self._history.append((proposal.point, outcome))
        if len(outcome.constraints) > self._constraint_count:
            self._constraint_count, self._optimizer = len(outcome.constraints), None
        if self._optimizer:
            self._pass_on(self._optimizer, proposal, outcome)

    def _pass_on(self, optimizer: pt.Optimizer, proposal: Proposal, outcome: Outcome) -> None:
        # Nevergrad lets a caller leave out the violations where there are none.
        constraints = outcome.constraints + (0.0,) * (self._constraint_count - len(outcome.constraints))
        if proposal.trial_id is not None:
            optimizer.tell(proposal.trial_id, outcome.loss, constraints)
        elif proposal.point in self.window:
            optimizer.add(proposal.point, outcome.loss, constraints)

    def _rebuild(self, seed: int) -> pt.Optimizer:
        optimizer = pt.Optimizer(self.window.space(), self._method, seed=seed)
        for point, outcome in self._history:
            self._pass_on(optimizer, Proposal(point), outcome)
        for proposals in self._waiting.values():
            proposals[:] = [
                Proposal(point, optimizer.reserve(point).id if point in self.window else None)
                for point, _ in proposals
            ]
        return optimizer

    def write(self) -> dict[str, Any]:
        """Built-in types and a peano_tell.Optimizer, whose pickles are versioned themselves."""
        return {
            "window": [self.window.low.tolist(), self.window.high.tolist()],
            "optimizer": self._optimizer,
            "history": [(point, *outcome) for point, outcome in self._history],
            "outcomes": {seen: tuple(outcome) for seen, outcome in self._outcomes.items()},
            "waiting": {seen: [tuple(each) for each in group] for seen, group in self._waiting.items()},
            "best": self.best,
            "started": self.started,
            "evaluations": self._evaluations,
            "last_progress": self._last_progress,
        }

    @classmethod
    def read(cls, axes: Sequence[Axis], method: Method, state: dict[str, Any]) -> "Search":
        search = cls(axes, method)
        search.window, search.best, search.started = (
            Window(axes, state["window"]),
            state["best"],
            state["started"],
        )
        for point, loss, constraints in state["history"]:
            search._record(Proposal(point), Outcome(loss, constraints))
        search._optimizer = state["optimizer"]
        search._outcomes = {seen: Outcome(*outcome) for seen, outcome in state["outcomes"].items()}
        search._waiting = {seen: [Proposal(*p) for p in group] for seen, group in state["waiting"].items()}
        search._evaluations, search._last_progress = state["evaluations"], state["last_progress"]
        return search
