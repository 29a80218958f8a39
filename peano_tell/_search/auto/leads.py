"""Leads: samples that may lie in a basin of their own, and the short descents that find out."""

import heapq
import math

import numpy as np

from peano_tell._search.auto import constants as c
from peano_tell._search.auto.arrays import median, squared_lengths
from peano_tell._search.auto.descent import Descent, Step
from peano_tell._search.auto.samples import Samples
from peano_tell._search.protocol import Cube, Finder
from peano_tell._search.snapshot import Stateful

_MAX_EXAMINED = 12  # per proposal, so that a long imported history does not hold up the first one
_MAX_STARTED = 3


class Leads(Stateful):
    def __init__(self, cube: Cube, samples: Samples, rng: np.random.Generator) -> None:
        self._cube, self._samples, self._rng = cube, samples, rng
        self._dimension = cube.dimension
        self._unexamined: list[list[float]] = []  # a heap of [height, row]
        self._ranked: list[list[float]] = []  # a heap of [-surprise, row]
        self.descents: list[Descent] = []

    def consider(self, row: int) -> None:
        if not math.isnan(self._samples.values[row]):
            heapq.heappush(self._unexamined, [float(self._samples.heights[row]), row])

    def propose(self, find: Finder) -> tuple[Descent, Step] | None:
        for descent in list(self.descents):
            if step := self._follow(descent, find):
                return descent, step
        for _ in range(_MAX_STARTED):
            row = self._take()
            if row is None:
                break
            distances = self._samples.points.nearest(self._samples.points.units[row], self._dimension + 1)[0]
            radius = min(c.LEAD_RADIUS * float(distances[1:].mean()), c.FIRST_RADIUS)
            self.descents.append(descent := Descent(self._cube, self._samples, self._rng, row, radius))
            descent.checked = c.LEAD_CHECKED
            if step := self._follow(descent, find):
                return descent, step
        return None

    def _follow(self, descent: Descent, find: Finder) -> Step | None:
        """The descent's next step. It is dropped once it meets a better point or cannot reach the record."""
        samples = self._samples
        height = samples.heights[descent.centre]
        distances, rows = samples.points.nearest(samples.points.units[descent.centre], 3 * self._dimension)
        met = (
            (samples.heights[rows] < height) & (distances < c.LEAD_MEET * descent.radius) & samples.told[rows]
        )
        if not descent.trials or (descent.radius > c.LEAD_END * descent.first_radius and not met.any()):
            step = descent.propose(find)
            if step is None:
                if not descent.finished:
                    return None
            elif (
                not descent.trials
                or step.promise is None
                or step.promise > c.LEAD_PROMISE * (height - samples.lowest)
            ):
                return step
        self.descents.remove(descent)
        return None

    def _take(self) -> int | None:
        """The most surprising sample. Later neighbours may have explained it, so it is examined again."""
        for _ in range(min(len(self._unexamined), _MAX_EXAMINED)):
            self._rank(int(heapq.heappop(self._unexamined)[1]))
        for _ in range(_MAX_EXAMINED):
            if not self._ranked:
                break
            row = int(heapq.heappop(self._ranked)[1])
            self._rank(row)
            if self._ranked and self._ranked[0][1] == row:
                return int(heapq.heappop(self._ranked)[1])
        return None

    def _rank(self, row: int) -> None:
        if (surprise := self._surprise(row)) > c.LEAD_LEAST:
            heapq.heappush(self._ranked, [-surprise, row])

    def _surprise(self, row: int) -> float:
        """How far a sample lies below the trend of its neighbours, as a share of its way down to the record."""
        samples, dimension = self._samples, self._dimension
        count = int(c.LEAD_POINTS * dimension) + 4
        unit, height = samples.points.units[row], samples.heights[row]
        distances, rows = samples.points.nearest(unit, 3 * count)
        keep = ~np.isnan(samples.values[rows]) & (distances > 0)
        distances, rows = distances[keep], rows[keep]
        better, broad = samples.heights[rows] < height, samples.broad[rows]
        descended = (better & ~broad)[: int(c.LEAD_NEAR * dimension + 0.5)].any()
        if len(rows) < dimension + 3 or descended or row == samples.best:
            return 0.0
        is_lowest = not better[: int(c.LEAD_LOCAL * dimension + 0.5)].any()
        if np.count_nonzero(broad) >= dimension + 3:
            distances, rows = distances[broad], rows[broad]
        distances, rows = distances[:count], rows[:count]

        # The trend is a constant, a slope and one curvature, fitted with outliers weighted down.
        basis = np.ones((len(rows), dimension + 2))
        basis[:, 1:-1] = (samples.points.units[rows] - unit) / distances[-1]
        basis[:, -1] = squared_lengths(basis[:, 1:-1])
        rises = np.maximum(np.minimum((samples.heights[rows] - height) / samples.spread, 1e6), -1e6)
        weighted, ridge = basis.T, 1e-9 * np.eye(dimension + 2)
        for _ in range(3):
            trend = np.linalg.solve(weighted @ basis + ridge, weighted @ rises)
            if trend[0] <= 0 and not is_lowest:
                return 0.0
            misses = np.abs(rises - basis @ trend)
            scatter = median(misses) + 1e-6
            weighted = basis.T / (1 + (misses / scatter) ** 2)
        way_down = max(height - samples.lowest, 0) / samples.spread + c.LEAD_OPTIMISM
        return float(
            max(trend[0], 0) / (way_down + c.LEAD_SCATTER * scatter) + c.LEAD_BONUS * is_lowest / way_down
        )
