"""A benchmark problem, and the meter through which every method evaluates it."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .noise import Recommended

Point = Sequence[Any] | np.ndarray
"""One value for each parameter, in the order of the space."""


@dataclass(frozen=True)
class Range:
    """A numeric parameter."""

    low: float
    high: float
    log: bool = False
    integer: bool = False


Space = Mapping[str, Range | tuple[str, ...]]
"""Parameters by name; a tuple lists the choices of a categorical one."""


def box(bounds: Iterable[tuple[float, float]]) -> Space:
    return {f"x{axis}": Range(low, high) for axis, (low, high) in enumerate(bounds)}


@dataclass(frozen=True)
class Problem:
    """One run's worth of work, to be minimized. Problems that differ only in seed share a name."""

    name: str
    function: str
    space: Space
    budget: int
    repeat: int
    objective: Callable[[Point], float]
    """The noise-free value, or NaN where the evaluation fails."""
    constraints: Callable[[Point], Sequence[float]] | None = None
    """Values that are all <= 0 at a feasible point."""
    noise: Callable[[], float] | None = None
    """The standard deviation of the Gaussian noise on what a method sees (lazy: it takes sampling)."""
    jagged: bool = False
    """Repeatable, but as rough as a validation score: a peer that asks is not told it is exact."""
    variant: str = ""
    minimum: Callable[[], float] | None = None
    workers: int = 1
    """The points of a round, which are all asked before any is told."""

    @property
    def dimension(self) -> int:
        return len(self.space)

    @property
    def seed(self) -> int:
        """Differs between problems, so that one lucky opening cannot win a whole suite."""
        return zlib.crc32(f"{self.name}/{self.repeat}".encode()) % 2**30

    @property
    def key(self) -> str:
        return f"{self.name}_b{self.budget}_r{self.repeat}" + (
            f"_w{self.workers}" if self.workers > 1 else ""
        )

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        ranges = [p for p in self.space.values() if isinstance(p, Range) and not (p.log or p.integer)]
        if len(ranges) < self.dimension:
            raise ValueError(f"{self.name} is not a plain box; use a method that takes mixed spaces")
        return np.array([p.low for p in ranges], float), np.array([p.high for p in ranges], float)


class BudgetSpent(BaseException):
    """Ends a run. Not an Exception, so that a peer's own error handling cannot swallow it."""


class Outcome(NamedTuple):
    value: float
    constraints: list[float]


@dataclass
class Meter:
    """Counts evaluations, enforces the budget and records the best feasible point so far."""

    problem: Problem
    used: int = 0
    trace: list[tuple[int, float]] = field(default_factory=list)
    """(evaluation number, noise-free value) each time the lowest value seen by the method falls."""
    lowest_seen: float = math.inf
    recommended: Recommended | None = None

    def __post_init__(self) -> None:
        self._noise = self.problem.noise() if self.problem.noise else 0.0
        self._rng = np.random.default_rng([self.problem.seed, 1])

    @property
    def left(self) -> int:
        return self.problem.budget - self.used

    def evaluate(self, point: Point) -> Outcome:
        if self.left <= 0:
            raise BudgetSpent
        self.used += 1
        problem = self.problem
        true = float(problem.objective(point))
        seen = true + self._noise * self._rng.standard_normal() if self._noise else true
        constraints = [float(c) for c in problem.constraints(point)] if problem.constraints else []
        if seen < self.lowest_seen and all(c <= 0 for c in constraints):
            self.lowest_seen = seen
            self.trace.append((self.used, true))
        return Outcome(seen, constraints)

    def recommend(self, point: Point, estimate: float, error: float) -> None:
        """Take the method's answer. It learns nothing from this, so it pays nothing."""
        self.recommended = Recommended(float(self.problem.objective(point)), float(estimate), float(error))

    def __call__(self, point: Point) -> float:
        return self.evaluate(point).value
