"""What real objectives do to an optimizer, added to any problem on a box: noise, flat ground and failures."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .noise import deviation
from .problem import Point, Problem

SAMPLES = 1000
CELLS_PER_AXIS = 15
FAILING_SHARE = 0.2


@dataclass
class Hazards:
    """Each hazard is sized on a uniform sample of the box, drawn when it is first needed."""

    base: Problem

    @cached_property
    def _points(self) -> np.ndarray:
        rng = np.random.default_rng([self.base.seed, 2])
        return rng.uniform(*self.base.bounds(), size=(SAMPLES, self.base.dimension))

    @cached_property
    def _values(self) -> np.ndarray:
        return np.array([self.base.objective(point) for point in self._points])

    @cached_property
    def _median(self) -> float:
        return float(np.median(self._values))

    @cached_property
    def _failing_radius(self) -> float:
        return float(np.quantile(np.linalg.norm(self._points - self._points[0], axis=1), FAILING_SHARE))

    def noise_1(self) -> float:
        """1% of the spread, which is the standard deviation of the values over the box."""
        return 0.01 * float(np.std(self._values))

    def noise_10(self) -> float:
        return 0.1 * float(np.std(self._values))

    def training_noise(self) -> float:
        """As in benchmarks.tuning. Unlike the spread, it is not swollen by a few huge values."""
        return deviation(self._values)

    def plateau(self, point: Point) -> float:
        """The worse half of the box is level, like a model that predicts at chance."""
        return min(self.base.objective(point), self._median)

    def steps(self, point: Point) -> float:
        """Level within each cell of a grid, like a simulator that rounds its inputs."""
        low, high = self.base.bounds()
        cell = np.minimum((np.asarray(point) - low) / (high - low) * CELLS_PER_AXIS // 1, CELLS_PER_AXIS - 1)
        return self.base.objective(low + (cell + 0.5) / CELLS_PER_AXIS * (high - low))

    def failing(self, point: Point) -> float:
        """NaN in a ball around a random point. It may cover the centre or the minimum."""
        if np.linalg.norm(np.asarray(point) - self._points[0]) < self._failing_radius:
            return math.nan
        return self.base.objective(point)


def noisy(bases: list[Problem]) -> list[Problem]:
    return [
        replace(base, name=f"{base.name}_noisy", variant="noisy", noise=Hazards(base).training_noise)
        for base in bases
    ]


def problems(bases: list[Problem]) -> list[Problem]:
    result = []
    for base in bases:
        hazards = Hazards(base)
        spoiled = {
            "noise1": replace(base, noise=hazards.noise_1),
            "noise10": replace(base, noise=hazards.noise_10),
            "plateau": replace(base, objective=hazards.plateau),
            "steps": replace(base, objective=hazards.steps, jagged=True),
            "failing": replace(base, objective=hazards.failing),
        }
        result += [replace(p, name=f"{base.name}_{name}", variant=name) for name, p in spoiled.items()]
    return result
