"""Reads a result through regular expressions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from peano_tell._simulator.readers.fields import (
    TAKE_LAST,
    Unreadable,
    fields_of,
    looks_numeric,
    number_in,
    the_only,
)

_NUMBER_GOES_ON = re.compile(r"\.?\d|\.?[edq][+-]?\d|[+-]\d{3}|,\d|\.#", re.IGNORECASE)
_NUMBER_BEGAN = re.compile(r"(?:[\d.]|(?<![\w-])-|\d[edq][+-]?|\d[-+,])\Z", re.IGNORECASE)
_NEXT_FIELD = re.compile(r"[\s=:]*(\S*?)[,;]?(?=\s|\Z)")
_INSIDE_NAME = re.compile(r"(?<=[^\W\d])\w")


@dataclass(frozen=True)
class ByPattern:
    patterns: tuple[re.Pattern[str], ...]
    last: bool

    @classmethod
    def of(cls, patterns: Sequence[str], last: bool) -> "ByPattern":
        try:
            return cls(tuple(re.compile(pattern, re.MULTILINE) for pattern in patterns), last)
        except re.error as error:
            raise ValueError(f"The pattern {error.pattern!r} is not a regular expression: {error}.") from None

    def __call__(self, text: str) -> list[float]:
        numbers = []
        for pattern in self.patterns:
            # Without a group, CD must not match CD0, whose 0 would pass for the number.
            matches = [
                found
                for found in pattern.finditer(text)
                if pattern.groups or not _INSIDE_NAME.match(text, found.end())
            ]
            if not matches:
                raise Unreadable(f'Nothing in the output matches the pattern "{pattern.pattern}".')
            readings = [_captured(text, found) for found in (matches[-1:] if self.last else matches)]
            numbers += the_only(readings, f'the pattern "{pattern.pattern}"', TAKE_LAST)
        return numbers


def _captured(text: str, found: re.Match[str]) -> list[float]:
    """The groups' numbers or, without a group, the number that follows the match."""
    if found.re.groups:
        spans = [found.span(group + 1) for group in range(found.re.groups) if found[group + 1] is not None]
    else:
        following = _NEXT_FIELD.match(text, found.end())
        spans = [following.span(1)] if following else []
        if following and "\n" in following[0]:  # Fortran wraps a long line, but a log line is no value
            line = text[following.start(1) : following.start(1) + 1000].partition("\n")[0]
            if not all(map(looks_numeric, fields_of(line))):
                raise Unreadable(f'No number follows "{found[0]}" on its line, or alone on the next.')
    numbers = []
    for start, end in spans:
        numbers.append(number_in(field := text[start:end]))
        # Beside a comma, a number with a decimal point of its own is whole.
        after, before = text[end : end + 5], text[max(start - 3, 0) : start]
        if (
            "." in field
            or any(end + 1 == other for other, _ in spans)
            or any(start - 1 == e for _, e in spans)
        ):
            after, before = after.partition(",")[0], before.rpartition(",")[2]
        cut_short = not field[-1].isspace() and _NUMBER_GOES_ON.match(after)
        if cut_short or (field[0] in "0123456789." and _NUMBER_BEGAN.search(before) and before != "..."):
            whole = text[max(start - 12, 0) : end + 12].strip().replace("\n", " ")
            raise Unreadable(
                f'The pattern takes "{field}", which is only part of a number in "{whole}". Use (\\S+).'
            )
    return numbers
