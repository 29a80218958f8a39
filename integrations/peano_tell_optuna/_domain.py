"""Optuna's distributions as peano-tell's parameters, and their values as codes.

A number's code is the number. An option's is its JSON text, which can be hashed, and is the same after a
storage has turned a tuple into a list.
"""

import json
import math
from fractions import Fraction
from functools import cached_property
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from peano_tell import Choice, Float, Int, Optimizer

Codes = dict[str, Any]

_STEP_TOLERANCE = 1e-8  # Optuna's own, as a share of the step


class Options:
    """The values of a categorical distribution."""

    def __init__(self, distribution: CategoricalDistribution) -> None:
        self.distribution = distribution
        self._options = {self.encode(option): option for option in reversed(distribution.choices)}
        self.parameter = Choice(list(dict.fromkeys(map(self.encode, distribution.choices))))
        self.size: float = len(self._options)

    def encode(self, value: Any) -> str:
        position = int(self.distribution.to_internal_repr(value))
        try:
            return json.dumps(self.distribution.choices[position])
        except (TypeError, ValueError):
            return f"option {position}"

    def decode(self, code: Any) -> Any:
        return self._options[code]

    def contains(self, code: Any) -> bool:
        return code in self._options

    def code_at(self, share: float) -> Any:
        return self.parameter.choices[int(share * self.size)]

    @property
    def centre(self) -> Any:
        return self.code_at(0.5)


class Range:
    """The values of a float or int distribution."""

    def __init__(self, distribution: FloatDistribution | IntDistribution) -> None:
        self.distribution = distribution
        kind: Any = Int if isinstance(distribution, IntDistribution) else Float
        self.parameter: Float | Int = kind(
            distribution.low, distribution.high, log=distribution.log, step=distribution.step
        )
        self._low, self._high, self._step = self.parameter.low, self.parameter.high, self.parameter.step
        self.size = self._index_of(self._high) + 1 if self._step else 1 if distribution.single() else math.inf

    def encode(self, value: Any) -> float:
        number = self.distribution.to_internal_repr(value)
        if isinstance(self.parameter, Int):
            # A storage holds it as a float, which rounds a huge one, at the ends even out of its range.
            return next((end for end in (self._low, self._high) if float(end) == number), int(number))
        if not self._step or not self._low - self._step < number < self._high + self._step:
            return number
        # Other samplers reach a step of 0.3 as 0.30000000000000004.
        nearest = self.code_number(self._index_of(number))
        return nearest if abs(nearest - number) <= _STEP_TOLERANCE * self._step else number

    def decode(self, code: Any) -> Any:
        return code

    def contains(self, code: Any) -> bool:
        if isinstance(code, str) or not self._low <= code <= self._high:
            return False
        return not self._step or self.code_number(self._index_of(code)) == code

    def code_number(self, index: int) -> float:
        if isinstance(self.parameter, Int):
            return min(self.parameter.low + index * self.parameter.step, self.parameter.high)
        # Through the decimal text, as peano_tell.Float counts its steps.
        return min(float(Fraction(repr(self._low)) + index * Fraction(repr(self._step or 0))), self._high)

    def code_at(self, share: float) -> float:
        """The code at a share of the range. Each step has an equal share."""
        if self.size < math.inf:
            return self.code_number(int(share * self.size))
        low, high = self._scaled(self._low), self._scaled(self._high)
        value = low + share * (high - low)
        return min(max(math.exp(value) if self.parameter.log else value, self._low), self._high)

    def share_of(self, code: float) -> float:
        if self.size < math.inf:
            return (self._index_of(code) + 0.5) / self.size
        low, high = self._scaled(self._low), self._scaled(self._high)
        return (self._scaled(code) - low) / (high - low)

    @cached_property
    def centre(self) -> Any:
        return Optimizer([self.parameter]).ask().params["x0"]

    def including(self, code: float) -> "Range":
        """The range widened to a value that the user has fixed outside it."""
        kind: Any = type(self.distribution)
        return Range(kind(min(self._low, code), max(self._high, code), log=self.parameter.log))

    def _index_of(self, code: float) -> int:
        if isinstance(self.parameter, Int):
            return (int(code) - self.parameter.low) // self.parameter.step
        return round((code - self._low) / self._step) if self._step else 0

    def _scaled(self, code: float) -> float:
        return math.log(code) if self.parameter.log else code


Domain = Options | Range


def domain_of(name: str, distribution: BaseDistribution) -> Domain:
    try:
        if isinstance(distribution, CategoricalDistribution):
            return Options(distribution)
        if isinstance(distribution, FloatDistribution | IntDistribution):
            return Range(distribution)
        raise TypeError(f"PeanoSampler takes float, int and categorical distributions, not {distribution}.")
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
