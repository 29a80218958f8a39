"""Chooses the reader that the options of `run` ask for."""

from collections.abc import Callable
from typing import Any

from peano_tell._checks import as_list
from peano_tell._problems.problem import Problem
from peano_tell._simulator import protocols
from peano_tell._simulator.readers import ByKey, ByPattern, ByPosition, Plain
from peano_tell._simulator.readers.nomad import nomad_numbers


def choose_reader(
    problem: Problem, protocol: str | None, position: Any, pattern: Any, json_key: Any, last: bool
) -> tuple[Callable[[str], list[float]], int | None]:
    """The reader, and how many numbers it must find if that is known."""
    positions, patterns, keys = as_list(position), as_list(pattern), as_list(json_key)
    if sum(map(bool, (positions, patterns, keys))) > 1:
        raise ValueError("Give the result's place by position, by pattern or by JSON key, not by several.")
    if last and not (patterns or keys):
        raise ValueError("last chooses among the matches of a pattern or a JSON key. Give one, or drop last.")
    declared = 1 + len(problem.constraints)
    count = declared if problem.constraints else None
    if positions:
        if count not in (None, len(positions)):
            raise ValueError(f"Give {count} positions: the objective's, then each constraint's.")
        return ByPosition.of(positions), count
    if patterns or keys:
        # A list or several groups in the objective's place would be a guess.
        count = count or (1 if len(keys) == 1 else None)
        return ByPattern.of(patterns, last) if patterns else ByKey(tuple(keys), last), count
    if protocol == "nomad":
        return nomad_numbers, count
    if protocol == "dakota":
        return protocols.dakota_numbers, declared
    return Plain.of(problem.objective, problem.constraints, problem.space.names), declared
