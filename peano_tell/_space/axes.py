"""How each kind of parameter maps to and from the interval [0, 1].

An axis works on "codes": the number itself, or an option's position in a Choice. Every axis has a finite
number of codes, floats too, so any space can be counted and walked through.
"""

import math
import struct
from fractions import Fraction
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from peano_tell._checks import finite_number, whole_number
from peano_tell._space.parameters import Choice, Float, Int, Parameter, option_key

# A value this close to a step, as a share of the step, is that step after rounding in the user's program.
_STEP_TOLERANCE = 1e-6
# With fewer floats than this between its bounds, an axis is in effect discrete.
_FEW_FLOATS = 1 << 16


class Axis(Protocol):
    size: int
    discrete: bool

    def code_at(self, unit: float) -> Any: ...

    def unit_of(self, code: Any) -> float: ...

    def code_of(self, name: str, value: Any) -> Any:
        """The code of a user's value, or an error that says why it has none."""

    def code_after(self, code: Any) -> Any | None:
        """The next code, or None after the last."""

    def snap(self, units: NDArray[np.float64]) -> NDArray[np.float64]:
        """`unit_of(code_at(u))` for a whole array, up to rounding."""


def _check_inside(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} = {value!r} is outside its bounds, {low!r} to {high!r}.")


def _floats_below(number: float) -> int:
    """How many floats lie from zero up to `number`; negative below zero."""
    count: int = struct.unpack("<q", struct.pack("<d", abs(number)))[0]
    return -count if number < 0 else count


def _bin_centres(units: NDArray[np.float64], size: int) -> NDArray[np.float64]:
    bins = float(size)
    centres: NDArray[np.float64] = (np.minimum(np.floor(units * bins), bins - 1) + 0.5) / bins
    return centres


class _Continuous:
    def __init__(self, parameter: Float) -> None:
        self._low, self._high = parameter.low, parameter.high
        # Bounds too close for their logarithms to differ are searched on the linear scale.
        self._log = parameter.log and self._high > self._low * (1 + 1e-6)
        self._start = math.log(self._low) if self._log else self._low
        self._width = (math.log(self._high) if self._log else self._high) - self._start
        self.size = _floats_below(self._high) - _floats_below(self._low) + 1
        self.discrete = self.size < _FEW_FLOATS

    def code_at(self, unit: float) -> float:
        if not 0 < unit < 1:
            return self._low if unit <= 0 else self._high
        value = self._start + unit * self._width
        if self._log:
            value = max(math.exp(value), self._low)
        return value if value < self._high else self._high

    def unit_of(self, code: float) -> float:
        return ((math.log(code) if self._log else code) - self._start) / self._width

    def code_of(self, name: str, value: Any) -> float:
        number = finite_number(name, value)
        _check_inside(name, number, self._low, self._high)
        return number

    def code_after(self, code: float) -> float | None:
        return math.nextafter(code, math.inf) if code < self._high else None

    def snap(self, units: NDArray[np.float64]) -> NDArray[np.float64]:
        return (self._start + units * self._width - self._start) / self._width


class _Stepped:
    """Evenly spaced numbers, each with an equal share of [0, 1]."""

    discrete = True

    def __init__(self, parameter: Float | Int) -> None:
        self._integer = isinstance(parameter, Int)
        # Through the decimal text, so that three steps of 0.1 give 0.3.
        self._low, self._step = Fraction(repr(parameter.low)), Fraction(repr(parameter.step))
        self._high = parameter.high
        slack = 0 if self._integer else Fraction(1, 10**9)
        self.size = math.floor((Fraction(repr(parameter.high)) - self._low) / self._step + slack) + 1

    def _code(self, position: int) -> float:
        if self._integer:
            return self._low.numerator + position * self._step.numerator
        return min(float(self._low + position * self._step), self._high)

    def _position(self, code: float) -> int:
        if self._integer:
            return (int(code) - self._low.numerator) // self._step.numerator
        return round((Fraction(code) - self._low) / self._step)

    def code_at(self, unit: float) -> float:
        return self._code(min(int(unit * self.size), self.size - 1))

    def unit_of(self, code: float) -> float:
        return (self._position(code) + 0.5) / self.size

    def code_of(self, name: str, value: Any) -> float:
        number = whole_number(name, value) if self._integer else finite_number(name, value)
        nearest = self._code(min(max(self._position(number), 0), self.size - 1))
        if abs(number - nearest) <= (0 if self._integer else _STEP_TOLERANCE * self._step):
            return nearest
        _check_inside(name, number, self._code(0), self._high)
        raise ValueError(f"{name} = {value!r} lies between two steps. The nearest allowed is {nearest!r}.")

    def code_after(self, code: float) -> float | None:
        position = self._position(code) + 1
        return self._code(position) if position < self.size else None

    def snap(self, units: NDArray[np.float64]) -> NDArray[np.float64]:
        return _bin_centres(units, self.size)


class _LogInteger(_Stepped):
    """Integers, each with the share of the log scale that rounds to it."""

    def __init__(self, parameter: Int) -> None:
        super().__init__(parameter)
        self._first = parameter.low
        self._edge = parameter.low - 0.5
        self._width = math.log1p(self.size / self._edge)

    def code_at(self, unit: float) -> float:
        return self._code(min(int(self._edge * math.expm1(unit * self._width)), self.size - 1))

    def unit_of(self, code: float) -> float:
        return math.log1p((code - self._first + 0.5) / self._edge) / self._width

    def snap(self, units: NDArray[np.float64]) -> NDArray[np.float64]:
        positions = np.minimum(np.floor(self._edge * np.expm1(units * self._width)), float(self.size - 1))
        centres: NDArray[np.float64] = np.log1p((positions + 0.5) / self._edge) / self._width
        return centres


class _Options(_Stepped):
    def __init__(self, parameter: Choice) -> None:
        super().__init__(Int(0, len(parameter.choices) - 1))
        self._choices = parameter.choices
        self._positions = {option_key(option): position for position, option in enumerate(self._choices)}

    def code_of(self, name: str, value: Any) -> int:
        if (position := self._positions.get(option_key(value))) is not None:
            return position
        for position, option in enumerate(self._choices):
            # An array of floats holds the option 2 as 2.0.
            if option is value or (isinstance(value, Real) and isinstance(option, Real) and option == value):
                return position
        shown = ", ".join(map(repr, self._choices[:10])) + (", ..." if self.size > 10 else "")
        raise ValueError(f"{name} = {value!r} is not one of its choices: {shown}.")


def axis_for(parameter: Parameter) -> Axis:
    if isinstance(parameter, Choice):
        return _Options(parameter)
    if isinstance(parameter, Int) and parameter.log:
        return _LogInteger(parameter)
    if isinstance(parameter, Float) and parameter.step is None:
        return _Continuous(parameter)
    return _Stepped(parameter)
