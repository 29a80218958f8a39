"""Multistart: short local searches from the samples that may lie in a basin of their own."""

import heapq
import math

import numpy as np

from peano_tell._models.trend import fit_trend
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.strategy import Proposal, Strategy
from peano_tell._search.auto.trust_region import LocalSearch, Step, TrustRegion
from peano_tell._space import Region

# Bounds on one proposal's work, so that a long added history does not hold it up.
_MAX_EXAMINED = 2
_MAX_REEXAMINED = 6
_MAX_STARTED = 3


class Multistart(Strategy):
    def __init__(self, samples: Samples, local: LocalSearch) -> None:
        super().__init__(samples)
        self._dimension = self.space.dimension
        self._unexamined: list[list[float]] = []  # a heap of [merit, row]
        self._ranked: list[list[float]] = []  # a heap of [-promise, row]
        self._local = local
        self._starts: list[TrustRegion] = []

    def consider(self, row: int) -> None:
        if self.samples.allowed[row] and not math.isnan(self.samples.values[row]):
            heapq.heappush(self._unexamined, [float(self.samples.merits[row]), row])

    def propose(self, region: Region) -> Step | None:
        for start in list(self._starts):
            if step := self._follow(start, region):
                return step
        for _ in range(_MAX_STARTED):
            row = self._take()
            if row is None:
                break
            distances = self.samples.points.nearest(self.samples.points.units[row], self._dimension + 1)[0]
            radius = min(self.settings.start_radius * float(distances[1:].mean()), self.settings.radius_init)
            self._starts.append(start := self._local.start(row, radius))
            if step := self._follow(start, region):
                return step
        return None

    def observe(self, proposal: Proposal, row: int) -> None:
        assert isinstance(proposal, Step)
        proposal.owner.observe(proposal, row)
        if self.samples.best == row and proposal.owner in self._starts:
            self._starts.remove(proposal.owner)
            self._local.trust_region = proposal.owner

    def cancel(self, proposal: Proposal) -> None:
        self._local.cancel(proposal)

    def _follow(self, start: TrustRegion, region: Region) -> Step | None:
        """The start's next step. It is dropped once it meets a better point or cannot reach the incumbent."""
        started = start.trials > 0
        if not (started and self._is_spent(start)):
            step = start.propose(region)
            if step is None and not start.finished:
                return None
            way_down = self.samples.merits[start.centre] - self.samples.lowest
            if step and not (
                started and step.reduction and step.reduction < self.settings.least_progress * way_down
            ):
                return step
        self._starts.remove(start)
        return None

    def _is_spent(self, start: TrustRegion) -> bool:
        samples = self.samples
        distances, rows = samples.points.nearest(samples.points.units[start.centre], 3 * self._dimension)
        near = rows[samples.told[rows] & (distances < self.settings.grow * start.radius)]
        met_better = bool((samples.merits[near] < samples.merits[start.centre]).any())
        return met_better or start.radius < self.settings.start_shrinkage * start.first_radius

    def _take(self) -> int | None:
        """The most promising sample. Later neighbours may have explained it, so it is examined again."""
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
        if (promise := self._promise(row)) > self.settings.least_shortfall:
            heapq.heappush(self._ranked, [-promise, row])

    def _promise(self, row: int) -> float:
        """How far a sample lies below its neighbours' trend, as a share of its way down to the incumbent."""
        samples, dimension = self.samples, self._dimension
        count = self.settings.trend_points * dimension + 4
        unit, merit = samples.points.units[row], samples.merits[row]
        distances, rows = samples.points.nearest(unit, 3 * count)
        keep = ~np.isnan(samples.values[rows]) & (distances > 0)
        distances, rows = distances[keep], rows[keep]
        better, broad = samples.merits[rows] < merit, samples.broad[rows]
        descended = (better & ~broad)[:dimension].any()  # a local search has been here, and did better
        if len(rows) < dimension + 3 or descended or row == samples.best:
            return 0.0
        is_lowest = not better[: 2 * dimension].any()
        if np.count_nonzero(broad) >= dimension + 3:
            distances, rows = distances[broad], rows[broad]
        distances, rows = distances[:count], rows[:count]

        offsets = (samples.points.units[rows] - unit) / distances[-1]
        rises = np.maximum(np.minimum((samples.merits[rows] - merit) / samples.spread, 1e6), -1e6)
        shortfall = max(fit_trend(offsets, rises, 3, least=1e-4)[0], 0)
        way_down = max(merit - samples.lowest, 0) / samples.spread + self.settings.optimism
        return float((shortfall + self.settings.lowest_bonus * is_lowest) / way_down)
