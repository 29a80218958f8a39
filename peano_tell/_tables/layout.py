"""Finds the header and the rows of a table, and the delimiter of one in a text file."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from peano_tell._problems.problem import Problem
from peano_tell._tables.columns import Header
from peano_tell._tables.record import MAX_RECORDS
from peano_tell._text import headers
from peano_tell._text.headers import fold
from peano_tell._text.numbers import parse_number

MAX_LINES_ABOVE = 200
MAX_COLUMNS = 20_000
_DELIMITERS = ",;\t| "
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    delimiter: str
    header: Row
    rows: list[Row]
    above: Sequence[str] = ()  # the cells of the line above the header
    numbers_above: int = 0  # the lines above the header that look like another table's rows


def count_rows_of_numbers(lines: Iterable[str]) -> int:
    cells = (re.split(r"[\s,;|]+", line[:1000]) for line in lines)
    return sum(sum(parse_number(cell) is not None for cell in row) > 1 for row in cells)


def no_header(problem: Problem) -> ValueError:
    names = ", ".join((*problem.space.names[:10], *problem.objectives))
    return ValueError(f"line 1: No header was found. Add a row that names the columns: {names}.")


def _lines(text: str, lines_above: int) -> Iterator[str]:
    return itertools.islice(io.StringIO(text, newline=""), lines_above, None)


def _delimited_rows(text: str, delimiter: str, lines_above: int) -> Iterator[Row]:
    # Blanks after a closing quote are harmless, but would trip the strict reader.
    tidy = (
        re.sub(r'(?<=") +(?=[\r\n]|$)', "", line) if line.count('"') % 2 == 0 else line
        for line in _lines(text, lines_above)
    )
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = lines_above + 1
    try:
        for cells in reader:
            yield Row(start, cells)
            start = lines_above + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {start}: It is not valid CSV ({error}). Check its quotes.") from None


def _check_comment(number: int, comment: str, header: str) -> None:
    """Where files were joined, a comment may be the header of the rows below it."""
    ours, theirs = (
        [fold(word) for word in re.findall(r'[^\s,;|"]+', headers.without_comment_mark(line))]
        for line in (header, comment)
    )
    if ours != theirs and sorted(ours) == sorted(theirs):
        raise ValueError(f"line {number}: The columns change their order. Split the file there.")


def _rows_between_blanks(text: str, lines_above: int) -> Iterator[Row]:
    """An empty cell leaves no trace here, so a row must have a word for each name, or stand below them."""
    header, *lines = (line.rstrip() for line in _lines(text, lines_above))
    for number, line in enumerate(lines, lines_above + 2):
        if line.lstrip().startswith(("#", "%")):
            _check_comment(number, line, header)
    numbered = [
        (number, line)
        for number, line in enumerate(lines, lines_above + 2)
        if line
        and line.split() != header.split()
        and not headers.is_rule(line)
        and line.lstrip()[0] not in "#%"
    ]
    first = numbered[0][1] if len(numbered) > 1 else "0"
    if not re.search(r"(?<!\S)[-+.]?\d(?!/)", first) and headers.cells_under(header, first) is None:
        del numbered[0]  # the units of some columns, or the name of pandas' index
    tables = [headers.cells_under(header, line) for _, line in numbered]
    full = [table for table in tables if table is not None]
    names = full[0][0] if full else [word[0] for word in headers.header_words(header)]
    yield Row(lines_above + 1, names)
    # Rows may end early where only remarks follow.
    needed = len(names)
    while (
        full
        and needed
        and all(parse_number(cells[needed - 1]) is None for _, cells in full if cells[needed - 1 :])
    ):
        needed -= 1
    for (number, line), table in zip(numbered, tables, strict=True):
        words = [word[0].strip('"') for word in headers.words(line)]
        if table is not None and table[0] == names:
            yield Row(number, table[1])
        elif table is None and len(words) == needed < len(names):
            yield Row(number, words)
        else:
            raise ValueError(
                f"line {number}: It has {len(words)} cells, and the header has {len(names)}. Between "
                "blanks it is not clear which is which. Part the cells with commas or tabs."
            )


def _header_cells(line: str, delimiter: str) -> list[Sequence[str]]:
    """The ways to part a line."""
    if delimiter == " ":
        return [[word[0].strip('"') for word in way(line)] for way in (headers.header_words, headers.phrases)]
    try:
        return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _find_header(lines: Sequence[str], problem: Problem) -> tuple[str, int]:
    """The delimiter and the line that show the most of the problem's names."""
    best = (0, 0, ",", 0)
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            for cells in _header_cells(line, delimiter):
                likeness = Header(cells[:MAX_COLUMNS], problem).likeness()
                # A title may name the parameters too, with blanks between them.
                rank = (likeness, delimiter != " " and len(cells) > 1)
                if likeness and rank > best[:2]:
                    best = (*rank, delimiter, index)
    if not best[0]:
        raise no_header(problem)
    return best[2:]


def read_layout(text: str, problem: Problem) -> Layout:
    lines = [line[0] for line in itertools.islice(_LINE.finditer(text), MAX_LINES_ABOVE)]
    delimiter, lines_above = _find_header([line[:1_000_000] for line in lines], problem)
    if delimiter == " ":
        found = _rows_between_blanks(text, lines_above)
    else:
        found = _delimited_rows(text, delimiter, lines_above)
    header = next(found)
    above = lines[lines_above - 1].strip("\r\n").split(delimiter) if lines_above else []
    return Layout(
        delimiter, header, rows_of(header, found), above, count_rows_of_numbers(lines[:lines_above])
    )


def rows_of(header: Row, found: Iterable[Row]) -> list[Row]:
    """Those that hold something, each with one cell a column."""
    names = [fold(cell.lstrip("\ufeff")) for cell in header.cells]
    rows: list[Row] = []
    for row in found:
        filled = [cell for cell in row.cells if cell.strip()]
        if all(map(headers.is_rule, filled)):
            continue
        if len(filled) < len(names) and row.cells[0].startswith("# "):
            _check_comment(row.line, " ".join(filled), " ".join(header.cells))
            continue
        if fold(row.cells[0].lstrip("\ufeff")) == names[0] and list(map(fold, row.cells[1:])) == names[1:]:
            continue  # the header again, where files were joined
        # Several tabs between names only align them, and then the cells have slipped to the left.
        slipped = len(row.cells) < len(names) and any(
            c.strip() and not n for c, n in zip(row.cells[1:], names[1:], strict=False)
        )
        if slipped or any(cell.strip() for cell in row.cells[len(names) :]):
            raise ValueError(
                f"line {row.line}: It has {len(row.cells)} cells, and the header has {len(names)}. "
                "Put one delimiter between cells. If numbers have decimal commas, use semicolons."
            )
        if len(rows) == MAX_RECORDS:
            raise ValueError(f"line {row.line}: At most {MAX_RECORDS:,} rows are read. Split the file.")
        rows.append(Row(row.line, row.cells[: len(names)] + [""] * (len(names) - len(row.cells))))
    return rows
