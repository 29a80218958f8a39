"""Steers a search until the bound is close to the best value, and says when it is."""

import math
from typing import Any

import numpy as np

from peano_tell._bound.box import Floats, positive
from peano_tell._bound.cones import Cones, Effort, distances
from peano_tell._bound.minorant import THOROUGH, Minorant
from peano_tell._history.ledger import Ledger

_ROUGH = Effort(work=300_000, work_per_cone=100, resolution=0.3, band=0.2)
# The method finds the best value, and has every second trial while it gains. Then it has every tenth.
_BUSY_PERIOD, _IDLE_PERIOD = 2, 10
_PATIENCE = 20  # trials per parameter
_GAIN = 0.1  # as a share of the allowed gap
_PULL = 0.7
_OVERDUE_ROUNDS = 4  # after these, a pending trial may be abandoned, and is not counted on to fill its hole


def _awaited(ledger: Ledger) -> list[int]:
    """The pending trials that are not overdue."""
    oldest = ledger.next_id - _OVERDUE_ROUNDS * (len(ledger.pending) + 1)
    return [trial for trial in ledger.pending if trial >= oldest]


class GapCloser:
    """Proposes the minorant's lowest points, as Piyavskii's method does.

    One branch and bound finds many holes. They serve for many trials, and while one of them is too deep,
    it shows at no cost that the gap is still open.
    """

    def __init__(self, ledger: Ledger, lipschitz: object, max_gap: object) -> None:
        self._max_gap = positive("max_gap", max_gap)
        self._minorant = Minorant(ledger, lipschitz)
        self._holes, self._depths = self._minorant.box.coordinates([]), np.zeros(0)  # the minorant's values
        self._tried = np.zeros(0, bool)
        self._stale_above = -math.inf
        self._seen = self._last_gain = self._failures = self._resume_at = 0
        self._record = self._goal = math.inf
        self._verdict: tuple[int, str | None] = -1, None
        self.chosen: set[int] = set()  # the ids of the trials at its points

    @classmethod
    def if_asked(cls, ledger: Ledger, lipschitz: object, max_gap: object) -> "GapCloser | None":
        if lipschitz is None and max_gap is None:
            return None
        ledger.require_one_objective(
            "Stopping at a proven gap", "Leave out lipschitz and max_gap, and set a budget of evaluations."
        )
        if lipschitz is None:
            raise ValueError(
                "max_gap needs lipschitz. A constant that is only estimated would prove nothing."
            )
        if max_gap is None:
            raise ValueError(
                "lipschitz needs max_gap. For the bound alone, use lower_bound or status afterwards."
            )
        return cls(ledger, lipschitz, max_gap)

    def stop_reason(self, ledger: Ledger) -> str | None:
        """Raises `ValueError` if the evaluations contradict the constant."""
        if self._verdict[0] != len(ledger.history):
            self._read(ledger)
            self._minorant.check()
            self._verdict = len(ledger.history), self._judge(ledger)
        return self._verdict[1]

    def propose(self, ledger: Ledger) -> dict[str, Any] | None:
        """The point for the next trial, or None if that is the method's to choose."""
        self._read(ledger)
        if not self._has_turn(ledger):
            return None
        point = self._lowest_free_point(ledger, min(self._stale_above, self._goal))
        if point is None:
            self._sound(ledger, _ROUGH)
            point = self._lowest_free_point(ledger, self._goal)
        if point is None and not _awaited(ledger):  # the holes that are left are too narrow for a rough look
            self._sound(ledger, THOROUGH)
            point = self._lowest_free_point(ledger, math.inf)
        if point is not None:
            self.chosen.add(ledger.next_id)
        return point

    def _read(self, ledger: Ledger) -> None:
        minorant, known = self._minorant, len(self._minorant.values)
        minorant.read(ledger)
        if len(self._holes) and len(minorant.values) > known:
            cones = minorant.values[known:] - minorant.unit * distances(self._holes, minorant.points[known:])
            self._depths = np.maximum(self._depths, cones.max(axis=1))
        for count, told in enumerate(ledger.history[self._seen :], self._seen):
            if told.feasible and ledger.sign * told.value < self._record - _GAIN * self._max_gap:
                self._record, self._last_gain = ledger.sign * told.value, count
            if told.id in self.chosen:
                # A region that fails stays a hole for ever, so ever fewer trials go there.
                self._failures = 0 if told.id in minorant.ids[known:] else self._failures + 1
                self._resume_at = ledger.next_id + (1 << min(self._failures, 30)) // 4
        self._seen = len(ledger.history)
        self._goal = (ledger.sign * ledger.best.value if ledger.best else math.inf) - self._max_gap

    def _judge(self, ledger: Ledger) -> str | None:
        if self._minorant.least < self._goal or ledger.best is None or self._has_deep_hole():
            return None
        self._sound(ledger, _ROUGH, with_pending=False)
        if self._has_deep_hole():
            return None
        bound = self._minorant.bound(self._sound(ledger, THOROUGH, with_pending=False))
        if (gap := ledger.sign * ledger.best.value - bound) > self._max_gap:
            return None
        return (
            f"The gap is closed: no point is better than the best by more than {gap:.6g}, "
            f"if {self._minorant.lipschitz!r} is a Lipschitz constant."
        )

    def _has_deep_hole(self) -> bool:
        return bool(np.any(self._depths < self._goal))

    def _has_turn(self, ledger: Ledger) -> bool:
        # While an infeasible value is below the goal, only a better feasible one can close the gap.
        if ledger.best is None or self._minorant.least < self._goal or ledger.next_id < self._resume_at:
            return False
        idle = len(ledger.history) - self._last_gain > _PATIENCE * ledger.space.dimension
        return ledger.next_id % (_IDLE_PERIOD if idle else _BUSY_PERIOD) != 0

    def _pending(self, ledger: Ledger) -> tuple[Floats, Floats]:
        """Where the pending trials are, and the value of the evaluation nearest to each."""
        minorant = self._minorant
        points = minorant.box.coordinates([ledger.points[trial] for trial in _awaited(ledger)])
        return points, np.array([self._nearest(point)[1] for point in points])

    def _nearest(self, point: Floats) -> tuple[float, float]:
        """The distance to the nearest evaluation, and its value."""
        lengths = distances(point[None], self._minorant.points)[0]
        row = np.argmin(lengths)
        return float(lengths[row]), float(self._minorant.values[row])

    def _sound(self, ledger: Ledger, effort: Effort, with_pending: bool = True) -> float:
        """Look for new holes. Returns the cones' floor."""
        minorant = self._minorant
        cones = told = minorant.cones()
        if with_pending and _awaited(ledger):
            points, values = self._pending(ledger)
            heights = minorant.heights(np.concatenate([minorant.values, values]))
            cones = Cones(minorant.box, np.concatenate([minorant.points, points]), heights)
        floor, self._holes = cones.lowest(effort)
        heights = told.height_at(self._holes)
        self._depths = minorant.least + minorant.unit * heights
        self._tried = np.zeros(len(heights), bool)
        self._stale_above = minorant.least + minorant.unit * (1 - _ROUGH.band) * float(heights.min())
        return floor

    def _lowest_free_point(self, ledger: Ledger, limit: float) -> dict[str, Any] | None:
        minorant, depths = self._minorant, np.where(self._tried, math.inf, self._depths)
        if _awaited(ledger) and len(depths):
            points, values = self._pending(ledger)
            depths = np.maximum(
                depths, np.max(values - minorant.unit * distances(self._holes, points), axis=1)
            )
        for hole in np.argsort(depths, kind="stable")[: np.count_nonzero(depths < limit)]:
            self._tried[hole] = True
            for place in (self._off_the_walls(self._holes[hole]), self._holes[hole]):
                params = minorant.box.params_at(place)
                point = ledger.space.point_of(params)
                if not ledger.is_taken(point) and ledger.space.allows(point):
                    return params
        return None

    def _off_the_walls(self, hole: Floats) -> Floats:
        """A point on a wall wastes half of what it proves. This one is likely to cover the hole as well."""
        corner, (distance, value) = self._minorant.box.corner, self._nearest(hole)
        radius = min((value - self._goal) / self._minorant.unit, distance / 2)
        margin = np.minimum(_PULL * radius / math.sqrt(len(corner)), corner / 2)
        return np.clip(hole, margin, corner - margin)
