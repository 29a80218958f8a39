"""The 24 noise-free BBOB functions (Hansen, Finck, Ros and Auger 2009), from coco-experiment."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import numpy as np

from .problem import Point, Problem, box

FUNCTIONS = range(1, 25)
LOW, HIGH = -5.0, 5.0


@cache
def _coco(function: int, dimension: int, instance: int) -> Any:
    import cocoex

    return cocoex.BareProblem("bbob", function, dimension, instance)


def value(function: int, dimension: int, instance: int, point: Point) -> float:
    """The value with the instance's own offset, so that no method can count on a minimum of zero."""
    return float(_coco(function, dimension, instance)(np.asarray(point, float)))


def minimum(function: int, dimension: int, instance: int) -> float:
    return float(_coco(function, dimension, instance).best_value())


def problems(
    instances: Iterable[int], dimensions: Iterable[int], budget: int, functions: Iterable[int] = FUNCTIONS
) -> list[Problem]:
    return [
        Problem(
            name=f"bbob_f{function:02}_n{dimension}_i{instance}",
            function=f"f{function:02}",
            space=box([(LOW, HIGH)] * dimension),
            budget=budget,
            repeat=instance,
            objective=partial(value, function, dimension, instance),
            minimum=partial(minimum, function, dimension, instance),
        )
        for instance in instances
        for dimension in dimensions
        for function in functions
    ]
