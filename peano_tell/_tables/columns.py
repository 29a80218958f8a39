"""The columns of a study's CSV file, and how to find them in a header as people write it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from peano_tell._history.names import constraint_names, free_name
from peano_tell._problems.problem import Problem, other_names
from peano_tell._text.spelling import closest

_UNIT = re.compile(r"(?: \([^()]{1,20}\)|\[[^\[\]\d][^\[\]]{0,20}\]| \[1/\w+\])\s*\Z")  # x (mm), but not x[0]
_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def protect(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text[:1].isspace() else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") else text


def fold(text: str) -> str:
    """Equal for texts that differ only in letter case, spacing or the way an accent is stored."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", text)).strip().casefold()


def own_names(problem: Problem) -> tuple[str, str, str]:
    """Of the columns for a trial's id, state and reason."""
    taken = (*problem.space.names, problem.objective, *problem.constraints)
    return free_name("id", taken), free_name("state", taken), free_name("reason", taken)


def constraint_columns(problem: Problem, count: int) -> tuple[str, ...]:
    taken = (*problem.space.names, problem.objective)
    return problem.constraints or tuple(free_name(name, taken) for name in constraint_names(count))


class Columns(NamedTuple):
    parameters: list[int]
    value: int
    constraints: list[int]
    id: int | None
    state: int | None
    reason: int | None


class Header:
    def __init__(self, cells: Sequence[str], problem: Problem) -> None:
        self._problem = problem
        self._cells = [unprotect(cell) for cell in cells]
        self._known = {*problem.space.names, problem.objective, *problem.constraints}
        self._by_folded: dict[str, list[int]] = defaultdict(list)
        self._by_unitless: dict[str, list[int]] = defaultdict(list)
        for index, cell in enumerate(self._cells):
            self._by_folded[fold(cell.lstrip("#"))].append(index)  # NumPy starts its header with #
            if unit := _UNIT.search(cell):
                self._by_unitless[fold(cell[: unit.start()])].append(index)

    def likeness(self) -> int:
        """How many of the problem's names it holds."""
        return sum(bool(self._matches(name)) for name in self._known)

    def columns(self, value_column: str | None) -> Columns:
        problem = self._problem
        constraints = [self._require(name, "the constraint") for name in problem.constraints]
        if not constraints:
            names = constraint_columns(problem, len(self._cells))
            constraints = [index for name in names if (index := self._find(name)) is not None]
        trial_id, state, reason = (self._find(name) for name in own_names(problem))
        parameters = [self._require(name, "the parameter") for name in problem.space.names]
        return Columns(parameters, self._value(value_column), constraints, trial_id, state, reason)

    def _value(self, given: str | None) -> int:
        remedy = " Or name its column with --value-column."
        if given is None and self._find(self._problem.objective) is None:
            names = other_names(self._problem.objective, self._problem.space.names)
            usual = [name for name in names if name not in self._known and self._matches(name)]
            if len(usual) == 1:
                given = usual[0]
        return self._require(given or self._problem.objective, "the objective", remedy)

    def _matches(self, name: str) -> list[int]:
        alike = self._by_folded.get(fold(name.lstrip("#"))) or self._by_unitless.get(fold(name), [])
        exact = [index for index in alike if self._cells[index].strip() == name.strip()]
        # With parameters r and R, a column R is never r's.
        return exact or [index for index in alike if self._cells[index].strip() not in self._known]

    def _find(self, name: str) -> int | None:
        matches = self._matches(name)
        if len(matches) > 1:
            numbers = " and ".join(str(index + 1) for index in matches)
            raise ValueError(f'Columns {numbers} could each be "{name}". Rename or delete all but one.')
        return matches[0] if matches else None

    def _require(self, name: str, what: str, remedy: str = "") -> int:
        if (index := self._find(name)) is not None:
            return index
        spare = [cell.strip() for cell in self._cells if cell.strip() not in self._known]
        near = closest(name, spare)
        hint = f'Rename "{near}" if that is it.' if near else "Add one, or rename it."
        raise ValueError(f'No column is named after {what} "{name}". {hint}{remedy}')
