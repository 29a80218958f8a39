"""The classes of functions, and the rule that says when one is solved."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from peano_tell.gkls import GKLS

_DELTA = {2: 1e-4, 3: 1e-6, 4: 1e-6, 5: 1e-7}  # by dimension, from the paper's Table 3


@dataclass(frozen=True)
class FunctionClass:
    """100 functions that share their parameters."""

    name: str
    dimension: int
    distance: float
    radius: float
    minima: int

    def function(self, number: int) -> GKLS:
        return GKLS(self.dimension, number, distance=self.distance, radius=self.radius, minima=self.minima)


def _standard(class_number: int) -> FunctionClass:
    first = GKLS.standard(class_number, 1)
    return FunctionClass(str(class_number), first.dimension, first.distance, first.radius, first.minima)


STANDARD = [_standard(class_number) for class_number in range(1, 9)]

# Class tK is about as hard as class K. The number of minima is part of the generator's seed, so these
# share no minimizer with the standard classes, nor with each other.
TUNING = [
    FunctionClass("t1", 2, 0.85, 0.19, 9),
    FunctionClass("t2", 2, 0.93, 0.11, 12),
    FunctionClass("t3", 3, 0.70, 0.21, 11),
    FunctionClass("t4", 3, 0.86, 0.19, 8),
    FunctionClass("t5", 4, 0.62, 0.21, 12),
    FunctionClass("t6", 4, 0.87, 0.21, 9),
    FunctionClass("t7", 5, 0.70, 0.31, 8),
    FunctionClass("t8", 5, 0.69, 0.21, 11),
]

BY_NAME = {function_class.name: function_class for function_class in STANDARD + TUNING}


def stopping_rule(function: GKLS) -> Callable[[Sequence[float]], bool]:
    """The paper's: a point within Delta^(1/N) of the box's side from the global minimizer, on every axis."""
    low, high = function.bounds[0]
    tolerance = _DELTA[function.dimension] ** (1 / function.dimension) * (high - low)
    minimizer = function.minimizer.tolist()

    def solves(point: Sequence[float]) -> bool:
        # The first axis alone turns most points away, and this runs tens of millions of times.
        return abs(point[0] - minimizer[0]) <= tolerance and all(
            abs(x - best) <= tolerance for x, best in zip(point, minimizer, strict=True)
        )

    return solves
