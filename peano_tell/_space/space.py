"""A set of named parameters, seen as a unit cube."""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from peano_tell._space.axes import axis_for
from peano_tell._space.parameters import Choice, Float, Int, Parameter

_MAX_PARAMETERS = 1000

Point = tuple[Any, ...]  # one code per parameter; equal exactly when the user would see the same values


class _Bounds(Protocol):
    """scipy.optimize.Bounds, which is slow to import."""

    lb: Any
    ub: Any


_Range = Parameter | Sequence[float]
SpaceLike = Mapping[str, _Range] | Sequence[_Range] | NDArray[Any] | _Bounds
PointLike = Mapping[str, Any] | Sequence[Any] | ArrayLike


def _as_parameter(name: str, declared: Any) -> Parameter:
    if not isinstance(name, str) or not name:
        raise TypeError(f"A parameter's name must be a non-empty string, not {name!r}.")
    if isinstance(declared, Float | Int | Choice):
        return declared
    if not isinstance(declared, tuple | list | np.ndarray) or len(declared) != 2:
        raise ValueError(f"{name} must be a (low, high) pair, a Float, an Int or a Choice, not {declared!r}.")
    if any(bound is None for bound in declared):
        raise ValueError(f"{name}: both bounds must be finite numbers, not None. The search needs a box.")
    if any(isinstance(bound, str) for bound in declared):
        raise TypeError(f"{name}: bounds must be numbers, not {declared!r}. For options, use Choice([...]).")
    try:
        return Float(*declared)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None


def _as_parameters(space: Any) -> dict[str, Parameter]:
    if hasattr(space, "lb") and hasattr(space, "ub"):
        space = np.column_stack(np.broadcast_arrays(space.lb, space.ub))
    if isinstance(space, str | bytes) or not isinstance(space, Iterable):
        raise TypeError(f"The space must be a list of (low, high) pairs or a dict, not {space!r}.")
    if not isinstance(space, Sized):
        space = [declared for _, declared in zip(range(_MAX_PARAMETERS + 1), space, strict=False)]
    if len(space) == 0:
        raise ValueError("The space is empty. Give it at least one parameter.")
    if len(space) > _MAX_PARAMETERS:
        raise ValueError(f"A space holds at most {_MAX_PARAMETERS:,} parameters. Fix or drop some.")
    named = space.items() if isinstance(space, Mapping) else ((f"x{i}", p) for i, p in enumerate(space))
    return {name: _as_parameter(name, declared) for name, declared in named}


class Space:
    """Converts between the user's values, points and the unit cube.

    A parameter with a single value takes no axis of the cube.
    """

    def __init__(self, space: SpaceLike) -> None:
        self.parameters = _as_parameters(space)
        self.names = tuple(self.parameters)
        declared = list(self.parameters.values())
        self._axes = [axis_for(parameter) for parameter in declared]
        self._choices = {i: p.choices for i, p in enumerate(declared) if isinstance(p, Choice)}
        self._searched = [(i, axis) for i, axis in enumerate(self._axes) if axis.size > 1]
        self._first_point = tuple(axis.code_at(0.0) for axis in self._axes)
        self._last_converted: tuple[tuple[float, ...], Point] = (), self._first_point
        self.size = math.prod(axis.size for axis in self._axes)
        self.numeric = all(isinstance(option, Real) for each in self._choices.values() for option in each)
        # A curve needs an axis, so a space of one point gets an idle one.
        self.dimension = max(len(self._searched), 1)
        self.discrete = tuple(axis.discrete for _, axis in self._searched) or (True,)
        self.option_counts = tuple(len(self._choices.get(i, ())) for i, _ in self._searched) or (0,)

    def point_at(self, unit: Sequence[float]) -> Point:
        unit = tuple(unit)
        last_unit, point = self._last_converted  # a proposal is converted to check it, then to hand it out
        if unit != last_unit:
            codes = list(self._first_point)
            for (i, axis), u in zip(self._searched, unit, strict=False):
                codes[i] = axis.code_at(u)
            point = tuple(codes)
            self._last_converted = unit, point
        return point

    def unit_of(self, point: Point) -> list[float]:
        return [axis.unit_of(point[i]) for i, axis in self._searched] or [0.5]

    def snap(self, units: NDArray[np.float64]) -> NDArray[np.float64]:
        """Move points of the cube, one a row, to where their rounded values lie."""
        if not any(self.discrete):
            return units
        snapped = units.copy()
        for column, (_, axis) in enumerate(self._searched):
            if axis.discrete:
                snapped[..., column] = axis.snap(units[..., column])
        return snapped

    def gaps(self, unit: NDArray[np.float64]) -> NDArray[np.float64]:
        """On each axis, about how far the next allowed value lies from a point of the cube."""
        gaps = np.zeros(self.dimension)
        for column, (_, axis) in enumerate(self._searched):
            if axis.discrete:
                code = axis.code_at(float(unit[column]))
                here, after = axis.unit_of(code), axis.code_after(code)
                gaps[column] = 2 * (1 - here) if after is None else axis.unit_of(after) - here
        return gaps

    def point_after(self, point: Point) -> Point:
        """The next point of a cycle through the whole space."""
        codes = list(point)
        for i, axis in self._searched:
            if (code := axis.code_after(codes[i])) is not None:
                codes[i] = code
                break
            codes[i] = self._first_point[i]
        return tuple(codes)

    def values_of(self, point: Point) -> tuple[Any, ...]:
        if not self._choices:
            return point
        return tuple(self._choices[i][code] if i in self._choices else code for i, code in enumerate(point))

    def point_of(self, values: Any) -> Point:
        """The point for a user's dict or sequence of values, or an error that says what is wrong."""
        if isinstance(values, Mapping):
            if unknown := [name for name in values if name not in self.parameters]:
                raise ValueError(f"Unknown parameters {unknown}. The space has {list(self.names)}.")
            if missing := [name for name in self.names if name not in values]:
                raise ValueError(f"The point has no value for {missing}. Give every parameter.")
            values = [values[name] for name in self.names]
        elif isinstance(values, str | bytes) or not isinstance(values, Sequence):
            values = np.atleast_1d(values).tolist()
        if len(values) != len(self.names):
            raise ValueError(
                f"The point has the wrong shape: {len(values)} values for {len(self.names)} parameters."
            )
        return tuple(
            axis.code_of(name, value)
            for axis, name, value in zip(self._axes, self.names, values, strict=True)
        )
