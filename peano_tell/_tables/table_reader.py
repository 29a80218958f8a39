"""Reads evaluations from the cells of a table."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from typing import Any

from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem, within
from peano_tell._space import Choice, Int
from peano_tell._tables import optuna_frame
from peano_tell._tables.columns import Columns, Header, unprotect
from peano_tell._tables.decimals import Decimals
from peano_tell._tables.layout import Layout, Row
from peano_tell._tables.objectives import Chosen
from peano_tell._tables.record import (
    BadValue,
    Outside,
    Record,
    Table,
    as_failure,
    known_state,
    read_point,
    state_of,
    usable_id,
)
from peano_tell._text.headers import fold, has_scale
from peano_tell._text.spelling import quoted, suggestion
from peano_tell._text.values import option_texts

_NO = {"false", "no", "n", "f", "0", "0.0"}
_YES = {"true", "yes", "y", "t", "1", "1.0"}


class _Options:
    """Finds a choice by its exact text, or else as a spreadsheet may have rewritten it."""

    def __init__(self, parameter: Choice, none_is_empty: bool) -> None:
        self._exact = dict(zip(option_texts(parameter), parameter.choices, strict=True))
        self._alike: dict[object, list[Any]] = defaultdict(list)
        for text, option in self._exact.items():
            self._alike[option if type(option) in (int, float) else fold(text)].append(option)
            if option is None or isinstance(option, tuple):  # as Python prints them, and None as pandas does
                self._alike[fold(str(option))].append(option)
        if none_is_empty and None in parameter.choices:
            self._exact[""] = None

    def read(self, cell: str, decimals: Decimals) -> Any:
        for text in (unprotect(cell), cell, cell.strip()):
            if text in self._exact:
                return self._exact[text]
        alike = self._alike.get(fold(unprotect(cell)), [])
        with suppress(ValueError):
            alike = alike or self._alike.get(decimals.read(cell), [])
        if len(alike) != 1:
            if not cell.strip():
                raise ValueError("The cell is empty. Delete the row, or fill it in.")
            raise Outside(f"{quoted(cell)} is not one of its choices. {suggestion(cell, self._exact)}")
        return alike[0]


class _Reader:
    def __init__(self, problem: Problem, layout: Layout, columns: Columns, from_optuna: bool) -> None:
        self._space, self._columns, self._names = problem.space, columns, layout.header.cells
        self._from_optuna = from_optuna
        declared = [(column, problem.space.parameters[name]) for name, column in columns.parameters.items()]
        self._whole = {column for column, p in declared if isinstance(p, Int)}
        self._options = {column: _Options(p, from_optuna) for column, p in declared if isinstance(p, Choice)}
        numeric = set(columns.numbers) - self._options.keys()
        self._decimals = Decimals((row.cells[c] for row in layout.rows for c in numeric), layout.delimiter)
        # A column "state" with none of the words that we know is other data, such as liquid and solid.
        self._states = [
            c for c in columns.states if any(map(known_state, {row.cells[c] for row in layout.rows}))
        ]
        # A column "failed" with other numbers than 0 and 1 counts something else.
        self._failures = [
            c
            for c in columns.failures
            if "code" in fold(self._names[c])
            or {fold(row.cells[c]) for row in layout.rows} <= {"", *_YES, *_NO}
        ]

    def record(self, row: Row) -> Record | None:
        columns, cells = self._columns, row.cells
        state = state_of([cells[column] for column in self._states])
        if state == "complete" and (
            any(fold(cells[column]) in _NO for column in columns.successes)
            or any(fold(cells[column]) not in {"", *_NO} for column in self._failures)
        ):
            state = "failed"
        if "unfinished" in (state, *(known_state(cells[column]) for column in columns.values)):
            return None
        try:
            point = read_point(self._space, partial(self._parameter, row))
        except BadValue:
            if self._from_optuna and state == "failed":  # before it had suggested every parameter
                return None
            raise
        values = self._values(row, state == "failed")
        constraints: tuple[float, ...] = ()
        filled = [bool(cells[column].strip()) for column in columns.constraints]
        if all(filled) or (any(filled) and state != "failed" and all(map(math.isfinite, values))):
            constraints = tuple(float(self._cell(row, column)) for column in columns.constraints)
        outcome = Outcome(
            values, constraints, "" if columns.reason is None else unprotect(cells[columns.reason])
        )
        return Record(
            f"line {row.line}", self._id(row), point, as_failure(outcome) if state == "failed" else outcome
        )

    def _values(self, row: Row, has_failed: bool) -> tuple[float, ...]:
        """A value may be missing only where the row says that the evaluation failed."""
        values, errors = [], []
        for column in self._columns.values:
            try:
                values.append(float(self._cell(row, column)))
                has_failed |= not math.isfinite(values[-1])
            except BadValue as error:
                values.append(math.nan)
                errors.append(error)
                has_failed |= known_state(row.cells[column]) == "failed"
        if errors and not has_failed:
            raise errors[0]
        return tuple(values)

    def holds_units(self, row: Row) -> bool:
        """Whether the row has nothing like a value, as one with "mm" and "1/s" below the header."""
        cells = [row.cells[column] for column in self._columns.numbers]
        if not any(map(str.strip, cells)) and any(known_state(row.cells[c]) for c in self._states):
            return False
        for column in (*self._columns.parameters.values(), *self._columns.values):
            if re.match(r"\s*[+-]?[.,]?\d(?!/)", row.cells[column]):
                return False
            with suppress(ValueError):
                self._cell(row, column)
                return False
        if scaled := [cell for cell in cells if has_scale(f"({cell.strip(' ([')}")]:
            raise ValueError(f"line {row.line}: {quoted(scaled[0])} is a scale factor. Multiply it out.")
        return True

    def _id(self, row: Row) -> int | None:
        text = "" if self._columns.id is None else row.cells[self._columns.id].strip()
        return usable_id(int(text)) if text.isdecimal() and len(text) < 20 else None

    def _parameter(self, row: Row, name: str) -> Any:
        if (column := self._columns.parameters.get(name)) is None:
            raise BadValue(f'The parameter "{name}" is active, but no column is named after it. Add one.')
        value = self._cell(row, column)
        if column not in self._options and not math.isfinite(value):
            raise BadValue(f"{name} must be finite, not {value}.")
        return value

    def _cell(self, row: Row, column: int) -> Any:
        cell = row.cells[column]
        try:
            if column in self._options:
                return self._options[column].read(cell, self._decimals)
            if not cell.strip():
                hint = (
                    "write NaN if the evaluation failed" if column in self._columns.values else "fill it in"
                )
                raise ValueError(f"The cell is empty. Delete the row, or {hint}.")
            return self._decimals.read(cell, whole=column in self._whole)
        except ValueError as error:
            kind = Outside if isinstance(error, Outside) else BadValue
            raise kind(f"column {self._names[column].strip()}: {error}") from None


def read_table(layout: Layout, problem: Problem, chosen: Chosen) -> Table:
    sources: list[str] = []
    with within(f"line {layout.header.line}"):
        if from_optuna := optuna_frame.is_from_optuna(layout, problem):
            layout, sources = optuna_frame.translated(layout, problem, chosen)
        columns = Header(layout.header.cells, problem).columns({} if from_optuna else chosen)
    reader = _Reader(problem, layout, columns, from_optuna)
    table = Table(from_optimizer=from_optuna or None not in (columns.id, columns.reason))
    if len(problem.objectives) > 1:
        sources = sources or [layout.header.cells[column].strip() for column in columns.values]
        table.note_sources(problem.objectives, sources)
    if count := layout.numbers_above:
        rows = "1 row" if count == 1 else f"{count} rows"
        table.remarks.append(f"Left out {rows} of numbers above the header in line {layout.header.line}.")
    unused = (cell.strip() for at, cell in enumerate(layout.header.cells) if at not in columns.numbers)
    if dropped := [name for name in unused if name.startswith(("nln_ineq_con", "nln_eq_con"))]:
        table.remarks.append(f"Left out Dakota's constraints {', '.join(dropped)}, which the study lacks.")
    has_units = len(layout.rows) > 1 and reader.holds_units(layout.rows[0])
    for row in layout.rows[has_units:]:
        table.take(f"line {row.line}", partial(reader.record, row))
    return table
