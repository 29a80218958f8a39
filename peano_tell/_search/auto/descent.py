"""A trust-region descent on quadratic models."""

import math
from dataclasses import dataclass

import numpy as np

from peano_tell._search.auto import constants as c
from peano_tell._search.auto.arrays import Floats
from peano_tell._search.auto.local import Surroundings
from peano_tell._search.auto.samples import Samples
from peano_tell._search.protocol import Cube, Finder
from peano_tell._search.snapshot import Stateful


@dataclass
class Step(Stateful):
    """A descent's trial, with what the models expected of it."""

    point: Floats
    origin: int  # the centre's row
    length: float
    promise: float | None = None  # the expected fall; None for a probe, which only informs the models
    constraints: Floats | None = None


class Descent(Stateful):
    """Steps to the model's minimum within a radius, which follows how well the model predicts.

    After a poor step it first probes any direction that the nearby samples leave out.
    """

    def __init__(
        self, cube: Cube, samples: Samples, rng: np.random.Generator, centre: int, radius: float
    ) -> None:
        self._cube, self._samples, self._rng = cube, samples, rng
        self._axes = np.flatnonzero(np.array(cube.option_counts) == 0)
        self.centre = centre
        self.radius = self.first_radius = radius
        self.finished = not len(self._axes)
        self.trials = 0
        self.stencil = 0.0  # how many first trials are probes along the axes
        self.checked = c.CHECKED_STEPS
        self._waiting = 0  # for the value of a step
        self._probing = 0  # pending probes
        self._in_doubt = True
        self._trusted = False
        self._hessians = np.zeros((1, len(self._axes), len(self._axes)))
        self._caution = np.zeros(0)
        self._noise_check = [0.0, 0.0]  # a radius, and the roughness there

    def move_to(self, row: int) -> None:
        """Go on from a better point that another part found."""
        units = self._samples.points.units
        distance = float(np.linalg.norm(units[row] - units[self.centre]))
        self.centre = row
        if self.finished or distance > 2 * self.radius:
            self.radius = min(max(self.radius, c.MOVE * distance), c.FIRST_RADIUS)
            self.finished = not len(self._axes)
            self._noise_check = [0.0, 0.0]

    def propose(self, find: Finder) -> Step | None:
        """The next trial, or None if the descent has finished or must wait for a pending one."""
        samples, dimension = self._samples, len(self._axes)
        if self.finished or (self._waiting and not self._in_doubt):
            return None
        if len(self._caution) != samples.constraints.shape[1]:
            self._caution = np.zeros(samples.constraints.shape[1])
            self._hessians = np.zeros((1 + len(self._caution), dimension, dimension))
        around = Surroundings(self._cube, samples, self._axes, self.centre)
        if self.trials >= self.stencil and self._has_hit_noise(around):
            self.finished = True
            return None
        self._hessians = around.fit(self._hessians, self.radius)
        while self.radius > c.LEAST_RADIUS and len(around.movable(self.radius)):
            step = self._probe(around)
            if step is None:
                if self._waiting or (self._probing and around.objective is None):
                    return None
                step = self._model_step(around)
            if step.promise is not None and step.promise <= self._least_gain():
                if self._trusted:
                    break
                self._trusted = True  # once more, from closer by
                self.radius *= 0.1
            elif find(step.point.tolist()) is None:
                return step
            else:
                self.radius *= 0.5
            self._in_doubt = True
        self.finished = True
        return None

    def begin(self, step: Step) -> None:
        self.trials += 1
        self._count_pending(step, 1)

    def cancel(self, step: Step) -> None:
        self.trials -= 1
        self._count_pending(step, -1)

    def learn(self, step: Step, row: int) -> None:
        samples = self._samples
        self._count_pending(step, -1)
        gain = float(samples.heights[step.origin] - samples.heights[row])
        if samples.heights[row] < samples.heights[self.centre] and not math.isnan(samples.values[row]):
            self.centre = row
        if step.constraints is not None:
            misses = np.nan_to_num(np.abs(samples.constraints[row] - step.constraints))
            self._caution = np.maximum(c.BACKOFF * misses / step.length**2, 0.5 * self._caution)
        if step.promise is None:
            if math.isnan(samples.values[row]):
                self.radius *= 0.7
            return
        ratio = float(gain > 0) if step.promise == math.inf else gain / step.promise
        self._trusted = abs(ratio - 1) < 0.1
        if ratio < 0.1:
            overshot = samples.values[row] < samples.values[step.origin]  # lower, but infeasible
            shrink = c.INFEASIBLE_SHRINK if overshot else c.SHRINK
            self.radius = max(shrink * min(step.length, self.radius), c.SHRINK_MOST * self.radius)
            self._in_doubt = True
        elif ratio < 0.7:
            self.radius = max(c.KEEP * self.radius, step.length)
        else:
            self.radius = min(max(c.KEEP * self.radius, c.GROW * step.length), c.RMAX)

    def _count_pending(self, step: Step, change: int) -> None:
        if step.promise is None:
            self._probing += change
        else:
            self._waiting += change

    def _least_gain(self) -> float:
        """A smaller one is lost in rounding."""
        return 1e-14 * abs(float(self._samples.heights[self.centre])) + c.QFLOOR * self._samples.spread

    def _has_hit_noise(self, around: Surroundings) -> bool:
        """Whether the ground is flat, or as rough as it was at a far larger radius."""
        roughness = around.roughness()
        radius, earlier = self._noise_check
        if self.radius > radius / c.NOISE_SPAN:
            self._noise_check = [
                max(radius, self.radius),
                max(earlier, roughness if roughness < math.inf else 0),
            ]
            return roughness == 0
        self._noise_check = [self.radius, roughness if roughness < math.inf else 0]
        return roughness == 0 or (
            self._samples.any_feasible and 0 < earlier < c.NOISE_DROP * roughness < math.inf
        )

    def _probe(self, around: Surroundings) -> Step | None:
        directions = np.eye(len(self._axes))
        if self.trials >= self.stencil:
            blind = around.blind_direction(self.radius) if self._in_doubt else None
            self._in_doubt = blind is not None and self.trials < self.checked * len(self._axes)
            if blind is None:
                return None
            directions = np.concatenate([directions, blind[None]])
        offset = around.probe(directions, self.radius * c.PROBE_LENGTH, self._rng)
        return Step(around.point_at(offset), self.centre, self.radius)

    def _model_step(self, around: Surroundings) -> Step:
        samples = self._samples
        offset = around.best_step(self.radius, self._caution)
        step = Step(around.point_at(offset), self.centre, float(offset @ offset) ** 0.5, promise=0.0)
        if around.objective is None or step.length < 1e-15:
            return step
        feasible = samples.is_feasible(self.centre)
        step.promise = -float(around.objective.rises_at(offset)[0]) if feasible else math.inf
        if around.constraints is not None:
            step.constraints = samples.constraints[self.centre] + around.constraints.rises_at(offset)
        return step
