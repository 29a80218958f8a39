"""Finds a CSV file's delimiter, header and rows."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from peano_tell._problems.problem import Problem
from peano_tell._tables.columns import Header, fold
from peano_tell._tables.record import MAX_RECORDS

_DELIMITERS = ",;\t| "
_MAX_LINES_ABOVE = 200
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    delimiter: str
    header: Row
    rows: list[Row]


def _rows(text: str, delimiter: str, lines_above: int) -> Iterator[Row]:
    lines = itertools.islice(io.StringIO(text, newline=""), lines_above, None)
    # Blanks after a closing quote are harmless, but would trip the strict reader.
    tidy = (re.sub(r'(?<=") +(?=[\r\n]|$)', "", line) if line.count('"') % 2 == 0 else line for line in lines)
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = lines_above + 1
    try:
        for cells in reader:
            yield Row(start, cells)
            start = lines_above + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {start}: It is not valid CSV ({error}). Check its quotes.") from None


def _find_header(text: str, problem: Problem) -> tuple[str, int]:
    """The delimiter and the line that show the most of the problem's names."""
    best = (0, 0, ",", 0)
    for index, line in enumerate(itertools.islice(_LINE.finditer(text), _MAX_LINES_ABOVE)):
        for delimiter in _DELIMITERS:
            try:
                cells = next(csv.reader([line[0]], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                continue
            likeness = Header(cells[:20_000], problem).likeness()
            # A title may name the parameters too, with blanks between them.
            rank = (likeness, delimiter != " ")
            if likeness and rank > best[:2]:
                best = (*rank, delimiter, index)
    if not best[0]:
        names = ", ".join((*problem.space.names[:10], problem.objective))
        raise ValueError(f"line 1: No header was found. Add a row that names the columns: {names}.")
    return best[2:]


def read_layout(text: str, problem: Problem) -> Layout:
    delimiter, lines_above = _find_header(text, problem)
    found = _rows(text, delimiter, lines_above)
    header = next(found)
    if delimiter == " " and header.cells[0] == "#":
        del header.cells[0]
    names = [fold(cell.lstrip("\ufeff")) for cell in header.cells]
    rows: list[Row] = []
    for row in found:
        filled = [cell for cell in row.cells if cell.strip()]
        if not filled or (len(filled) < len(header.cells) and row.cells[0].startswith("# ")):
            continue
        if fold(row.cells[0].lstrip("\ufeff")) == names[0] and list(map(fold, row.cells[1:])) == names[1:]:
            continue  # the header again, where files were joined
        if any(cell.strip() for cell in row.cells[len(header.cells) :]):
            raise ValueError(
                f"line {row.line}: It has {len(row.cells)} cells, and the header has {len(header.cells)}. "
                "If numbers have decimal commas, part the cells with semicolons."
            )
        if len(rows) == MAX_RECORDS:
            raise ValueError(f"line {row.line}: At most {MAX_RECORDS:,} rows are read. Split the file.")
        rows.append(Row(row.line, row.cells + [""] * (len(header.cells) - len(row.cells))))
    return Layout(delimiter, header, rows)
