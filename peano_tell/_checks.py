"""Checks of single numbers, with errors that name the argument."""

import math
import os
from numbers import Integral, Real
from typing import Any


def finite_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}.")
    return number


def whole_number(name: str, value: object, least: int | None = None, most: int | None = None) -> int:
    """`value` as an int. A float such as 3.0 counts, because arrays and files hold integers that way."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
    elif (real := finite_number(name, value)).is_integer():
        number = int(real)
    else:
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    if least is not None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}.")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most}, not {number}.")
    return number


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def as_list(given: Any) -> list[Any]:
    """An option that may be given once, or as a list."""
    return [given] if isinstance(given, str | int | os.PathLike) else list(given)
