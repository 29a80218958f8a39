"""The columns of a study's CSV file, and how to find them in a header as people write it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from peano_tell._history.names import FRONT_MARK, constraint_names, free_name
from peano_tell._problems.problem import Problem, other_names
from peano_tell._tables.objectives import Chosen, are_unnamed, check_distinct, options_for, other_count
from peano_tell._text.headers import fold, has_scale, without_unit
from peano_tell._text.spelling import closest

_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_WITH_STATE = ("", "trial_", "run_", "job_", "solver_", "simulation_")
_STATE_NAMES = ("outcome", *(whose + word for whose in _WITH_STATE for word in ("state", "status")))
_SUCCESS_NAMES = ("converged", "success", "finished", "completed", "done")  # with yes or no in them
_FAILURE_NAMES = ("failed", "crashed", "diverged", "exit_code", "return_code", "returncode")
_NUMBERED_VALUE = re.compile(r"(?:value|obj fn) \d+")  # ours and Dakota's, folded


def protect(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text[:1].isspace() else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") else text


def own_names(problem: Problem) -> tuple[str, str, str]:
    """Of the columns for a trial's id, state and reason."""
    return own_name("id", problem), own_name("state", problem), own_name("reason", problem)


def own_name(name: str, problem: Problem) -> str:
    return free_name(name, (*problem.space.names, *problem.objectives, *problem.constraints))


def constraint_columns(problem: Problem, count: int) -> tuple[str, ...]:
    taken = (*problem.space.names, *problem.objectives)
    return problem.constraints or tuple(free_name(name, taken) for name in constraint_names(count))


class Columns(NamedTuple):
    parameters: dict[str, int]  # a conditional one may have none
    values: list[int]
    constraints: list[int]
    id: int | None
    states: list[int]
    successes: list[int]
    failures: list[int]
    reason: int | None

    @property
    def numbers(self) -> list[int]:
        """Those of the point and its result."""
        return [*self.parameters.values(), *self.values, *self.constraints]


def _key(name: str) -> str:
    return fold(name.lstrip("#%! "))  # NumPy and MATLAB start a header as a comment


class Header:
    def __init__(self, cells: Sequence[str], problem: Problem) -> None:
        self._problem = problem
        self._cells = [unprotect(cell) for cell in cells]
        self._known = {*problem.space.names, *problem.objectives, *problem.constraints}
        self._by_folded: dict[str, list[int]] = defaultdict(list)
        self._by_unitless: dict[str, list[int]] = defaultdict(list)
        for index, cell in enumerate(self._cells):
            self._by_folded[_key(cell)].append(index)
            if (name := without_unit(cell)) != cell.strip():
                self._by_unitless[_key(name)].append(index)

    def likeness(self) -> int:
        """How many of the problem's names it holds, also as Optuna writes them."""
        return sum(bool(self._matches(name) or self._matches(f"params_{name}")) for name in self._known)

    def columns(self, chosen: Chosen) -> Columns:
        problem = self._problem
        constraints = [self._require(name, "the constraint") for name in problem.constraints]
        if not constraints:
            names = constraint_columns(problem, len(self._cells))
            constraints = [index for name in names if (index := self._find(name)) is not None]
        trial_id, own_state, reason = own_names(problem)
        parameters = {
            name: self._require(name, "the parameter")
            for name, parameter in problem.space.parameters.items()
            if parameter.when is None or self._matches(name) or self._misspelt(name, 0.8)
        }
        values = self._values(chosen)
        check_distinct(problem.objectives, values, [*parameters.values(), *constraints])
        taken = {*parameters.values(), *values, *constraints}
        states, successes, failures = (
            sorted({index for name in names for index in self._matches(name)} - taken)
            for names in ((own_state, *_STATE_NAMES), _SUCCESS_NAMES, _FAILURE_NAMES)
        )
        # Only with a state beside it is an id likely to be a study's.
        ids = self._find(trial_id) if self._matches(own_state) else None
        return Columns(parameters, values, constraints, ids, states, successes, failures, self._find(reason))

    def _values(self, chosen: Chosen) -> list[int]:
        objectives = self._problem.objectives
        if not chosen and are_unnamed(self._problem):
            chosen = self._usual_name() if len(objectives) == 1 else self._numbered()
        remedy = f" Or name the columns with {options_for(objectives)}."
        if len(objectives) == 1:
            remedy = " Or name its column with --value-column."
        return [self._require(chosen.get(name) or name, "the objective", remedy) for name in objectives]

    def _usual_name(self) -> Chosen:
        (objective,) = self._problem.objectives
        names = other_names(objective, self._problem.space.names)
        usual = [name for name in names if name not in self._known and self._matches(name)]
        if self._matches(own_name(FRONT_MARK, self._problem)):  # then "cost" is one of several objectives
            return {}
        return {objective: usual[0]} if len(usual) == 1 and self._find(objective) is None else {}

    def _numbered(self) -> Chosen:
        """Unnamed objectives have only their numbers, so the file must have the same numbers."""
        problem = self._problem
        others = {*problem.space.names, *problem.constraints}
        names = [without_unit(cell) for cell in self._cells]
        found = [name for name in names if _NUMBERED_VALUE.fullmatch(_key(name)) and name not in others]
        if len(found) > len(problem.objectives):
            raise other_count(found, problem.objectives, f"To take some: {options_for(problem.objectives)}.")
        labels = {name: f"obj_fn_{number}" for number, name in enumerate(problem.objectives, 1)}
        return labels if all(map(self._matches, labels.values())) else {}

    def _matches(self, name: str) -> list[int]:
        alike = self._by_folded.get(_key(name)) or self._by_unitless.get(_key(name), [])
        exact = [index for index in alike if self._cells[index].strip() == name.strip()]
        # With parameters r and R, a column R is never r's, and nor is R [mm].
        others = self._known - {name}
        return exact or [
            i for i in alike if not {self._cells[i].strip(), without_unit(self._cells[i])} & others
        ]

    def _find(self, name: str) -> int | None:
        matches = self._matches(name)
        if len(matches) > 1:
            numbers = " and ".join(str(index + 1) for index in matches)
            raise ValueError(f'Columns {numbers} could each be "{name}". Rename or delete all but one.')
        if matches and has_scale(cell := self._cells[matches[0]]) and _key(cell) != _key(name):
            raise ValueError(
                f'The column "{cell}" has a scale factor. Multiply its numbers out, and rename it.'
            )
        return matches[0] if matches else None

    def _misspelt(self, name: str, likeness: float) -> str | None:
        return closest(
            name, [cell.strip() for cell in self._cells if cell.strip() not in self._known], likeness
        )

    def _require(self, name: str, what: str, remedy: str = "") -> int:
        if (index := self._find(name)) is not None:
            return index
        near = self._misspelt(name, 0.6)
        hint = f'Rename "{near}" if that is it.' if near else "Add one, or rename it."
        raise ValueError(f'No column is named after {what} "{name}". {hint}{remedy}')
