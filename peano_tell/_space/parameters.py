"""The kinds of parameter that a user declares."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from peano_tell._checks import finite_number, flag, whole_number

_MAX_CHOICES = 10_000
_MAX_INTEGER = 2**63


def _check_range(low: float, high: float, log: bool) -> None:
    if low > high:
        raise ValueError(f"The bounds are reversed: low = {low} is above high = {high}. Swap them.")
    if log and low <= 0:
        raise ValueError(f"A log scale needs bounds above zero, but low = {low}. Raise it, or drop log.")


@dataclass(frozen=True)
class Float:
    """A real number from `low` to `high`, both included.

    `log` searches it on a log scale. `step` allows only low, low + step, and so on up to `high`.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", finite_number("The bound low", self.low))
        object.__setattr__(self, "high", finite_number("The bound high", self.high))
        object.__setattr__(self, "log", flag("log", self.log))
        _check_range(self.low, self.high, self.log)
        if math.isinf(self.high - self.low):
            raise ValueError(f"The range from {self.low} to {self.high} overflows a float. Narrow it.")
        if self.step is None:
            return
        step = finite_number("step", self.step)
        object.__setattr__(self, "step", step)
        if self.log:
            raise ValueError("A Float cannot have both a step and a log scale. Drop one of them.")
        if step <= 0:
            raise ValueError(f"step must be above zero, not {step}.")
        if step < 4 * math.ulp(max(abs(self.low), abs(self.high))):
            raise ValueError(f"step = {step} is finer than floats of this size can hold. Drop the step.")


@dataclass(frozen=True)
class Int:
    """An integer from `low` to `high`, both included, on a log scale or in steps if asked."""

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            bound = whole_number(f"The bound {name}", getattr(self, name), -_MAX_INTEGER, _MAX_INTEGER)
            object.__setattr__(self, name, bound)
        object.__setattr__(self, "log", flag("log", self.log))
        object.__setattr__(self, "step", whole_number("step", self.step, least=1))
        _check_range(self.low, self.high, self.log)
        if self.log and self.step != 1:
            raise ValueError("An Int cannot have both a step and a log scale. Drop one of them.")


@dataclass(frozen=True, init=False)
class Choice:
    """One of several options that have no order."""

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any]) -> None:
        # A set's order changes between runs, and the search would change with it.
        if isinstance(choices, str | bytes | Set | Mapping) or not isinstance(choices, Iterable):
            raise TypeError(f"Choice takes a list of options, such as ['a', 'b'], not {choices!r}.")
        options: list[Any] = []
        seen = set()
        for option in choices:
            if len(options) == _MAX_CHOICES:
                raise ValueError(f"A Choice holds at most {_MAX_CHOICES:,} options. Use an Int instead.")
            options.append(option.item() if isinstance(option, np.generic) else option)
            if (key := option_key(option)) in seen:
                raise ValueError(f"The option {option!r} is listed twice in a Choice. Remove one.")
            seen.add(key)
        if not options:
            raise ValueError("A Choice needs at least one option.")
        object.__setattr__(self, "choices", tuple(options))


def option_key(option: Any) -> Any:
    """A hashable key that is equal for the same option. 1, 1.0 and True are three options."""
    if isinstance(option, np.generic):
        option = option.item()
    if isinstance(option, float) and math.isnan(option):
        return float, "nan"
    if isinstance(option, list | tuple):
        return type(option), tuple(option_key(item) for item in option)
    if isinstance(option, dict):
        return dict, frozenset((option_key(key), option_key(item)) for key, item in option.items())
    try:
        hash(option)
    except TypeError:
        return object, id(option)
    return type(option), option


Parameter = Float | Int | Choice
