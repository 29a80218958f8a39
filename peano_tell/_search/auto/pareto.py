"""What is known of several objectives: their values, the Pareto front, and how far a sample is behind it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.arrays import Floats, Rows, grown
from peano_tell._models.hypervolume import Hypervolume
from peano_tell._ranking import HUGE, Penalties, nondominated
from peano_tell._search.auto.samples import Samples, typical
from peano_tell._search.auto.settings import ParetoSettings
from peano_tell._space import Space

_BITS = 40  # of a value that count, which is 12 digits
_MOST_COMPARED = 128  # points of a large front, when the distance behind it is measured


class ParetoSamples(Samples):
    """A sample's value is its distance behind the front, and the incumbent is the front's newest point.

    So the strategies that only need to know which samples are good work as they do with one objective.
    """

    settings: ParetoSettings

    def __init__(
        self, space: Space, rng: np.random.Generator, settings: ParetoSettings, objectives: int
    ) -> None:
        super().__init__(space, rng, settings)
        self.front = np.zeros(0, np.intp)  # the rows, oldest first
        self.scales = np.ones(objectives)  # each objective's spread
        self._losses = np.zeros((0, objectives))
        self._units = np.zeros(objectives)  # the size of each objective's first value other than zero
        self._worst = np.full(objectives, -HUGE)
        self._objective_penalties = [Penalties() for _ in range(objectives)]

    @property
    def losses(self) -> Floats:
        return self._losses

    def open(self, unit: Floats, broad: bool | None) -> int:
        row = super().open(unit, broad)
        self._losses = grown(self._losses, len(self.values))
        self._losses[row] = math.nan
        return row

    def record(self, row: int, values: Sequence[float], constraints: Sequence[float], allowed: bool) -> float:
        """Returns the gain in hypervolume or, while nothing is feasible, in violation."""
        distance, gain, earlier = math.nan, 0.0, self.front
        if all(number < HUGE for number in (*values, *constraints)):
            told = np.maximum(values, -HUGE)
            self._units = np.where((self._units == 0) & (np.abs(told) > 1 / HUGE), np.abs(told), self._units)
            self._losses[row] = losses = self._in_units(told)
            moved = [
                each.observe(v) for each, v in zip(self._objective_penalties, told.tolist(), strict=True)
            ]
            if any(moved):
                self._next_epoch, self.front = 0, self.front[:0]  # the epoch finds the front anew
            if self._is_ordinary(losses):
                self._worst = np.maximum(self._worst, losses)
                if allowed and all(g <= 0 for g in constraints):
                    gain = self._enter(row)
                distance = float(self._distances(losses[None])[0])
        violation_gain = super().record(row, [distance], constraints, allowed)
        if len(self.front) and self.front[-1] == row:
            self.best = row
            beaten = np.setdiff1d(earlier, self.front, assume_unique=True)
            beaten = beaten[~np.isnan(self.values[beaten])]
            self.values[beaten] = self.merits[beaten] = self._distances(self._losses[beaten])
        return gain if len(earlier) else violation_gain

    def reference(self, front: Floats) -> Floats:
        """The point up to which the hypervolume counts: somewhat beyond the front's worst values."""
        ideal, nadir = front.min(axis=0), front.max(axis=0)
        if len(front) < (least := self.settings.least_front + len(ideal)):  # too few to show its extent
            usable = np.flatnonzero(~np.isnan(self.values) & self.told)
            runners_up = usable[self.merits[usable].argsort(kind="stable")[:least]]
            nadir = np.maximum(nadir, self._losses[runners_up].max(axis=0, initial=-HUGE))
        sides = np.where(nadir > ideal, nadir - ideal, self.settings.clear_improvement * self.scales)
        reference: Floats = np.maximum(
            nadir + self.settings.reference_margin * sides, np.nextafter(nadir, math.inf)
        )
        return reference

    def far_reference(self, reference: Floats) -> Floats:
        """The worst value seen of each objective. From there, a front that has lost an end regains it."""
        far: Floats = np.maximum(reference, self._worst)
        return far

    def sparse_point(self) -> int:
        """The row of a random point of the front. Those with distant neighbours on it are preferred."""
        front = self._losses[self.front]
        drawn = self.rng.integers(len(front), size=self.settings.tournament)
        sides = self.reference(front) - front.min(axis=0)
        distances = np.abs((front[drawn, None] - front) / sides).sum(axis=2)
        place = min(2, len(front) - 1)
        return int(self.front[drawn[np.partition(distances, place, axis=1)[:, place].argmax()]])

    def _in_units(self, values: Floats) -> Floats:
        """Rounded, or the last bits of a change of unit would break ties and so change the search."""
        fractions, exponents = np.frexp(values / np.where(self._units > 0, self._units, 1))
        rounded = np.ldexp(np.rint(fractions * 2.0**_BITS), exponents - _BITS)
        losses: Floats = np.minimum(np.maximum(rounded, -HUGE), HUGE)
        return losses

    def _is_ordinary(self, losses: Floats) -> NDArray[np.bool_]:
        """Whether none of the values is a failure or a penalty."""
        ceilings = self._in_units(np.array([each.ceiling for each in self._objective_penalties]))
        return np.asarray((losses < ceilings).all(axis=-1))

    def _enter(self, row: int) -> float:
        """Put a feasible row on the front, unless a point there is as good. Returns the gain, in spreads."""
        front, losses = self._losses[self.front], self._losses[row]
        if (front <= losses).all(axis=1).any():
            return 0.0
        self.front = np.append(self.front[~(losses <= front).all(axis=1)], row)
        if not len(front):
            return 0.0
        reference = self.reference(front)
        focus = np.minimum(losses, front.max(axis=0))
        share = Hypervolume(front, reference, focus, self.rng).improvements(losses[None])[0]
        size = ((reference - front.min(axis=0)) / self.scales).max()
        return float(max(share, 0) * min(size, 1) * self.spread)

    def _distances(self, losses: Floats) -> Floats:
        """By how many spreads all objectives must fall to reach the front: the additive epsilon indicator."""
        front = self._losses[self.front[:: len(self.front) // _MOST_COMPARED + 1]]
        behind = np.full((len(losses), len(front)), math.inf)
        for own, theirs, scale in zip(losses.T, front.T, self.scales, strict=True):
            np.minimum(behind, (own[:, None] - theirs) / scale, out=behind)
        distances: Floats = np.minimum(behind.max(axis=1, initial=0), 1e6)
        return distances

    def _differences(self, rows: Rows, row: int) -> Floats:
        differences: Floats = (np.abs(self._losses[rows] - self._losses[row]) / self.scales).max(axis=1)
        return differences

    def _start_epoch(self) -> None:
        told = np.flatnonzero(self.told)
        ordinary = told[self._is_ordinary(self._losses[told])]
        self._told_values[told] = math.nan
        if len(ordinary):
            losses = self._losses[ordinary]
            self._worst = losses.max(axis=0)
            for axis, rises in enumerate((losses - losses.min(axis=0)).T):
                otherwise = rises.max() or abs(losses[0, axis]) or 1.0
                self.scales[axis] = max(
                    typical(rises[self.broad[ordinary] & (rises > 0)], otherwise), 1 / HUGE
                )
            if self._next_epoch == 0:
                feasible = ordinary[self.allowed[ordinary] & ~(self.constraints[ordinary] > 0).any(axis=1)]
                self.front = np.sort(
                    feasible[nondominated(self._losses[feasible])] if len(feasible) else feasible
                )
            self._told_values[ordinary] = self._distances(losses)
        super()._start_epoch()
        if len(self.front):
            self.best = int(self.front[-1])
