"""Splits a simulator's output into lines and fields, and reads a number only as a whole."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from peano_tell._text.decoding import without_colours
from peano_tell._text.numbers import (
    OVERFLOW,
    has_suffix,
    is_overflow,
    may_scale,
    parse_number,
    parse_suffixed,
)

TAKE_LAST = "Be more exact, or take the last match with --last."
NO_RESULT = r"(?i:fail|error|diverg|abort|undef|invalid|unknown|not\b|n/?a\b|none\b|null\b|nan\b|\*{3}|-{2})"
# "Final drag" is the drag again, where "pressure drag" is another quantity.
SAME_QUANTITY = r"(?i:info|debug|warning|final|converged|corrected|updated|revised|new|last|the)"
DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[ed][+-]?\d+)?", re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:[,'_\u2019\s]\d{3})+(?:[.,]\d+)?|(?:\.\d{3})+,\d+)")

_LONGEST_FIELD = 2000  # keeps the time of a match short
# A quoted number is one word, and so is one with the narrow blanks that part thousands.
_WORD = re.compile(r'"[-+\d.,]+"|(?:[^\s;=,]|(?<=\d)[\xa0\u2009\u202f](?=\d{3})|,(?!"))+')
_EMPTY_CELL = re.compile(r"(?:^|(?<=[,;]))(?=[ \t]*[,;])")
_REAL = r"\d*\.\d+(?:[ed][+-]?\d\d)?"
_TOUCHING = re.compile(
    rf"[+-]?(?:\d+|{_REAL})(?:-{_REAL})+|[+-]?{_REAL}-\d+|[+-]?\d*\.\d{{3,}}\.\d[-+\d.ed]*"
    rf"|[+-]?\d*\.\d+[ed][+-]\d\d{_REAL}\S*|[-+\d.ed]*\d\*{{3,}}[-+\d.ed*]*|\*{{3,}}-?\d[-+\d.ed*]*",
    re.IGNORECASE,
)
# Fortran drops the letter of a long exponent. After two digits or more, that is a multiple of three.
_NO_EXPONENT = re.compile(r"[+-]?\d{2,}\.\d+[+-](\d{3})")
_GOES_ON = re.compile(
    r"""[ \t]*[x\xd7*\xb7][ \t]*(?:10[ \t]*(?:\^|\*\*|[\u207b\xb9\xb2\xb3\u2070-\u2079])|1(?:\.0*)?e[+-]?\d)
    | \ +[eED][+-]\d+\b
    | [ \t]*[+-][ \t]*[\d.]+(?:e[+-]?\d+)?(?:[ij]|im)\b | j\b
    | (?:\(\d+\)|\ ?(?:\+/?-|\xb1)\ ?[\d.]+\))\ ?(?:[eE][+-]?\d+|[x\xd7*]\ ?10)  # after an uncertainty
    | \*\^-?\d+  # Mathematica
    | \ ?(?:h|min|m)\ ?[\d.]+\ ?(?:min|m|s)\b
    | \ (?:k|u|\xb5|[Mm]eg|thousand|million|billion)(?=[ \t]*$)""",
    re.VERBOSE | re.MULTILINE,
)
_UNIT_APART = re.compile(r" ([^\W\d_]+)\b(?!\s*[=:])")
_UNIT = re.compile(r" ?([^\W\d_]{1,12})(?![^\W_]|[ \t]*[=:])")
_SIGN_APART = re.compile(r"[=:][ \t]*[-\u2212] +\Z")
# MATLAB and Octave: "1.0e+03 *", and below it the numbers, perhaps in several blocks of columns.
_SCALED_ROW = r"-?[\dNI][-+\d. \tiNaIfn]*(?:\n|\Z)"
# Below rows that are indented, one that is not was printed by another statement.
_SCALED_ROWS = rf"(?:[ \t]*\n)*(?:(?:[ \t]+{_SCALED_ROW})+|(?:[ \t]*{_SCALED_ROW})+)"
_COLUMNS = r"(?:[ \t]*\n)* *Columns? \d.*\n"
_SCALED_BLOCK = re.compile(
    r"(?:(?:1(?:\.0+)?e[+-]\d+|\b10+(?:\.0+)?) *\*|Common scale factor is \S+)[ \t]*\n"
    rf"(?:{_COLUMNS})?{_SCALED_ROWS}(?:{_COLUMNS}{_SCALED_ROWS})*"
)


class Unreadable(Exception):
    """The output does not give the result beyond doubt. The message is the trial's reason for failing."""


class Quantity(float):
    """A number, and what shows which quantity it is."""

    unit = ""  # the word after it
    label: tuple[str, ...] = ()  # the name of its column or group, or the parts of its key
    source: "tuple[Output, Span] | None" = None  # where it was found, if not by its label


class Span(NamedTuple):
    """A line or a field, and where it starts in the output."""

    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def split(line: Span, whole: re.Pattern[str] | None = DECIMAL_COMMA) -> list[Span]:
    """Parted by blanks, semicolons, equals signs and commas, except in words that `whole` matches.

    In a line with a number, nothing between two commas or semicolons is a field too.
    """
    fields = []
    for word in _WORD.finditer(line.text):
        start = line.start + word.start()
        if "," not in word[0] or word[0][0] == word[0][-1] == '"' or (whole and whole.fullmatch(word[0])):
            fields.append(Span(word[0], start))
        else:
            fields += [Span(part[0], start + part.start()) for part in re.finditer("[^,]+", word[0])]
    empty = [Span("", line.start + cell.start()) for cell in _EMPTY_CELL.finditer(line.text)]
    if empty and any(
        re.match(r'"?[-+\u2212]?\.?\d', each.text) or looks_numeric(each.text) for each in fields
    ):
        fields = sorted(fields + empty, key=lambda field: field.start)
    return fields


def fields_of(line: str) -> list[str]:
    return [field.text for field in split(Span(line, 0))]


def looks_numeric(field: str) -> bool:
    return parse_number(field) is not None or DECIMAL_COMMA.fullmatch(field) is not None or has_suffix(field)


def is_touching(field: str) -> bool:
    """Whether it is two numbers with no blank between them, as from fixed columns that are too narrow."""
    if long := _NO_EXPONENT.fullmatch(field):
        return int(long[1]) % 3 != 0 or len(field.lstrip("+-").partition(".")[0]) > 3
    return parse_number(field) is None and _TOUCHING.fullmatch(field[:_LONGEST_FIELD]) is not None


def is_damaged_number(field: str) -> bool:
    return is_overflow(field) or is_touching(field) or GROUPED.fullmatch(field) is not None


def number_in(field: str, suffixes: str | None = None) -> float:
    if is_touching(field):
        raise Unreadable(f'The output has columns that touch, in "{field[:60]}". Print blanks between them.')
    token = field[1:-1] if len(field) > 1 and field[0] == field[-1] == '"' else field
    try:
        if (number := parse_number(token)) is not None or (
            number := parse_suffixed(token, suffixes)
        ) is not None:
            return number
    except ValueError as error:
        raise Unreadable(f"The output is ambiguous: {error}") from None
    if not token.strip():
        raise Unreadable("The output has an empty cell where a number belongs.")
    if is_overflow(token):
        raise Unreadable(f"The output has {OVERFLOW}.")
    if DECIMAL_COMMA.fullmatch(token) or GROUPED.fullmatch(token):
        raise Unreadable(
            f'The output is ambiguous: "{token}" could be one number or two. '
            "Print a decimal point, and nothing between the thousands."
        )
    raise Unreadable(f'The output has "{field[:60]}" where a number belongs.')


class Output:
    """All that was printed. What stands around a number may change its meaning, so each is read in place."""

    def __init__(self, text: str, suffixes: str | None, keep_colours: bool = False) -> None:
        self.text = text if keep_colours else without_colours(text)
        self.suffixes = suffixes

    def lines_from(self, start: int = 0) -> Iterator[Span]:
        """Those that are not empty."""
        while start < len(self.text):
            line = self.line_at(start)
            start = line.end + 1
            if line.text.strip():
                yield line

    def lines_above(self, start: int | None = None) -> Iterator[Span]:
        """Upwards from the line that begins at `start`, or from the end."""
        start = len(self.text) + 1 if start is None else start
        while start > 0:
            line = self.line_at(start - 1)
            start = line.start
            if line.text.strip():
                yield line

    def line_at(self, place: int) -> Span:
        start, end = self.text.rfind("\n", 0, place) + 1, self.text.find("\n", place)
        return Span(self.text[start : end if end >= 0 else None], start)

    def around(self, field: Span) -> str:
        """For a message."""
        line = self.line_at(field.start)
        return self.text[max(field.start - 30, line.start) : min(field.end + 30, line.end)].strip()

    def sequel(self, field: Span) -> str:
        """What follows the field and belongs to its number, such as " x 10^3"."""
        if found := _GOES_ON.match(self.text, field.end):
            return found[0]
        unit = self.suffixes and _UNIT_APART.match(self.text, field.end)
        return unit[0] if unit and may_scale(unit[1]) else ""

    def number(self, field: Span, *, sequel_is_known: bool = False) -> Quantity:
        number = Quantity(number_in(field.text, self.suffixes))
        number.source = self, field
        if (unit := _UNIT.match(self.text, field.end)) and not has_suffix(field.text):
            number.unit = unit[1]
        if bisect(self._scaled_blocks, field.start) % 2:
            raise Unreadable(
                "The numbers stand under a common scale factor, such as 1.0e+03 *, which hides their digits. "
                "Print them with fprintf('%.17g\\n', ...)."
            )
        before = self.text[max(field.start - 12, 0) : field.start]
        if _SIGN_APART.search(before) or (self.sequel(field) and not sequel_is_known):
            raise Unreadable(
                f'"{field.text}" is only part of a number in "{self.around(field)}". Print it as one word.'
            )
        return number

    @cached_property
    def _scaled_blocks(self) -> list[int]:
        """Their starts and ends, in turn."""
        if not re.search(r"\*[ \t]*\n", self.text) and "scale factor" not in self.text:
            return []
        return [edge for block in _SCALED_BLOCK.finditer(self.text) for edge in block.span()]


def labelled(number: float, *label: str) -> Quantity:
    """The number of a column or a key that was asked for by its name."""
    quantity = Quantity(number)
    quantity.unit, quantity.label = getattr(number, "unit", ""), label
    return quantity


def the_only(readings: Sequence[Sequence[float]], source: str, remedy: str) -> list[float]:
    """The numbers that all the readings agree on."""
    distinct = list(dict.fromkeys(" ".join(map(repr, reading)) for reading in readings))
    if len(distinct) > 1:
        raise Unreadable(
            f"The output is ambiguous: {source} could mean {distinct[0]} or {distinct[-1]}. {remedy}"
        )
    return list(readings[0])


def repeats(rest: str, number: float) -> bool:
    """Whether this text starts with the number again, perhaps rounded."""
    found = re.match(r"\s*([+-]?\d*\.?(\d*))(?:[eEdD]([+-]?\d{1,2}))?(?![\w.]|,\d)", rest)
    again = parse_number(found[0]) if found else None
    if found is None or again is None:
        return False
    decimals = len(found[2]) if "." in found[1] else 0
    return abs(again - number) <= (0.5001 * 10.0 ** (int(found[3] or 0) - decimals) if decimals else 0)


def overruled(line: str, number: float) -> Unreadable:
    return Unreadable(
        f'The output is ambiguous: it gives {number!r}, but also says "{line.strip()[:100]}". '
        "Print the result once, or give a --pattern that only the right line matches."
    )
