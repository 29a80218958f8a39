"""A set of named parameters, seen as a unit cube."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from functools import cache
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from peano_tell._space.axes import Axis, axis_for
from peano_tell._space.conditions import Conditions
from peano_tell._space.constraints import Constraint, Residual, read_parameter_constraints
from peano_tell._space.parameters import Choice, Float, Int, Parameter

_MAX_PARAMETERS = 1000

# One code per parameter, and None for an inactive one. Equal exactly when the user would see the same values.
Point = tuple[Any, ...]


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
    """Converts between the user's values, points and the unit cube, and knows which points are allowed.

    A parameter with a single value takes no axis of the cube. An inactive one lies at the middle of its axis.
    """

    def __init__(self, space: SpaceLike, constraints: Any = ()) -> None:
        self.parameters = _as_parameters(space)
        self.names = tuple(self.parameters)
        declared = list(self.parameters.values())
        self._axes = [axis_for(parameter) for parameter in declared]
        self._choices = {i: p.choices for i, p in enumerate(declared) if isinstance(p, Choice)}
        self._searched = [(i, axis) for i, axis in enumerate(self._axes) if axis.size > 1]
        self._first_codes = tuple(axis.code_at(0.0) for axis in self._axes)
        self._conditions = Conditions(self.parameters, self._axes)
        self.conditional = bool(self._conditions.clauses)
        self.size = self._conditions.count()  # of the points, forbidden ones included
        self.numeric = all(isinstance(option, Real) for each in self._choices.values() for option in each)
        # A curve needs an axis, so a space of one point gets an idle one.
        self.dimension = max(len(self._searched), 1)
        self.discrete = tuple(axis.discrete for _, axis in self._searched) or (True,)
        self.option_counts = tuple(len(self._choices.get(i, ())) for i, _ in self._searched) or (0,)
        self.switches = tuple(i in self._conditions.parents for i, _ in self._searched) or (False,)
        self.widths = np.array([_width(declared[i], axis) for i, axis in self._searched] or [1.0])
        self.constraints = read_parameter_constraints(constraints, self.parameters, cache(self._samples))

    @property
    def constraint_texts(self) -> list[str]:
        return [each.source for each in self.constraints if isinstance(each.source, str)]

    def point_at(self, unit: Sequence[float], fixed: Mapping[int, Any] | None = None) -> Point:
        """`fixed` gives codes, by the parameter's position, that replace those of `unit`."""
        codes = list(self._first_codes)
        for (i, axis), u in zip(self._searched, unit, strict=False):
            codes[i] = axis.code_at(u)
        for i, code in (fixed or {}).items():
            codes[i] = code
        self._conditions.deactivate(codes)
        return tuple(codes)

    def unit_of(self, point: Point) -> list[float]:
        return [0.5 if point[i] is None else axis.unit_of(point[i]) for i, axis in self._searched] or [0.5]

    def partial_unit(self, codes: Mapping[int, Any]) -> NDArray[np.float64]:
        """NaN on the axes that have no code."""
        units = [axis.unit_of(codes[i]) if i in codes else math.nan for i, axis in self._searched]
        return np.array(units or [math.nan])

    def snap(self, units: NDArray[np.float64]) -> NDArray[np.float64]:
        """Move points of the cube, one a row, to where their rounded values lie."""
        if not any(self.discrete) and not self.conditional:
            return units
        snapped = units.copy()
        for column, (_, axis) in enumerate(self._searched):
            if axis.discrete:
                snapped[..., column] = axis.snap(units[..., column])
        return np.where(self.active(snapped), snapped, 0.5) if self.conditional else snapped

    def active(self, units: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which coordinates of these points, one a row, are those of active parameters."""
        if not self.conditional or not self._searched:
            return np.ones(units.shape, bool)
        rows = units.reshape(-1, self.dimension)
        switches = np.flatnonzero(self.switches)
        settings = np.empty((len(rows), len(switches)))
        for place, column in enumerate(switches):
            settings[:, place] = self._searched[column][1].snap(rows[:, column])
        masks: dict[bytes, list[bool]] = {}  # few settings occur, so each is worked out once
        keys = [setting.tobytes() for setting in settings]
        for key, row in zip(keys, rows, strict=True):
            if key not in masks:
                point = self.point_at(row.tolist())
                masks[key] = [point[i] is not None for i, _ in self._searched]
        return np.array([masks[key] for key in keys], bool).reshape(units.shape)

    def movable(self, unit: NDArray[np.float64]) -> NDArray[np.bool_]:
        """The axes along which a small step changes the point a little: ordered, active, and no switch."""
        movable: NDArray[np.bool_] = self.active(unit) & ~np.logical_or(self.option_counts, self.switches)
        return movable

    def gaps(self, unit: NDArray[np.float64]) -> NDArray[np.float64]:
        """On each axis, about how far the next allowed value lies from a point of the cube."""
        gaps = np.zeros(self.dimension)
        for column, (_, axis) in enumerate(self._searched):
            if axis.discrete:
                code = axis.code_at(float(unit[column]))
                here, after = axis.unit_of(code), axis.code_after(code)
                gaps[column] = 2 * (1 - here) if after is None else axis.unit_of(after) - here
        return gaps

    def cycle(self, start: Point, fixed: Mapping[int, Any]) -> Iterator[Point]:
        """Every point that has the `fixed` codes once, counting up from `start`, which is one of them."""
        point, order = start, self._conditions.order
        firsts = [fixed.get(i, first) for i, first in enumerate(self._first_codes)]
        while True:
            yield point
            codes = list(point)
            for i in reversed(order):
                after = None if point[i] is None or i in fixed else self._axes[i].code_after(point[i])
                codes[i] = firsts[i] if after is None else after
                if after is not None:
                    break
            self._conditions.deactivate(codes)
            if (point := tuple(codes)) == start:
                return

    def values_of(self, point: Point) -> tuple[Any, ...]:
        """In the parameters' order, with None for an inactive one."""
        if not self._choices:
            return point
        return tuple(
            self._choices[i][code] if i in self._choices and code is not None else code
            for i, code in enumerate(point)
        )

    def params_of(self, point: Point) -> dict[str, Any]:
        """The values of the active parameters."""
        named = zip(self.names, self.values_of(point), point, strict=True)
        return {name: value for name, value, code in named if code is not None}

    def point_of(self, values: Any) -> Point:
        """The point for a user's dict or sequence of values, or an error that says what is wrong."""
        if isinstance(values, Mapping):
            self._check_names(values)
        else:
            if isinstance(values, str | bytes) or not isinstance(values, Sequence):
                values = np.atleast_1d(values).tolist()
            if len(values) != len(self.names):
                raise ValueError(
                    f"The point has the wrong shape: {len(values)} values for {len(self.names)} parameters."
                )
            values = dict(zip(self.names, values, strict=True))
        codes: list[Any] = [None] * len(self.names)
        missing = []
        for i in self._conditions.order:
            if self._conditions.is_active(i, codes):
                if (name := self.names[i]) in values:
                    codes[i] = self._axes[i].code_of(name, values[name])
                else:
                    missing.append(name)
        if missing:
            which = "active parameter" if self.conditional else "parameter"
            raise ValueError(f"The point has no value for {missing}. Give every {which}.")
        return tuple(codes)

    def codes_of(self, values: Any) -> dict[int, Any]:
        """For a user's dict of some values, the codes by position."""
        if not isinstance(values, Mapping):
            raise TypeError(f"Expected a dict of values by the parameters' names, not {values!r}.")
        self._check_names(values)
        return {
            i: self._axes[i].code_of(name, values[name])
            for i, name in enumerate(self.names)
            if name in values
        }

    def broken_by(self, point: Point) -> Constraint | None:
        """The first parameter constraint that the point breaks."""
        params = self.params_of(point) if self.constraints else {}
        return next((c for c in self.constraints if not all(r.is_met for r in c.residuals(params))), None)

    def allows(self, point: Point) -> bool:
        return not self.constraints or self.broken_by(point) is None

    def check_allowed(self, point: Point) -> None:
        if (constraint := self.broken_by(point)) is not None:
            raise ValueError(
                f"The point {self.params_of(point)} breaks the parameter constraint {constraint.name}. "
                "Choose one that meets it."
            )

    def allows_unit(self, unit: NDArray[np.float64]) -> bool:
        return self.allows(self.point_at(unit.tolist()))

    def residuals_at(self, unit: NDArray[np.float64]) -> list[Residual]:
        params = self.params_of(self.point_at(unit.tolist()))
        return [residual for constraint in self.constraints for residual in constraint.residuals(params)]

    def _check_names(self, values: Mapping[str, Any]) -> None:
        if unknown := [name for name in values if name not in self.parameters]:
            raise ValueError(f"Unknown parameters {unknown}. The space has {list(self.names)}.")

    def _samples(self) -> list[dict[str, Any]]:
        draws = np.random.default_rng(0).random((5, len(self._axes))).tolist()
        points = [tuple(axis.code_at(u) for axis, u in zip(self._axes, row, strict=True)) for row in draws]
        return [self.params_of(point) for point in points]


def _width(parameter: Parameter, axis: Axis) -> float:
    """How much the value changes along the whole axis, if it is linear."""
    if isinstance(parameter, Choice):
        return float(axis.size)
    return float(parameter.high - parameter.low if parameter.step is None else parameter.step * axis.size)
