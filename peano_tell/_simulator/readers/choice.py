"""Chooses the reader that the options of `run` ask for."""

from collections.abc import Callable
from functools import partial
from typing import Any

from peano_tell._checks import as_list
from peano_tell._problems.problem import Problem
from peano_tell._simulator.dakota import DakotaResults
from peano_tell._simulator.readers import ByColumn, ByKey, ByPattern, ByPosition, Plain
from peano_tell._simulator.readers.nomad import NomadLine, check_no_failure
from peano_tell._text.numbers import CONVENTIONS

Reader = Callable[[str], list[float]]


def choose_reader(
    problem: Problem,
    protocol: str | None,
    position: Any,
    pattern: Any,
    json_key: Any,
    last: bool,
    column: Any,
    suffixes: str | None,
) -> tuple[Reader, int | None]:
    """The reader, and how many numbers it must find if that is known."""
    positions, patterns, keys, columns = places = tuple(map(as_list, (position, pattern, json_key, column)))
    if sum(map(bool, places)) > 1:
        raise ValueError(
            "Give the result's place by one of position, pattern, column and JSON key, not by several."
        )
    if last and not (patterns or keys or columns):
        raise ValueError(
            "last chooses among the matches of a pattern, a column or a JSON key. Give one, or drop last."
        )
    if suffixes not in (None, *CONVENTIONS):
        raise ValueError(f'suffixes must be "spice" or "si", not {suffixes!r}.')
    declared = 1 + len(problem.constraints)
    count = declared if problem.constraints else None
    for given, what in ((positions, "positions"), (columns, "columns")):
        if given and count not in (None, len(given)):
            raise ValueError(f"Give {count} {what}: the objective's, then each constraint's.")
    read: Reader
    if positions:
        read = ByPosition.of(positions, suffixes)
    elif columns:
        read = ByColumn.of(columns, last, suffixes)
    elif patterns:
        read = ByPattern.of(patterns, last, suffixes)
    elif keys:
        # A list in the objective's place would be a guess.
        read, count = ByKey(tuple(keys), last, suffixes), count or (1 if len(keys) == 1 else None)
    elif protocol == "dakota":
        return DakotaResults.of(problem), declared
    elif protocol == "nomad" or problem.nomad_outputs:
        outputs, order = problem.nomad_places()
        is_declared = problem.nomad_outputs or problem.constraints
        read, protocol = NomadLine(outputs if is_declared else None, order, suffixes), "nomad"
    else:
        read, count = (
            Plain.of(problem.objective, problem.constraints, problem.space.names, suffixes),
            declared,
        )
    return partial(_as_nomad_does, read) if protocol == "nomad" else read, count


def _as_nomad_does(read: Reader, text: str) -> list[float]:
    return check_no_failure(read(text))
