"""Splits a simulator's output into fields, and reads a field only as a whole."""

import re
from collections.abc import Sequence

from peano_tell._text.numbers import OVERFLOW, is_overflow, parse_number

TAKE_LAST = "Be more exact, or take the last match with --last."
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[ed][+-]?\d+)?", re.IGNORECASE)


class Unreadable(Exception):
    """The output does not give the result beyond doubt. The message is the trial's reason for failing."""


def fields_of(text: str) -> list[str]:
    """Parted by blanks, semicolons, commas and equals signs. 1,5 stays whole: it may be one number or two."""
    fields: list[str] = []
    for word in re.split(r"[\s;=]+", text):
        fields += [word] if _DECIMAL_COMMA.fullmatch(word) else filter(None, word.split(","))
    return fields


def looks_numeric(field: str) -> bool:
    return parse_number(field) is not None or _DECIMAL_COMMA.fullmatch(field) is not None


def number_in(field: str) -> float:
    if (number := parse_number(field)) is not None:
        return number
    if is_overflow(field):
        raise Unreadable(f"The output has {OVERFLOW}.")
    if _DECIMAL_COMMA.fullmatch(field):
        raise Unreadable(
            f'The output is ambiguous: "{field}" could be one number or two. Print a decimal point.'
        )
    raise Unreadable(f'The output has "{field[:60]}" where a number belongs.')


def the_only(readings: Sequence[Sequence[float]], source: str, remedy: str) -> list[float]:
    """The numbers that all the readings agree on."""
    distinct = list(dict.fromkeys(" ".join(map(repr, reading)) for reading in readings))
    if len(distinct) > 1:
        raise Unreadable(
            f"The output is ambiguous: {source} could mean {distinct[0]} or {distinct[-1]}. {remedy}"
        )
    return list(readings[0])
