"""Reads a result by its line and field."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

from peano_tell._simulator.readers.column import is_row
from peano_tell._simulator.readers.fields import (
    DECIMAL_COMMA,
    GROUPED,
    Output,
    Span,
    Unreadable,
    is_damaged_number,
    is_touching,
    looks_numeric,
    number_in,
    split,
)
from peano_tell._text import headers
from peano_tell._text.spelling import quoted

_ROWS_TO_HEADER = 10_000
_ROWS_TO_HEADER_IN_PASSING = 20
_LONGEST_ROW = 10_000  # a longer one is an array, not a row of a table
_ONE_NUMBER = re.compile(f"{DECIMAL_COMMA.pattern}|{GROUPED.pattern}", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(
    r"(?<=[=:]) *([+-]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?)(?![\w.]|\s+[-+.]?\d)"
    r"|\b([1-9]\d{0,2} 0\d\d[.,]\d+)"
)
_ARRAY = re.compile(r"\[([-+\d.e ]+)\]")


@dataclass(frozen=True)
class ByPosition:
    places: tuple[tuple[int | None, int], ...]  # line and field, from 1, or from -1 backwards
    suffixes: str | None = None

    @classmethod
    def of(cls, positions: Sequence[str | int], suffixes: str | None = None) -> "ByPosition":
        places = []
        for position in positions:
            if not (found := re.fullmatch(r"(?:(-?[1-9]\d*):)?(-?[1-9]\d*)", str(position).strip())):
                raise ValueError(
                    f"A position is FIELD or LINE:FIELD, counted from 1 or back from -1, not {position!r}."
                )
            places.append((int(found[1]) if found[1] else None, int(found[2])))
        return cls(tuple(places), suffixes)

    def __call__(self, text: str) -> list[float]:
        output = Output(text, self.suffixes)
        return [output.number(_find(output, line, field)) for line, field in self.places]


def _find(output: Output, line_number: int | None, number: int) -> Span:
    lines: Iterable[Span] = output.lines_from() if (line_number or number) > 0 else output.lines_above()
    if line_number is not None:
        lines = list(islice(lines, abs(line_number)))
        if len(lines) < abs(line_number):
            raise Unreadable(f"The output has no line {line_number}: there are {len(lines)}.")
        lines = lines[-1:]
    counted = 0
    for line in lines:
        reach = _ROWS_TO_HEADER_IN_PASSING if counted else _ROWS_TO_HEADER
        row = _Row(line, _neighbours(output, line, reach), number < 0)
        if (index := abs(number) - counted - 1) < len(row.fields):
            row.check_way_to(index)
            return row.fields[index]
        if is_row(line.text):
            row.check_whole()
        counted += len(row.fields)
    raise Unreadable(f"The output has no field {number}: there are {counted}.")


def _neighbours(output: Output, line: Span, reach: int) -> list[str]:
    """The lines that may show the columns of its table: the row above, the header, and the row below."""
    if len(line.text) > _LONGEST_ROW or (not is_row(line.text) and not re.search(r"[\t,;]", line.text)):
        return []
    found: list[str] = []
    for above in islice(output.lines_above(line.start), reach):
        if len(above.text) > _LONGEST_ROW:
            break
        if not headers.is_rule(above.text):
            if not (within := is_row(above.text)) or not found:
                found.append(above.text)
            if not within:
                break
    below = next(output.lines_from(line.end + 1), None)
    return found + ([below.text] if below and len(below.text) <= _LONGEST_ROW and is_row(below.text) else [])


class _Row:
    """A line's fields in the order of counting, and the signs that a count may land in another column."""

    def __init__(self, line: Span, neighbours: Sequence[str], backwards: bool) -> None:
        self._line, self._neighbours, self._backwards = line, neighbours, backwards
        # Beside a line of comma-separated cells, 50,1 is two numbers.
        self._is_csv = not re.search(r"[\s;=]", line.text.strip()) and any(
            ", " not in other and not _ONE_NUMBER.search(other) for other in self._peers(",")
        )
        whole = _ONE_NUMBER if self._peers(";") or self._peers("\t") else DECIMAL_COMMA
        self.fields = self._in_order(split(line, None if self._is_csv else whole))

    def _peers(self, delimiter: str) -> list[str]:
        count = _masked(self._line.text).count(delimiter)
        return [
            other for other in map(_masked, self._neighbours) if count and other.count(delimiter) == count
        ]

    def _in_order(self, fields: list[Span]) -> list[Span]:
        """With the empty cells that only neighbours reveal: tabs also align, and commas also end lines."""
        text = _masked(self._line.text)
        for delimiter in ",;\t" if re.search(r"(?<![^\s,;\"])[-+\u2212]?\.?\d", self._line.text) else "":
            peers, start = [other.split(delimiter) for other in self._peers(delimiter)], self._line.start
            for column, cell in enumerate(cells := text.split(delimiter)):
                in_doubt = delimiter == "\t" or column == len(cells) - 1
                if in_doubt and not cell.strip() and any(peer[column].strip(" #%") for peer in peers):
                    fields = [*fields, Span("", start)]
                start += len(cell) + 1
        return sorted(fields, key=lambda field: field.start, reverse=self._backwards)

    def check_way_to(self, index: int) -> None:
        self._check_touching(index)
        self._check_separators(index)
        if _passes_padded_bracket(self._line.text, self._passed(index)):
            raise Unreadable(
                f"The output is ambiguous: in {quoted(self._line.text.strip())} a bracket is a field or not, "
                "as the numbers' signs and sizes change. Print them without brackets, as print(*array) does."
            )
        if self._has_doubtful_gap(index) or self._has_other_width(index) or self.has_moved(index):
            raise self._doubt()

    def check_whole(self) -> None:
        """Before the count goes on in the next line."""
        self._check_touching(len(self.fields))
        turned = _Row(self._line, self._neighbours, not self._backwards)
        if any(row.has_moved(len(self.fields) - 1) for row in (self, turned)):
            raise self._doubt()

    def _doubt(self) -> Unreadable:
        return Unreadable(
            f"The output is ambiguous: {quoted(self._line.text.strip())} seems to have a cell too few or "
            "too many, so the position may lie in another column. Print every cell, or use --column."
        )

    def _check_touching(self, index: int) -> None:
        passed = (field.text for field in reversed(self.fields[:index]))
        for field in takewhile(lambda text: looks_numeric(text) or is_damaged_number(text), passed):
            if is_touching(field):
                number_in(field)

    def _check_separators(self, index: int) -> None:
        """Counting 1,234.5 as one field or as two must not give different numbers."""
        field, line = self.fields[index], self._line
        for spaced in _SPACED_THOUSANDS.finditer(line.text):
            start, end = spaced.span(spaced.lastindex or 0)
            if start <= field.start - line.start < end:
                number_in(line.text[start:end])
        joined = self._in_order(split(line, _ONE_NUMBER))
        if self._is_csv or len(joined) == len(self.fields) or index >= len(joined):
            return
        other = joined[index]
        if other != field and (not other.text or looks_numeric(other.text) or GROUPED.fullmatch(other.text)):
            number_in(next(each.text for each in joined if each not in self.fields))

    def _passed(self, index: int) -> str:
        """The text between the end of the line where counting starts and the field."""
        field, line = self.fields[index], self._line
        return (
            line.text[field.end - line.start :] if self._backwards else line.text[: field.start - line.start]
        )

    def _has_doubtful_gap(self, index: int) -> bool:
        text, passed = self._line.text, self._passed(index)
        # With no other row to tell, two tabs are for the looks only if all cells are parted so.
        gaps = re.findall(r"\t[ \t]*", text.strip())
        if "\t\t" not in passed.strip(" ").lstrip("\t" if not self._backwards else "") or self._peers("\t"):
            return False
        numbers_only = all(looks_numeric(field.text) for field in self.fields)
        fits = any(len(headers.header_words(other)) == len(self.fields) for other in self._neighbours)
        return numbers_only and not fits and (len(gaps) == 1 or len(set(gaps)) > 1)

    def _has_other_width(self, index: int) -> bool:
        """Whether a header shows that the row was cut short, or that commas stand inside its numbers."""
        text = self._line.text
        header = next((other for other in self._neighbours if not is_row(other)), None)
        if header is None or not is_row(text):
            return False
        delimiter = ";" if ";" in text else ","
        if delimiter in text and delimiter in header and f"{delimiter} " not in header:
            cells, names = (
                re.sub(r'"[^"]*"|\[[^\[\]]*\]|\([^()]*\)', "x", line).strip().split(delimiter)
                for line in (text, header)
            )
            filled_cells, filled_names = (len(each) - (not each[-1]) for each in (cells, names))
            return filled_cells > len(names) or (self._backwards and len(cells) < filled_names)
        return False

    def has_moved(self, index: int) -> bool:
        """Whether the row has fewer words than its table has columns, and the count has slipped."""
        text, cells = self._line.text, headers.words(self._line.text)
        if len(cells) != len(self.fields) or not is_row(text):
            return False
        if (
            cells[0][0][0].isalpha()
            and not looks_numeric(cells[0][0])
            and any(map(_starts_with_number, self._neighbours))
        ):
            return False  # a labelled result below a table
        widths = [len(headers.header_words(other)) for other in self._neighbours]
        for other, width in zip(self._neighbours, widths, strict=True):
            columns = headers.header_words(other)
            is_header, is_confirmed = not is_row(other), widths.count(width) > 1
            names_have_blanks = is_header and not is_confirmed and len(headers.phrases(other)) == len(cells)
            if width <= len(cells) or names_have_blanks:
                continue
            if len(cells) == 1 and not (is_header and len(widths) == 1):
                continue  # a result below a table
            if is_header and len(text.split(" ")) == width and not text.startswith(" "):
                return self._passed(index).count(" ") != index  # parted by single blanks
            places = [_place_among(columns, cell, is_header and "  " in other) for cell in cells]
            if self._backwards:
                places = [None if place is None else width - 1 - place for place in reversed(places)]
            if is_header and not is_confirmed and "  " not in other.strip():
                continue  # a sentence
            in_line = None not in places and len(set(places)) == len(places)
            reaches_end = columns[-1].end() == cells[-1].end() and "  " in text
            if places[index] != index and (reaches_end or (is_header and (in_line or is_confirmed))):
                return True
        return False


def _starts_with_number(line: str) -> bool:
    return looks_numeric(line.split()[0])


def _passes_padded_bracket(line: str, passed: str) -> bool:
    """NumPy gives all cells one width, and puts a blank inside a bracket only if a number needs the room."""
    for array in _ARRAY.findall(line):
        width, rest = divmod(len(array) + 1, len(array.split()) or 1)
        cells = [array[start : start + width - 1] for start in range(0, len(array), width)]
        if not rest and all(len(cell.split()) == 1 for cell in cells):
            for bracket, edge in (("[", 0), ("]", -1)):
                if bracket in passed.split() and array[edge] == " " and any(c[edge] != " " for c in cells):
                    return True
    return False


def _place_among(columns: Sequence[re.Match[str]], cell: re.Match[str], loosely: bool) -> int | None:
    """The column that ends or starts where the cell does, or else the only one that it overlaps."""
    ends = [place for place, column in enumerate(columns) if column.end() == cell.end()]
    starts = [place for place, column in enumerate(columns) if column.start() == cell.start()]
    overlaps = [place for place, c in enumerate(columns) if c.start() < cell.end() and cell.start() < c.end()]
    return next(iter(ends or starts or (overlaps if loosely and len(overlaps) == 1 else ())), None)


def _masked(line: str) -> str:
    """Without the delimiters that stand in quotes."""
    return re.sub(r'"[^"]*"', lambda cell: "x" * len(cell[0]), line)
