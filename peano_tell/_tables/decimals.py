"""Numbers in a table, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from decimal import Decimal

from peano_tell._text.numbers import parse_number
from peano_tell._text.spelling import quoted

_OTHER = {".": ",", ",": "."}
# The typographic minus, and the full-width forms that East Asian keyboards give.
_PLAIN = {0x2212: ord("-")} | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '\u2019\xa0\u202f\u2009]\d{3})+(?:[.,]\d+)?")
# By the mark between the thousands. A single mark with no decimals may be a decimal mark as well.
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{_OTHER[mark]}]\d*)?") for mark in ".,"
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WHOLE = re.compile(r"[+-]?\d{1,30}(?:\.0*)?")


class Stored(str):
    """A cell that a workbook holds as a number, so that its point is beyond doubt."""


def _clean(cell: str) -> str:
    text = cell.strip().lstrip("'").translate(_PLAIN)
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that this number shows beyond doubt."""
    if _EITHER_WAY.fullmatch(text):
        return None
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(text):
            return _OTHER[mark]
    return "," if "," in text else "." if "." in text else None


class Decimals:
    """Reads a table's numbers. What 1,234 means is settled by the others, or not at all."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        marks = {_decimal_mark(_clean(cell)) for cell in cells if not isinstance(cell, Stored)} - {None}
        # Spreadsheets part cells with semicolons where the comma is the decimal mark.
        self._marks = marks or {";": {","}, "": set()}.get(delimiter, {"."})  # a workbook has no delimiter

    def read(self, cell: str, *, whole: bool = False) -> float | int:
        """The number, as an int if it is written as one: a float would lose digits of a large integer."""
        text = _clean(cell)
        mark: str | None
        if isinstance(cell, Stored):
            mark = None
        elif either := _EITHER_WAY.fullmatch(text):
            mark = either[1]
            if whole and not text.endswith("000"):  # as a decimal it would not be whole
                mark = _OTHER[either[1]]
            elif self._marks != {mark}:
                raise ValueError(
                    f'"{cell.strip()}" could mean {text.replace(",", ".")} or {text.replace(either[1], "")}. '
                    "Write all numbers with the same decimal mark, and none between the thousands."
                )
        else:
            mark = _decimal_mark(text)
        if mark is not None and (_OTHER[mark] not in text or _GROUPED[_OTHER[mark]].fullmatch(text)):
            text = text.replace(_OTHER[mark], "").replace(mark, ".")
        if (number := parse_number(text)) is None:
            raise ValueError(
                f"{quoted(cell.strip())} is not a number. Write it without a unit, or NaN for a failure."
            )
        return int(Decimal(text)) if abs(number) > 2**53 and _WHOLE.fullmatch(text) else number
