"""Reads a result from the column of a table that has its name."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from peano_tell._simulator.readers.fields import (
    NO_RESULT,
    SAME_QUANTITY,
    Output,
    Span,
    Unreadable,
    fields_of,
    is_damaged_number,
    labelled,
    looks_numeric,
    the_only,
)
from peano_tell._simulator.readers.iterations import Series, check_same_iteration, has_settled
from peano_tell._text import headers
from peano_tell._text.numbers import parse_number
from peano_tell._text.spelling import quoted

_DELIMITERS = ";|,\t"
_MAX_LINE = 100_000
_SUMMARY = re.compile(r"[\s|\"]*(?:mean|average|avg|std|sum|min|max)[\s|\",;:]", re.IGNORECASE)
_LOG_LABEL = re.compile(r"elapsed|(?:cpu|wall|run)?time|cpu|exit|iterations|steps|\w+:", re.IGNORECASE)
_ELLIPSES = re.compile(r"\s*(?:\.{2,3}\s*)+")  # for the rows that pandas leaves out
_UNIT = re.compile(r"\D{1,3}|.*[/^].*")


@dataclass(frozen=True)
class ByColumn:
    names: tuple[str, ...]
    last: bool
    suffixes: str | None = None
    objective_count: int = 1

    @classmethod
    def of(
        cls, names: Sequence[object], last: bool, suffixes: str | None = None, objective_count: int = 1
    ) -> "ByColumn":
        for name in names:
            if not isinstance(name, str) or not name.strip():
                raise ValueError(
                    f"A column is given by its name, not as {name!r}. For a number, use position."
                )
        return cls(tuple(str(name).strip() for name in names), last, suffixes, objective_count)

    def __call__(self, text: str) -> list[float]:
        output, numbers, series = Output(text, self.suffixes), [], []
        for name in self.names:
            tables = list(_headers_with(output, name))
            if not tables:
                raise Unreadable(f'The output has no table with a column "{name}".')
            readings = []
            for header in tables[-1:] if self.last else tables:
                if not (rows := rows_below(output, header)):
                    raise Unreadable(f'The table with the column "{name}" has no row of numbers.')
                readings += [[number_under(output, header, name, row)] for row in rows[-self.last :]]
            numbers += the_only(readings, f'the column "{name}"', "Take its last row with --last.")
            if self.last and self.objective_count > 1:
                settled = has_settled(tables, partial(_last_number, output, name))
                series.append(Series(f'the column "{name}"', [header.start for header in tables], settled))
        check_same_iteration(series)
        return numbers


def _last_number(output: Output, name: str, header: Span) -> list[float]:
    return [number_under(output, header, name, row) for row in rows_below(output, header)[-1:]]


def _places(names: Sequence[str], name: str) -> list[int]:
    """Of the columns with this name: as it is written, or else in any letter case and with any unit."""
    for simplify in (str.strip, headers.without_unit, lambda text: headers.fold(headers.without_unit(text))):
        if places := [place for place, other in enumerate(names) if simplify(other) == simplify(name)]:
            return places if name == headers.without_unit(name) or simplify is str.strip else []
    return []


def _delimited(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _delimiter(header: str) -> str | None:
    outside = re.sub(r'"[^"]*"|\[[^\[\]]*\]|\([^()]*\)', "", header).strip()
    return next((delimiter for delimiter in _DELIMITERS if delimiter in outside), None)


def has_column(header: str, name: str) -> bool:
    if (delimiter := _delimiter(header)) is not None:
        ways = [_delimited(headers.without_comment_mark(header), delimiter)]
    else:
        ways = [
            [name[0].strip('"') for name in way(header)] for way in (headers.phrases, headers.header_words)
        ]
    if delimiter in (None, "\t"):
        ways.append(re.sub("[()]", " ", header).split())
    return any(_places(names, name) for names in ways)


def _headers_with(output: Output, name: str) -> Iterator[Span]:
    """Those with rows below, and any that repeats one of them: its table may have been cut short."""
    seen, end = set(), -1
    for found in re.finditer(re.escape(re.split(r"[\s_]", name.strip())[0]), output.text, re.IGNORECASE):
        if found.start() > end:
            line = output.line_at(found.start())
            end = line.end
            if len(line.text) > _MAX_LINE or "=" in line.text or not has_column(line.text, name):
                continue
            if line.text in seen or next(_rows(output, line), None):
                seen.add(line.text)
                yield line


def is_row(line: str) -> bool:
    """Whether it could be a table's row of numbers, with a label or a state in some of its cells."""
    fields = [field.strip('"()') for field in fields_of(line.replace("|", " "))]
    count = sum(looks_numeric(field) or is_damaged_number(field) for field in fields)
    return count > 0 and 2 * count >= len(fields) and "=" not in line


def _rows(output: Output, header: Span) -> Iterator[Span]:
    delimiter, is_first, interrupted = _delimiter(header.text), True, False
    width = len(_delimited(header.text, delimiter)) if delimiter else 0
    steps, after_remark = list[float](), False
    for line in output.lines_from(header.end + 1):
        text = line.text
        if headers.is_rule(text) or _ELLIPSES.fullmatch(text) or text.lstrip().startswith(("#", "%")):
            if text.strip() != header.text.strip():
                continue
            return
        if text == header.text:
            return
        if delimiter and delimiter in text and len(_delimited(text, delimiter)) == width:
            cells = _delimited(text, delimiter)
            fits = not any(cells) or any(looks_numeric(cell) or is_damaged_number(cell) for cell in cells)
            fits |= not is_first and all(re.match(NO_RESULT, cell) for cell in cells if cell)
        else:
            fits = not delimiter and headers.cells_under(header.text, text) is not None and _has_value(text)
        if not is_first and _SUMMARY.match(text):
            return
        if fits or text == '""' or (is_row(text) and (not interrupted or _is_damaged(text))):
            if _continues(steps, line, after_remark):
                yield line
            after_remark = False
        elif is_first and belongs_to_header(header.text, text):
            if any(headers.has_scale(f"({unit}") for unit in re.split(r"[(\[,;\t]| {2}", text)):
                raise Unreadable(
                    f"The table has a scale factor in {quoted(text.strip())}. Print the numbers in full."
                )
        elif is_first or _starts_table(output, line):
            return
        else:
            interrupted = after_remark = True  # by a line of the log; the table may go on below it
        is_first = False


def _continues(steps: list[float], row: Span, after_remark: bool) -> bool:
    """Whether a line with a row's shape is one, by the first column, whose numbers `steps` collects."""
    first, *rest = fields_of(row.text.replace("|", " ")) or [""]
    if not rest or not (first[:1].isalpha() or parse_number(first) is not None):
        return True
    if (step := parse_number(first)) is not None:
        starts_anew = after_remark and steps and step < steps[-1] and steps == sorted(steps)
        if not starts_anew:
            steps.append(step)
            return True
    elif not steps or re.match(rf"{SAME_QUANTITY}\b|{NO_RESULT}", first):
        return True
    elif _LOG_LABEL.fullmatch(first):
        return False
    raise Unreadable(
        f"The output is ambiguous: {quoted(row.text.strip())} may or may not belong to the table above it. "
        "Write the table to a file of its own, or use --pattern."
    )


def _is_damaged(line: str) -> bool:
    return any(map(is_damaged_number, fields_of(line)))


def belongs_to_header(header: str, line: str) -> bool:
    """Whether the line has the columns' units, or the name of pandas' index."""
    cells = fields_of(line.replace("|", " "))
    if len(cells) == 1 and header.startswith("  "):
        return True
    is_marked = _delimiter(header) is not None or "  " in header.strip()
    return all(cell[:1] in "([" or (is_marked and _UNIT.fullmatch(cell)) for cell in cells)


def _has_value(line: str) -> bool:
    """Whether it is a row, also if its solver has put words where the numbers were."""
    first, *rest = line.split()
    return is_row(line) or (looks_numeric(first) and any(re.match(NO_RESULT, word) for word in rest))


def _starts_table(output: Output, line: Span) -> bool:
    """Whether it is the header of another table, and no remark between the rows of this one."""
    below = next((b for b in output.lines_from(line.end + 1) if not headers.is_rule(b.text)), None)
    if below is None or any(map(looks_numeric, fields_of(line.text))):
        return False
    if delimiter := _delimiter(line.text):
        return line.text.count(delimiter) == below.text.count(delimiter)
    stands_apart = ":" not in line.text and not output.line_at(line.start - 1).text.strip()
    is_marked = stands_apart or len(headers.phrases(line.text)) > 1
    return is_marked and headers.cells_under(line.text, below.text) is not None


def rows_below(output: Output, header: Span) -> list[Span]:
    return list(_rows(output, header))


def _cells(header: str, row: str) -> tuple[Sequence[str], Sequence[str]] | None:
    """The names and the row's cells, if there are as many of each."""
    if (delimiter := _delimiter(header)) is not None:
        names = _delimited(headers.without_comment_mark(header), delimiter)
        cells = _delimited(row, delimiter)
        if len(names) == len(cells) and "(" not in row[:_MAX_LINE].partition('"')[0]:
            return names, cells
        if delimiter != "\t":
            return (names, cells) if len(names) == len(cells) else None
    if "(" in row:  # OpenFOAM's vectors
        header, row = (re.sub("[()]", " ", line) for line in (header, row))
    return headers.cells_under(header, row)


def number_under(output: Output, header: Span, name: str, row: Span) -> float:
    table = _cells(header.text, row.text)
    if table is None:
        raise Unreadable(
            f"The row {quoted(row.text.strip())} does not have one cell for each name in "
            f"{quoted(header.text.strip())}. A cell may be empty, or two may touch."
        )
    names, cells = table
    if not (places := _places(names, name)):
        raise Unreadable(f'The output has no column "{name}", only {quoted(", ".join(names))}.')
    if headers.has_scale(full := names[places[0]]) and full != name:
        raise Unreadable(
            f'The column "{full}" has a scale factor. To take it as printed, give that whole name.'
        )
    fields = [Span(cells[place], row.start + max(row.text.find(cells[place]), 0)) for place in places]
    readings = [[output.number(field, sequel_is_known=True)] for field in fields]
    number = the_only(readings, f'the name "{name}"', "Several columns have it: use --position.")[0]
    return labelled(number, name)
