"""A problem with several objectives, the meter through which every method evaluates it, and the score."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import moocore
import numpy as np

from ..compare.problem import BudgetSpent
from ..tuning.task import Parameter, Params

REGRET_FLOOR = 1e-3
"""Added to a regret before its logarithm is taken, because a run can match the best known front."""


class Outcome(NamedTuple):
    values: list[float]
    """All are minimized."""
    constraints: list[float]
    """All are <= 0 at a feasible point."""


@dataclass(frozen=True)
class Scale:
    """Maps objective values so that the ideal point is at 0 and the reference point at 1."""

    ideal: Sequence[float]
    reference: Sequence[float]
    best_known: float = 1.0
    """The score of the best known front."""
    logarithmic: Sequence[int] = ()
    """The objectives that are scored by their logarithm."""

    def _axes(self, values: Sequence[float] | Sequence[Sequence[float]] | np.ndarray) -> np.ndarray:
        axes = np.array(values, float, ndmin=2)
        axes[:, list(self.logarithmic)] = np.log(axes[:, list(self.logarithmic)])
        return axes

    def score(self, front: Sequence[Sequence[float]] | np.ndarray) -> float:
        """The hypervolume, by COCO's rule (Brockhoff et al. 2022).

        If no point dominates the reference point, the score is minus the smallest distance to the region
        between that point and the ideal one. It is minus infinity if there is no point.
        """
        if not len(front):
            return -math.inf
        ideal, reference = self._axes([self.ideal, self.reference])
        points = (self._axes(front) - ideal) / (reference - ideal)
        if distance := np.linalg.norm(np.maximum(points - 1, 0), axis=1).min():
            return -float(distance)
        # The exact volume would take hours for a best known front in many objectives. No run is that large.
        volume = moocore.hv_approx if len(ideal) > 4 and len(points) > 1000 else moocore.hypervolume
        return float(volume(points, ref=np.ones(len(ideal))))

    def log_regret(self, score: float) -> float:
        """The common logarithm of what a score lacks. A run without a feasible point counts as zero."""
        return math.log10(max(self.best_known - (score if score > -math.inf else 0), 0) + REGRET_FLOOR)


def box(bounds: Iterable[tuple[float, float]], integers: Sequence[int] = ()) -> tuple[Parameter, ...]:
    return tuple(
        Parameter(f"x{axis}", "int" if axis in integers else "float", low, high)
        for axis, (low, high) in enumerate(bounds)
    )


@dataclass(frozen=True)
class Problem:
    """One run's worth of work. Problems that differ only in their seed share a name."""

    name: str
    group: str
    """Runs of one group are related, so intervals treat them as one cluster."""
    space: tuple[Parameter, ...]
    objectives: int
    budget: int
    repeat: int
    evaluate: Callable[[Params], Outcome]
    """Without noise."""
    scale: Callable[[], Scale]
    """Lazy, because it can take sampling."""
    constraints: int = 0
    observe: Callable[[Params, int], list[float]] | None = None
    """The noisy values that a method sees in the trial of this number."""
    kind: str = ""
    """A coarser grouping for the tables."""

    @property
    def seed(self) -> int:
        """Differs between problems, so that one lucky opening cannot win a whole suite."""
        return zlib.crc32(f"{self.name}/{self.repeat}".encode()) % 2**30

    @property
    def key(self) -> str:
        return f"{self.name}_b{self.budget}_r{self.repeat}"


@dataclass
class Meter:
    """Counts evaluations, enforces the budget and keeps the feasible results."""

    problem: Problem
    used: int = 0
    _seen: list[list[float]] = field(default_factory=list)
    _true: list[list[float]] = field(default_factory=list)

    @property
    def left(self) -> int:
        return self.problem.budget - self.used

    def evaluate(self, params: Params) -> Outcome:
        if self.left <= 0:
            raise BudgetSpent
        true, constraints = self.problem.evaluate(params)
        seen = self.problem.observe(params, self.used) if self.problem.observe else true
        self.used += 1
        if all(c <= 0 for c in constraints) and all(map(math.isfinite, seen)):
            self._seen.append(seen)
            self._true.append(true)
        return Outcome(seen, constraints)

    def front(self) -> list[list[float]]:
        """The true values of the feasible points that no other seemed to dominate."""
        if not self._seen:
            return []
        return np.array(self._true)[moocore.is_nondominated(self._seen)].tolist()
