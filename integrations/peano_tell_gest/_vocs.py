"""A VOCS in peano-tell's terms: parameters, directions, and constraints that hold at zero or below."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal

import numpy as np
from gest_api import vocs as gest

import peano_tell as pt
from peano_tell._pickling import pickled_by_name

Parameter = pt.Float | pt.Int | pt.Choice


@pickled_by_name
class Range:
    """A continuous variable: a float, an integer, or an array of either, as its dtype says."""

    def __init__(self, name: str, variable: Any) -> None:
        declared = variable.dtype
        if isinstance(declared, tuple) and all(isinstance(size, int) for size in declared):
            declared = (float, declared)  # a bare shape
        dtype = np.dtype(declared)
        low, high = variable.domain
        whole = dtype.base.kind in "iu"
        parameter = pt.Int(math.ceil(low), math.floor(high)) if whole else pt.Float(low, high)
        self._name, self._shape = name, dtype.shape
        if math.prod(self._shape) > 1000:
            raise ValueError("An array holds at most 1,000 numbers. Fix or drop some.")
        self.parameters: dict[str, Parameter] = {
            f"{name}{list(index) or ''}": parameter for index in np.ndindex(self._shape)
        }

    def value_of(self, params: Mapping[str, Any]) -> Any:
        values = [params[name] for name in self.parameters]
        return np.reshape(values, self._shape) if self._shape else values[0]

    def params_of(self, value: Any) -> dict[str, Any]:
        if np.size(value) != len(self.parameters):
            raise ValueError(f"{self._name} must have the shape {self._shape}, not {np.shape(value)}.")
        return dict(zip(self.parameters, np.ravel(value).tolist(), strict=True))


@pickled_by_name
class Options:
    """A discrete variable, searched by position. Numbers keep their order, and other values have none."""

    def __init__(self, name: str, variable: Any) -> None:
        ordered = all(isinstance(value, Real) for value in variable.values)
        # Sorted, because the order of a set of strings changes from one process to the next.
        self._name, self._values = name, sorted(variable.values, key=None if ordered else repr)
        count = len(self._values)
        self.parameters: dict[str, Parameter] = {
            name: pt.Int(0, count - 1) if ordered else pt.Choice(range(count))
        }

    def value_of(self, params: Mapping[str, Any]) -> Any:
        return self._values[params[self._name]]

    def params_of(self, value: Any) -> dict[str, Any]:
        if value not in self._values:
            raise ValueError(f"{self._name} = {value!r} is not one of its values in the VOCS.")
        return {self._name: self._values.index(value)}


def read_variable(name: str, variable: Any) -> Range | Options:
    try:
        if isinstance(variable, gest.ContextualVariable):  # first: it is a kind of ContinuousVariable
            raise ValueError("Contextual variables are not supported. Make it a constant or an observable.")
        if isinstance(variable, gest.ContinuousVariable):
            return Range(name, variable)
        if isinstance(variable, gest.DiscreteVariable):
            return Options(name, variable)
        raise ValueError(f"A {type(variable).__name__} is not supported. Give a range or a set.")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"Variable {name}: {error}") from None


def read_direction(name: str, objective: Any) -> Literal["minimize", "maximize"]:
    if not isinstance(objective, gest.MinimizeObjective | gest.MaximizeObjective):
        raise ValueError(f'The objective {name} must be "MINIMIZE" or "MAXIMIZE".')
    return "minimize" if isinstance(objective, gest.MinimizeObjective) else "maximize"


def read_constraint(name: str, constraint: Any) -> list[tuple[str, float, float]]:
    """Each (name, sign, limit) holds while sign * (output - limit) is at most zero."""
    # gest-api's "less than" and "greater than" are strict, and its bounds are not.
    if isinstance(constraint, gest.LessThanConstraint):
        limits = [(1.0, math.nextafter(constraint.value, -math.inf))]
    elif isinstance(constraint, gest.GreaterThanConstraint):
        limits = [(-1.0, math.nextafter(constraint.value, math.inf))]
    elif isinstance(constraint, gest.BoundsConstraint):
        limits = [(-1.0, constraint.range[0]), (1.0, constraint.range[1])]
    else:
        raise ValueError(f'The constraint {name} must be "LESS_THAN", "GREATER_THAN" or "BOUNDS".')
    return [(name, sign, limit) for sign, limit in limits if sign * limit != math.inf]
