"""Parameter constraints: those that are known without an evaluation."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from peano_tell._space.expressions import Comparison, Expression, Params
from peano_tell._space.parameters import Choice, Parameter

_MAX_CONSTRAINTS = 10_000
# As shares of the terms' size. An equality of floats holds within the first. Steps such as 0.1 are rounded,
# so that sums of them miss their true value by less than the second.
_EQUAL, _ROUNDING = 1e-9, 1e-13


class Residual(NamedTuple):
    """It is met if `value`, or for an equality its size, is at most `tolerance`."""

    value: float
    tolerance: float = 0.0
    is_equality: bool = False
    is_graded: bool = True  # False if the value only tells yes from no

    @property
    def is_met(self) -> bool:
        return (abs(self.value) if self.is_equality else self.value) <= self.tolerance


def _verdict(allowed: object) -> Residual:
    return Residual(0.0 if allowed else 1.0, is_graded=False)


class Text:
    """It does not apply where one of its parameters is inactive."""

    def __init__(self, text: str, parameters: Mapping[str, Parameter], samples: Sequence[Params]) -> None:
        self.source, self.name = text, repr(text[:200])
        expression = Expression(text, parameters)
        self._names, self._requirements = frozenset(expression.names), expression.requirements
        named = [parameters[name] for name in self._names]
        self._stepped = all(isinstance(each, Choice) or each.step is not None for each in named)
        # Near a root of sin(x) == 0 the terms vanish, and their usual size must set the tolerance.
        sizes = [_sums(each, params)[1] for params in samples for r in self._requirements for each in r]
        sizes = sorted(size for size in sizes if math.isfinite(size))
        self._floor = 1e-3 * sizes[len(sizes) // 2] if sizes else 0.0

    def residuals(self, params: Params) -> list[Residual]:
        if not self._names <= params.keys():
            return []
        found = []
        for options in self._requirements:
            residuals = [self._residual(comparison, params) for comparison in options]
            found.append(residuals[0] if len(options) == 1 else min(residuals, key=_nearest_to_holding))
        return found

    def _residual(self, comparison: Comparison, params: Params) -> Residual:
        value, size = _sums(comparison, params)
        if not math.isfinite(size):
            return Residual(math.nan)
        rounding = _ROUNDING * size if self._stepped else 0.0
        match comparison.relation:
            case "<=":
                return Residual(value, rounding)
            case "<":
                return Residual(value, -max(rounding, sys.float_info.min))
            case "==":
                return Residual(value, rounding if self._stepped else _EQUAL * max(size, self._floor), True)
        return _verdict(abs(value) > rounding)


def _sums(comparison: Comparison, params: Params) -> tuple[float, float]:
    """Of the terms, and of their sizes. NaN where they have no value, as for the root of a negative."""
    try:
        terms = [term(params) for term in comparison.terms]
    except (ArithmeticError, ValueError):
        return math.nan, math.nan
    return sum(terms), sum(map(abs, terms))


def _nearest_to_holding(residual: Residual) -> tuple[bool, bool, float]:
    broken = not residual.is_met
    if math.isnan(residual.value):
        return True, True, math.inf
    has_slope = residual.is_graded and not (residual.is_equality and not broken)
    return broken, has_slope != broken, abs(residual.value) if broken else residual.value


class Function:
    """It gives True if a point is allowed, or numbers that are allowed at or below zero."""

    def __init__(self, function: Callable[[dict[str, Any]], Any]) -> None:
        self.source, self.name = function, getattr(function, "__name__", None) or repr(function)

    def residuals(self, params: Params) -> list[Residual]:
        answer = self.source(dict(params))
        if isinstance(answer, bool | np.bool_):
            return [_verdict(answer)]
        if isinstance(answer, float):
            return [Residual(float(answer))]
        # One by one, since an array of [True, -1.0] would hold True as 1.0, which is forbidden.
        items = np.asarray(answer, dtype=object).ravel().tolist()
        try:
            if any(isinstance(item, str | bytes) for item in items):
                raise TypeError
            return [_verdict(i) if isinstance(i, bool | np.bool_) else Residual(float(i)) for i in items]
        except (TypeError, ValueError):
            raise TypeError(
                f"The parameter constraint {self.name} returned {answer!r}. It must return True or False, "
                "or a number that is allowed at or below zero."
            ) from None


@dataclass(frozen=True, eq=False)
class Band:
    """low <= function(params) <= high, for arrays. Equal ends are an equality, met within `tolerance`."""

    name: str
    function: Callable[[dict[str, Any]], Any]
    low: Any
    high: Any
    tolerance: Any = 0.0

    @property
    def source(self) -> "Band":
        return self

    def residuals(self, params: Params) -> list[Residual]:
        values = np.asarray(self.function(dict(params)), dtype=float).ravel()
        columns = np.broadcast_arrays(values, self.low, self.high, self.tolerance)
        found = []
        for value, low, high, tolerance in zip(*(column.tolist() for column in columns), strict=True):
            if low == high:
                found.append(Residual(value - low, tolerance, True))
            else:
                found += [Residual(low - value)] * (low > -math.inf)
                found += [Residual(value - high)] * (high < math.inf)
        return found


Constraint = Text | Function | Band
ConstraintLike = str | Callable[[dict[str, Any]], Any]
ConstraintsLike = Iterable[ConstraintLike] | ConstraintLike | None


def read_parameter_constraints(
    given: Any, parameters: Mapping[str, Parameter], samples: Callable[[], Sequence[Params]]
) -> tuple[Constraint, ...]:
    """`samples` gives some values of all the parameters, from across the space."""
    if given is None:
        return ()
    if isinstance(given, str | bytes | Mapping) or callable(given) or not isinstance(given, Iterable):
        given = [given]
    constraints: list[Constraint] = []
    for each in given:
        if len(constraints) == _MAX_CONSTRAINTS:
            raise ValueError(f"At most {_MAX_CONSTRAINTS:,} parameter constraints are allowed. Merge some.")
        if isinstance(each, str):
            constraints.append(Text(each, parameters, samples()))
        elif isinstance(each, Band) or callable(each):
            constraints.append(each if isinstance(each, Band) else Function(each))
        else:
            raise TypeError(
                f"A parameter constraint is text such as 'a + b <= 1', or a function, not {each!r}."
            )
    return tuple(constraints)
