"""Multistart: samples that may lie in a basin of their own, and the short descents that find out."""

import heapq
import math

import numpy as np

from peano_tell._models.arrays import Floats, median, squared_lengths
from peano_tell._search.auto import constants as c
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.trust_region import Step, TrustRegion
from peano_tell._snapshot import Stateful
from peano_tell._space import Region, Space

# Bounds on one proposal's work, so that a long added history does not hold it up.
_MAX_EXAMINED = 2
_MAX_REEXAMINED = 6
_MAX_STARTED = 3


class Multistart(Stateful):
    def __init__(self, space: Space, samples: Samples, rng: np.random.Generator) -> None:
        self._space, self._samples, self._rng = space, samples, rng
        self._dimension = space.dimension
        self._unexamined: list[list[float]] = []  # a heap of [merit, row]
        self._ranked: list[list[float]] = []  # a heap of [-surprise, row]
        self.descents: list[TrustRegion] = []

    def consider(self, row: int) -> None:
        if not math.isnan(self._samples.values[row]):
            heapq.heappush(self._unexamined, [float(self._samples.merits[row]), row])

    def propose(self, region: Region) -> tuple[TrustRegion, Step] | None:
        for descent in list(self.descents):
            if step := self._follow(descent, region):
                return descent, step
        for _ in range(_MAX_STARTED):
            row = self._take()
            if row is None:
                break
            distances = self._samples.points.nearest(self._samples.points.units[row], self._dimension + 1)[0]
            radius = min(c.LEAD_RADIUS * float(distances[1:].mean()), c.FIRST_RADIUS)
            self.descents.append(descent := TrustRegion(self._space, self._samples, self._rng, row, radius))
            if step := self._follow(descent, region):
                return descent, step
        return None

    def _follow(self, descent: TrustRegion, region: Region) -> Step | None:
        """The descent's next step. It is dropped once it meets a better point or cannot reach the record."""
        started = descent.trials > 0
        if not (started and self._is_spent(descent)):
            step = descent.propose(region)
            if step is None and not descent.finished:
                return None
            way_down = self._samples.merits[descent.centre] - self._samples.lowest
            if step and not (
                started
                and step.predicted_reduction
                and step.predicted_reduction < c.LEAD_LEAST_PROMISE * way_down
            ):
                return step
        self.descents.remove(descent)
        return None

    def _is_spent(self, descent: TrustRegion) -> bool:
        samples = self._samples
        distances, rows = samples.points.nearest(samples.points.units[descent.centre], 3 * self._dimension)
        near = rows[samples.told[rows] & (distances < c.LEAD_MEETS * descent.radius)]
        met_better = bool((samples.merits[near] < samples.merits[descent.centre]).any())
        return met_better or descent.radius < c.LEAD_LEAST_RADIUS * descent.first_radius

    def _take(self) -> int | None:
        """The most surprising sample. Later neighbours may have explained it, so it is examined again."""
        for _ in range(min(len(self._unexamined), _MAX_EXAMINED)):
            self._rank(int(heapq.heappop(self._unexamined)[1]))
        for _ in range(_MAX_REEXAMINED):
            if not self._ranked:
                break
            row = int(heapq.heappop(self._ranked)[1])
            self._rank(row)
            if self._ranked and self._ranked[0][1] == row:
                return int(heapq.heappop(self._ranked)[1])
        return None

    def _rank(self, row: int) -> None:
        if (surprise := self._surprise(row)) > c.LEAST_SURPRISE:
            heapq.heappush(self._ranked, [-surprise, row])

    def _surprise(self, row: int) -> float:
        """How far a sample lies below its neighbours' trend, as a share of its way down to the record."""
        samples, dimension = self._samples, self._dimension
        count = c.TREND_POINTS * dimension + 4
        unit, merit = samples.points.units[row], samples.merits[row]
        distances, rows = samples.points.nearest(unit, 3 * count)
        keep = ~np.isnan(samples.values[rows]) & (distances > 0)
        distances, rows = distances[keep], rows[keep]
        better, broad = samples.merits[rows] < merit, samples.broad[rows]
        descended = (better & ~broad)[:dimension].any()  # a descent has been here, and did better
        if len(rows) < dimension + 3 or descended or row == samples.best:
            return 0.0
        is_lowest = not better[: 2 * dimension].any()
        if np.count_nonzero(broad) >= dimension + 3:
            distances, rows = distances[broad], rows[broad]
        distances, rows = distances[:count], rows[:count]

        offsets = (samples.points.units[rows] - unit) / distances[-1]
        rises = np.maximum(np.minimum((samples.merits[rows] - merit) / samples.spread, 1e6), -1e6)
        way_down = max(merit - samples.lowest, 0) / samples.spread + c.LEAD_OPTIMISM
        return float((_shortfall(offsets, rises) + c.LOWEST_BONUS * is_lowest) / way_down)


def _shortfall(offsets: Floats, rises: Floats) -> float:
    """How far above zero the neighbours' trend passes at the origin.

    The trend is a constant, a slope and one curvature, fitted with outliers weighted down.
    """
    basis = np.ones((len(offsets), offsets.shape[1] + 2))
    basis[:, 1:-1], basis[:, -1] = offsets, squared_lengths(offsets)
    weighted, ridge = basis.T, 1e-9 * np.eye(basis.shape[1])
    for _ in range(3):
        trend = np.linalg.solve(weighted @ basis + ridge, weighted @ rises)
        if trend[0] < 1e-4:  # as for most samples, which spares the further fits
            return 0.0
        misses = np.abs(rises - basis @ trend)
        weighted = basis.T / (1 + (misses / (median(misses) + 1e-6)) ** 2)
    return float(trend[0])
