"""A space as a box in the user's units, where a Lipschitz constant has a meaning."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from peano_tell._checks import finite_number
from peano_tell._space import Choice, Float, Int, Point, Space
from peano_tell._space.axes import axis_for

Floats = NDArray[np.float64]

# An axis with more values counts as continuous. That only adds points, so the bound still holds.
_MAX_STEPS = 1 << 30


def positive(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above zero, not {number}.")
    return number


class Side:
    """A parameter that has more than one value."""

    def __init__(self, column: int, parameter: Float | Int) -> None:
        self.column, self.parameter = column, parameter
        self._axis = axis_for(parameter)
        self.count = self._axis.size
        self.top = parameter.high if parameter.log else self._axis.code_at(1.0)
        self.length = float(self.top - parameter.low)
        stepped = parameter.step is not None and self.count <= _MAX_STEPS
        self.step = float(parameter.step or 0) if stepped else 0.0

    def value_at(self, offset: float) -> float:
        """The allowed value nearest to low + `offset`."""
        low, step = self.parameter.low, self.parameter.step
        if step is None:
            return min(low + offset, self.top)
        position = min(round(offset / step), self.count - 1)
        if isinstance(self.parameter, Int):
            return low + position * step
        return float(self._axis.code_at((position + 0.5) / self.count))


class Box:
    """Its coordinates start at zero, and are scaled alike on every axis so that the diagonal is 1."""

    def __init__(self, space: Space) -> None:
        if space.conditional:
            raise ValueError(
                "A Lipschitz constant means nothing here: the branches of a conditional space have no "
                "distance between them. Search each branch on its own."
            )
        self._space = space
        self.sides: list[Side] = []
        for column, (name, parameter) in enumerate(space.parameters.items()):
            if not isinstance(parameter, Choice):
                if (side := Side(column, parameter)).count > 1:
                    self.sides.append(side)
            elif len(parameter.choices) > 1:
                raise ValueError(
                    f"A Lipschitz constant means nothing here: the choices of {name!r} have no distance "
                    "between them. Search each choice on its own, or make the parameter a number."
                )
        # A space of one point gets an idle axis.
        self.diagonal = math.hypot(*(side.length for side in self.sides)) or 1.0
        spans = [side.step * (side.count - 1) or side.length for side in self.sides]
        self.steps = np.array([side.step / self.diagonal for side in self.sides] or [0.0])
        self.corner = np.array([span / self.diagonal for span in spans] or [0.0])
        # How far a point's floats may lie from where the steps put it.
        self.blur = sum(
            abs(span - side.length) + math.ulp(max(-side.parameter.low, side.top))
            for span, side in zip(spans, self.sides, strict=True)
            if isinstance(side.parameter, Float)
        )

    def coordinates(self, points: Sequence[Point]) -> Floats:
        coordinates = np.zeros((len(points), len(self.corner)))
        for axis, side in enumerate(self.sides):
            column, low = side.column, side.parameter.low
            coordinates[:, axis] = [point[column] - low for point in points]  # exact for large integers
        return coordinates / self.diagonal

    def params_at(self, coordinates: Floats) -> dict[str, Any]:
        space = self._space
        values = list(space.values_of(space.point_at([0.0] * space.dimension)))
        for side, coordinate in zip(self.sides, coordinates.tolist(), strict=False):
            values[side.column] = side.value_at(coordinate * self.diagonal)
        return dict(zip(space.names, values, strict=True))
