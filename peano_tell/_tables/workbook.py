"""Finds a table in an .xlsx workbook."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from peano_tell._problems.problem import Problem
from peano_tell._tables.columns import Header
from peano_tell._tables.decimals import Stored
from peano_tell._tables.layout import (
    MAX_COLUMNS,
    MAX_LINES_ABOVE,
    Layout,
    Row,
    count_rows_of_numbers,
    no_header,
    rows_of,
)
from peano_tell._text.spelling import suggestion

_MAX_UNPACKED_MEGABYTES = 512


def _cell(value: object) -> str:
    if type(value) in (int, float):
        return Stored(repr(value))
    return "" if value is None else str(value)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield Row(number, [_cell(value) for value in values[:MAX_COLUMNS]])


def _layout(book: Any, problem: Problem, name: str | None) -> Layout:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None and name not in sheets:
        raise ValueError(f'It has no sheet "{name}". {suggestion(name, sheets)}')
    found = []
    for title in sheets if name is None else [name]:
        top = list(itertools.islice(_rows(sheets[title]), MAX_LINES_ABOVE))
        ranks = [Header(row.cells, problem).likeness() for row in top]
        if any(ranks):
            found.append((max(ranks), title, top[: ranks.index(max(ranks)) + 1]))
    if not found:
        raise no_header(problem)
    best = [each for each in found if each[0] == max(rank for rank, _, _ in found)]
    if len(best) > 1:
        raise ValueError(
            f"The sheets {', '.join(title for _, title, _ in best)} each have a table. Name one with --sheet."
        )
    _, title, (*above, header) = best[0]
    below = itertools.islice(_rows(sheets[title]), header.line, None)
    # A remark to the right of the table shifts no cell here.
    rows = (Row(row.line, (row.cells + [""] * len(header.cells))[: len(header.cells)]) for row in below)
    numbers_above = count_rows_of_numbers(" ".join(row.cells) for row in above)
    return Layout("", header, rows_of(header, rows), above[-1].cells if above else (), numbers_above)


def read_workbook(data: bytes, problem: Problem, sheet: str | None) -> Layout:
    try:
        import openpyxl
    except ImportError:
        raise ImportError('Reading a workbook needs openpyxl: pip install "peano-tell[xlsx]".') from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_MEGABYTES * 2**20:
                raise ValueError(f"Unpacked it is over {_MAX_UNPACKED_MEGABYTES} MB. Save the sheet as CSV.")
            return _layout(
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), problem, sheet
            )
    except ValueError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(
            f"It is no .xlsx workbook, or is damaged ({error}). Save it as .xlsx or CSV."
        ) from None
