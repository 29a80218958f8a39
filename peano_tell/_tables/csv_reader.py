"""Reads evaluations from CSV."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem
from peano_tell._space import Choice, Int
from peano_tell._tables.columns import Columns, Header, fold, unprotect
from peano_tell._tables.csv_layout import Layout, Row, read_layout
from peano_tell._tables.decimals import Decimals
from peano_tell._tables.record import Record, usable_id
from peano_tell._text.spelling import quoted, suggestion
from peano_tell._text.values import option_texts

_FAILED = {"failed", "fail"}
_NOT_EVALUATED = {"pending", "cancelled", "running", "waiting"}


class _Options:
    """Finds a choice by its exact text, or else as a spreadsheet may have rewritten it."""

    def __init__(self, parameter: Choice) -> None:
        self._exact = dict(zip(option_texts(parameter), parameter.choices, strict=True))
        self._alike: dict[object, list[Any]] = defaultdict(list)
        for text, option in self._exact.items():
            self._alike[option if type(option) in (int, float) else fold(text)].append(option)

    def read(self, cell: str, decimals: Decimals) -> Any:
        for text in (unprotect(cell), cell, cell.strip()):
            if text in self._exact:
                return self._exact[text]
        alike = self._alike.get(fold(unprotect(cell)), [])
        with suppress(ValueError):
            alike = alike or self._alike.get(decimals.read(cell), [])
        if len(alike) != 1:
            raise ValueError(f"{quoted(cell)} is not one of its choices. {suggestion(cell, self._exact)}")
        return alike[0]


class _Reader:
    def __init__(self, problem: Problem, layout: Layout, columns: Columns) -> None:
        self._space, self._columns, self._names = problem.space, columns, layout.header.cells
        declared = list(zip(columns.parameters, problem.space.parameters.values(), strict=True))
        self._whole = {column for column, p in declared if isinstance(p, Int)}
        self._options = {column: _Options(p) for column, p in declared if isinstance(p, Choice)}
        numeric = {*columns.parameters, columns.value, *columns.constraints} - self._options.keys()
        self._decimals = Decimals((row.cells[c] for row in layout.rows for c in numeric), layout.delimiter)

    def record(self, row: Row) -> Record | None:
        columns, cells = self._columns, row.cells
        state = "" if columns.state is None else fold(cells[columns.state])
        value_text = fold(cells[columns.value])
        if state in _NOT_EVALUATED and not value_text:
            return None
        point = self._space.point_of([self._cell(row, column) for column in columns.parameters])
        if value_text in _FAILED or (state in _FAILED and not value_text):
            value = math.nan
        else:
            value = float(self._cell(row, columns.value))
        if state in _FAILED and math.isfinite(value):
            raise ValueError(f"Its state is failed, but its value is {value}. Clear one of them.")
        constraints: tuple[float, ...] = ()
        if any(cells[column].strip() for column in columns.constraints):
            constraints = tuple(float(self._cell(row, column)) for column in columns.constraints)
        reason = "" if columns.reason is None else unprotect(cells[columns.reason])
        return Record(f"line {row.line}", self._id(row), point, Outcome(value, constraints, reason))

    def holds_units(self, row: Row) -> bool:
        """Whether the row has nothing like a value, as one with "mm" and "1/s" below the header."""
        for column in (*self._columns.parameters, self._columns.value):
            if re.match(r"\s*[+-]?[.,]?\d(?!/)", row.cells[column]):
                return False
            with suppress(ValueError):
                self._cell(row, column)
                return False
        return True

    def _id(self, row: Row) -> int | None:
        # Only with a state beside it is an id likely to be a study's.
        if self._columns.id is None or self._columns.state is None:
            return None
        text = row.cells[self._columns.id].strip()
        return usable_id(int(text)) if text.isdecimal() and len(text) < 20 else None

    def _cell(self, row: Row, column: int) -> Any:
        cell = row.cells[column]
        try:
            if column in self._options:
                return self._options[column].read(cell, self._decimals)
            if not cell.strip():
                hint = "write NaN if the evaluation failed" if column == self._columns.value else "fill it in"
                raise ValueError(f"The cell is empty. Delete the row, or {hint}.")
            return self._decimals.read(cell, whole=column in self._whole)
        except ValueError as error:
            raise ValueError(f"column {self._names[column].strip()}: {error}") from None


def read_csv(text: str, problem: Problem, value_column: str | None) -> list[Record]:
    layout = read_layout(text, problem)
    row = layout.header
    try:
        reader = _Reader(problem, layout, Header(row.cells, problem).columns(value_column))
        records = []
        has_units = len(layout.rows) > 1 and reader.holds_units(layout.rows[0])
        for row in layout.rows[has_units:]:
            if (record := reader.record(row)) is not None:
                records.append(record)
    except (TypeError, ValueError) as error:
        raise ValueError(f"line {row.line}: {error}") from None
    return records
