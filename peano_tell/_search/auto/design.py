"""The points that are evaluated whatever the models say: the centre, each option, and a test for noise."""

import numpy as np

from peano_tell._models.arrays import Floats
from peano_tell._search.auto.samples import REPLICATE, Samples
from peano_tell._search.auto.strategy import Proposal, Strategy
from peano_tell._space import Region


class Centre(Strategy):
    """The centre of the box. While that is pending, other workers get the trust region's first steps."""

    def propose(self, region: Region) -> Proposal | None:
        count = self.samples.points.count
        if count > self.space.dimension:
            return None
        point = region.embed(np.full(self.space.dimension, 0.5))
        if count and not (region.is_free(point) or self.samples.told_count or any(self.space.discrete)):
            point[count - 1] += self.rng.choice([-1, 1]) * self.settings.radius_init
            point = region.repair(point)
        return Proposal(point) if region.is_free(point) else None


class UntriedOptions(Strategy):
    """The best point that has a choice, with an option that no trial has had and no model can predict."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self._all_tried = False

    def propose(self, region: Region) -> Proposal | None:
        samples, total = self.samples, self.samples.points.count
        if total % self.settings.option_period or not any(self.space.option_counts) or self._all_tried:
            return None
        if not (counts := np.array(self.space.option_counts) * ~region.fixed).any():
            return None
        rows = np.flatnonzero(samples.points.units[:total, 0] <= 1)  # not cancelled
        units, failed = samples.points.units[rows], samples.told[rows] & np.isnan(samples.values[rows])
        active = self.space.active(units)
        is_final = not region.fixed.any() and samples.told[rows].all() and active.any(axis=0).all()
        for axis in np.flatnonzero(counts * active.any(axis=0)):
            here = active[:, axis]
            options = (units[here, axis] * counts[axis]).astype(int)
            # One failure may have been an accident, so it counts as half a try.
            untried = np.flatnonzero(np.bincount(options, 1 - failed[here] / 2, counts[axis]) < 1)
            if len(untried):
                is_final = False
                point = units[here][samples.merits[rows[here]].argmin()].copy()
                point[axis] = (self.rng.choice(untried) + 0.5) / counts[axis]
                point = region.repair(point)
                if not region.is_free(point):  # the failed try
                    moves = self.rng.normal(0, self.settings.radius_init, len(point))
                    point = region.repair(point + moves * self.space.movable(point))
                if region.is_free(point) and int(point[axis] * counts[axis]) in untried:
                    return Proposal(point)
        self._all_tried = bool(is_final)
        return None


class NoiseTest(Strategy):
    """Evaluates the incumbent again, or a point so near it that only noise can change the value.

    Coarse values, such as an accuracy, may tie by chance. So a tie is tested again, ever more rarely.
    """

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self._next_test = 0

    def propose(self, region: Region) -> Proposal | None:
        samples = self.samples
        if samples.told_count < self._next_test or samples.ties < samples.replicates:
            return None
        point: Floats = samples.points.units[samples.best].copy()
        if not region.keeps_fixed(point) or np.isnan(samples.values[samples.best]):
            return None
        if samples.points.count > samples.told_count and self._next_test:
            return None  # the last test may be pending
        if samples.replicates and samples.told_count < 3 * samples.last_replicate:
            return None
        if not region.may_repeat:
            step = self.rng.standard_normal(len(point)) * (self.space.gaps(point) == 0) * ~region.fixed
            if region.constrained and (tangents := region.tangents(point)) is not None:
                step = tangents @ (step @ tangents)
            step *= REPLICATE * samples.points.nearest(point, 2)[0][-1] / (np.linalg.norm(step) or 1)
            sides = np.array([region.snap(point + step), region.snap(point - step)])
            free = [side for side in sides[region.allows(sides)] if region.is_free(side)]
            if not free:
                return None
            point = free[0]
        self._next_test = 3 * samples.told_count
        return Proposal(point)

    def cancel(self, proposal: Proposal) -> None:
        self._next_test = 0
