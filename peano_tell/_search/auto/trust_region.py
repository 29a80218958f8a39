"""A trust-region descent on quadratic models."""

import math
from dataclasses import dataclass

import numpy as np

from peano_tell._models.arrays import Floats
from peano_tell._search.auto import constants as c
from peano_tell._search.auto.interpolation import InterpolationSet
from peano_tell._search.auto.noise import TEST_LENGTH, NoiseWatch
from peano_tell._search.auto.samples import Samples
from peano_tell._snapshot import Stateful
from peano_tell._space import Region, Space

# The usual thresholds of a trust region, on the gain over the promised gain.
_POOR, _GOOD = 0.1, 0.7


@dataclass
class Step(Stateful):
    """A descent's trial, with what the models expected of it."""

    point: Floats
    origin: int  # the centre's row
    length: float
    predicted_reduction: float | None = None  # None for a geometry step, which only informs the models
    constraints: Floats | None = None
    roughness: float | None = None  # of the ground, if this is a test for noise


class TrustRegion(Stateful):
    """Steps to the model's minimum within a radius, which follows how well the model predicts.

    At its start and after a poor step, it first probes any direction that the nearby samples leave out.
    """

    def __init__(
        self, space: Space, samples: Samples, rng: np.random.Generator, centre: int, radius: float
    ) -> None:
        self._space, self._samples, self._rng = space, samples, rng
        self._axes = np.flatnonzero(np.array(space.option_counts) == 0)
        self.centre = centre
        self.radius = self.first_radius = radius
        self.finished = not len(self._axes)
        self.trials = 0
        self.axis_probes = 0  # how many first trials go along the axes in any case
        self._pending_steps = self._pending_probes = 0
        self._in_doubt = True  # whether to look for a direction to probe
        self._trusted = False  # whether the model predicted the last step closely
        self._hessians = np.zeros((1, len(self._axes), len(self._axes)))
        self._caution = np.zeros(0)
        self._noise = NoiseWatch()

    @property
    def noise(self) -> float:
        return self._noise.level

    def move_to(self, row: int) -> None:
        """Go on from a better point that another part found."""
        units, merits = self._samples.points.units, self._samples.merits
        distance = float(np.linalg.norm(units[row] - units[self.centre]))
        is_luck = merits[self.centre] - merits[row] <= c.NOISE_MARGIN * self.noise
        self.centre = row
        if not is_luck and (self.finished or distance > 2 * self.radius):
            self.radius = min(max(self.radius, c.RADIUS_AFTER_JUMP * distance), c.FIRST_RADIUS)
            self.finished = not len(self._axes)
            self._noise.start_over()

    def propose(self, region: Region) -> Step | None:
        """The next trial, or None if the descent has finished or must wait for a pending one."""
        if self.finished or (self._pending_steps and not self._in_doubt):
            return None
        around = InterpolationSet(self._space, self._samples, self._axes, self.centre)
        if self.trials >= self.axis_probes and (roughness := around.roughness()) is not None:
            if roughness <= c.NOISE_MARGIN * self.noise:  # or flat
                self.finished = True
                return None
            if self._noise.wants_test(self.radius, roughness):
                point = around.point_at(
                    self._rng.standard_normal(len(self._axes)) * self.radius * TEST_LENGTH
                )
                if region.find(point.tolist()) is None:
                    return Step(point, self.centre, self.radius, roughness=roughness)
        if len(self._caution) != (count := self._samples.constraints.shape[1]):
            self._caution, self._hessians = np.zeros(count), np.zeros((1 + count, *self._hessians.shape[1:]))
        self._hessians = around.fit(self._hessians, self.radius)
        return self._next_step(around, region)

    def begin(self, step: Step) -> None:
        self.trials += 1
        self._count_pending(step, 1)

    def cancel(self, step: Step) -> None:
        self.trials -= 1
        self._count_pending(step, -1)

    def learn(self, step: Step, row: int) -> None:
        samples = self._samples
        self._count_pending(step, -1)
        rise = float(samples.values[row] - samples.values[step.origin])  # NaN after a failure
        if samples.merits[row] < samples.merits[self.centre] and not math.isnan(rise):
            self.centre = row
        if step.constraints is not None:
            misses = np.nan_to_num(np.abs(samples.constraints[row] - step.constraints))
            self._caution = np.maximum(misses / step.length**2, c.CAUTION_MEMORY * self._caution)
        if step.roughness is not None:
            self._noise.learn(rise, step.roughness)
        if step.predicted_reduction is not None:
            gain = float(samples.merits[step.origin] - samples.merits[row])
            reduction = step.predicted_reduction
            self._resize(
                float(gain > 0) if reduction == math.inf else gain / reduction,
                step.length,
                rise,
            )
        elif math.isnan(rise):
            self.radius *= c.SHRINK

    def _resize(self, ratio: float, length: float, rise: float) -> None:
        self._trusted = abs(ratio - 1) < _POOR
        if ratio < _POOR:
            shrink = c.SHRINK_INFEASIBLE if rise < 0 and self._samples.constrained else c.SHRINK
            self.radius = max(shrink * min(length, self.radius), c.SHRINK_MOST * self.radius)
            self._in_doubt = True
        else:
            self.radius = min(
                max(c.SHRINK_GOOD * self.radius, length * (1 if ratio < _GOOD else c.GROW)), 1.0
            )

    def _count_pending(self, step: Step, change: int) -> None:
        if step.predicted_reduction is None:
            self._pending_probes += change
        else:
            self._pending_steps += change

    def _next_step(self, around: InterpolationSet, region: Region) -> Step | None:
        rounding = 1e-14 * abs(float(self._samples.merits[self.centre])) + 1e-15 * self._samples.spread
        while self.radius > c.LEAST_RADIUS and len(around.movable(self.radius)):
            step = self._probe(around)
            if step is None:
                if self._pending_steps or (self._pending_probes and around.objective is None):
                    return None
                step = self._model_step(around)
            if step.predicted_reduction is not None and step.predicted_reduction <= rounding:
                if self._trusted:
                    break
                self._trusted = True  # after one more look, from closer by
                self.radius *= 0.1
            elif region.find(step.point.tolist()) is None:
                return step
            else:
                self.radius *= 0.5
            self._in_doubt = True
        self.finished = True
        return None

    def _probe(self, around: InterpolationSet) -> Step | None:
        directions = np.eye(len(self._axes))
        if self.trials >= self.axis_probes:
            blind = around.blind_direction(self.radius) if self._in_doubt else None
            # A young descent fills every gap. Later, one probe between steps is enough.
            self._in_doubt = blind is not None and self.trials < 2 * len(self._axes)
            if blind is None:
                return None
            directions = np.concatenate([directions, blind[None]])
        return Step(
            around.point_at(around.probe(directions, self.radius, self._rng)), self.centre, self.radius
        )

    def _model_step(self, around: InterpolationSet) -> Step:
        samples = self._samples
        offset = around.best_step(self.radius, self._caution)
        step = Step(
            around.point_at(offset), self.centre, float(offset @ offset) ** 0.5, predicted_reduction=0.0
        )
        if around.objective is None or step.length < 1e-15:
            return step
        # From an infeasible centre, any step towards feasibility is worth taking.
        feasible = samples.is_feasible(self.centre)
        step.predicted_reduction = -float(around.objective.rises_at(offset)[0]) if feasible else math.inf
        if around.constraints is not None:
            step.constraints = samples.constraints[self.centre] + around.constraints.rises_at(offset)
        return step
