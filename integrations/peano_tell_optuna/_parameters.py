"""Optuna's distributions as peano-tell's parameters, and their values as numbers.

A value's "code" is the number itself, or for a category its position among the options. Codes can be hashed,
compared and written as JSON, which is not true of every option.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from peano_tell import Choice, Float, Int

Parameter = Float | Int | Choice
Codes = dict[str, float]

_STEP_TOLERANCE = 1e-8  # Optuna's own, as a share of the step


class Codebook:
    """Translates the distributions and values of one study."""

    def __init__(self) -> None:
        self.latest: dict[str, Parameter] = {}
        self._distributions: dict[str, BaseDistribution] = {}
        self._options: dict[str, list[Any]] = {}

    def parameter(self, name: str, distribution: BaseDistribution) -> Parameter:
        if self._distributions.get(name) != distribution:
            try:
                self.latest[name] = self._translate(name, distribution)
            except (TypeError, ValueError) as error:
                raise type(error)(f"{name}: {error}") from None
            self._distributions[name] = distribution
        return self.latest[name]

    def encode(self, name: str, value: Any) -> float:
        """The code of a value, under the distribution last seen for its name."""
        parameter = self.latest[name]
        if isinstance(parameter, Choice):
            return self._position(name, value)
        number = float(value)
        if parameter.step is None or not math.isfinite(number):
            return number
        # Other samplers reach a step of 0.3 as 0.30000000000000004.
        step = nearest(parameter, number)
        return step if abs(step - number) <= _STEP_TOLERANCE * parameter.step else number

    def encode_known(self, params: dict[str, Any]) -> Codes:
        """The codes of values that come without distributions, as far as their names are known."""
        codes = {}
        for name, value in params.items():
            with suppress(KeyError, TypeError, ValueError):  # Optuna reports a bad value when it is used
                codes[name] = self.encode(name, value)
        return codes

    def decode(self, name: str, code: float) -> Any:
        parameter = self.latest[name]
        if isinstance(parameter, Choice):
            return self._options[name][int(code)]
        return int(code) if isinstance(parameter, Int) else float(code)

    def _translate(self, name: str, distribution: BaseDistribution) -> Parameter:
        if isinstance(distribution, FloatDistribution):
            return Float(distribution.low, distribution.high, log=distribution.log, step=distribution.step)
        if isinstance(distribution, IntDistribution):
            return Int(distribution.low, distribution.high, log=distribution.log, step=distribution.step)
        if not isinstance(distribution, CategoricalDistribution):
            raise TypeError(
                f"PeanoSampler takes float, int and categorical distributions, not {distribution}."
            )
        # Added trials may bring other lists of options, so positions count through all that a name has had.
        options, positions = self._options.setdefault(name, []), set()
        for option in distribution.choices:
            try:
                positions.add(self._position(name, option))
            except ValueError:
                positions.add(len(options))
                options.append(option)
        return Choice(sorted(positions))

    def _position(self, name: str, value: Any) -> int:
        options = self._options[name]
        if isinstance(value, float) and math.isnan(value):
            return [isinstance(option, float) and math.isnan(option) for option in options].index(True)
        return options.index(value)


def size(parameter: Parameter) -> float:
    """How many values there are: infinity for a continuous range."""
    if isinstance(parameter, Choice):
        return len(parameter.choices)
    if parameter.step is None:
        return math.inf if parameter.low < parameter.high else 1
    return round((parameter.high - parameter.low) / parameter.step) + 1


def all_codes(parameter: Parameter, start: float = 0.0) -> Iterator[float]:
    """Every code of a finite parameter, outwards from the one at the share `start` of its values."""
    count = int(size(parameter))
    first = min(int(start * count), count - 1)
    for distance in range(count):
        for index in sorted({first - distance, first + distance}):
            if 0 <= index < count:
                yield _code_number(parameter, index)


def contains(parameter: Parameter, code: float) -> bool:
    return math.isfinite(code) and nearest(parameter, code) == code


def nearest(parameter: Parameter, code: float) -> float:
    if isinstance(parameter, Choice):
        choices: tuple[float, ...] = parameter.choices
        return code if code in choices else min(choices, key=lambda choice: abs(choice - code))
    inside = min(max(code, parameter.low), parameter.high)
    if parameter.step is None:
        return inside
    return _code_number(parameter, round((inside - parameter.low) / parameter.step))


def code_at(parameter: Parameter, share: float) -> float:
    """The code at a share of the range, on the parameter's own scale."""
    if isinstance(parameter, Choice):
        return next(all_codes(parameter, share))
    low, high = _edges(parameter)
    value = low + share * (high - low)
    return nearest(parameter, math.exp(value) if parameter.log else value)


def share_of(parameter: Parameter, code: float) -> float:
    """The inverse of `code_at`."""
    code = nearest(parameter, code)
    if isinstance(parameter, Choice):
        return (parameter.choices.index(code) + 0.5) / len(parameter.choices)
    low, high = _edges(parameter)
    return ((math.log(code) if parameter.log else code) - low) / (high - low) if low < high else 0.5


def _edges(parameter: Float | Int) -> tuple[float, float]:
    margin = (parameter.step or 0) / 2
    low, high = parameter.low - margin, parameter.high + margin
    return (math.log(low), math.log(high)) if parameter.log else (low, high)


def _code_number(parameter: Parameter, index: int) -> float:
    if isinstance(parameter, Choice):
        return int(parameter.choices[index])
    if isinstance(parameter, Int):
        return min(parameter.low + index * parameter.step, parameter.high)
    # Through the decimal text, as peano_tell.Float counts its steps.
    exact = Fraction(repr(parameter.low)) + index * Fraction(repr(parameter.step or 0))
    return min(float(exact), parameter.high)
