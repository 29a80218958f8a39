"""Matches the objectives and constraints of an exported study with those of the study that imports it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from peano_tell._engine.document import as_tuple
from peano_tell._history.limits import Limit
from peano_tell._history.names import constraint_names
from peano_tell._problems.problem import Problem
from peano_tell._tables.objectives import Chosen, check_distinct, options_for, other_count
from peano_tell._tables.record import Table

_THROUGH_CSV = "If that is intended, export it as CSV and import that, which goes by the names alone."


class Order(NamedTuple):
    """Places in an exported evaluation's values followed by its constraints. None keeps them as they are."""

    values: list[int] | None = None
    constraints: list[int] | None = None

    def applied(self, values: list[float], constraints: list[float]) -> tuple[list[float], list[float]]:
        numbers = [*values, *constraints]  # a failure may have no constraints
        if self.values is not None:
            values = [numbers[place] if place < len(numbers) else math.nan for place in self.values]
        if self.constraints is not None:
            complete = all(place < len(numbers) for place in self.constraints)
            constraints = [numbers[place] for place in self.constraints] if complete else []
        return values, constraints


def order_in(source: Any, problem: Problem, chosen: Chosen, table: Table) -> Order:
    """`source` is the file's problem, if it has one. Remarks go to the `table`."""
    if not isinstance(source, dict) or not isinstance(source.get("constraints"), list):
        if chosen and len(problem.objectives) > 1:
            raise ValueError("It does not name its objectives. Drop --value-column to take them in order.")
        return Order()
    objectives = [str(name) for name in as_tuple(source.get("objective"))]
    constraints = [str(name) for name in source["constraints"]]
    directions = as_tuple(source.get("direction") or [])
    if len(objectives) != len(problem.objectives):
        raise other_count(objectives, problem.objectives, _THROUGH_CSV)
    if len(objectives) == 1:
        order = _order_for_one([*objectives, *constraints], [*problem.objectives, *problem.constraints])
        if directions and directions != problem.directions:
            table.remarks.append(
                f"The file's study was to {directions[0]}, and this one is to {problem.directions[0]}. "
                "The values were taken as they are."
            )
    else:
        places = _objective_places(objectives, directions, problem, chosen)
        table.note_sources(problem.objectives, [objectives[place] for place in places])
        order = Order(places)
        # Where one of the studies has no names for its constraints, only their order is known.
        if all(tuple(names) != constraint_names(len(names)) for names in (constraints, problem.constraints)):
            order = Order(places, [len(places) + at for at in _places(constraints, problem.constraints)])
    limits = as_tuple(source.get("limits") or [])
    if not problem.constraints and order.constraints is None and any(x != Limit().as_json() for x in limits):
        raise ValueError(  # each quantity would count as a constraint that must be at most zero
            f"It has limits for {', '.join(constraints)}, and the study has no constraints. {_THROUGH_CSV}"
        )
    return order


def _places(theirs: Sequence[str], ours: Sequence[str], remedy: str = "Use the same names.") -> list[int]:
    if missing := [name for name in ours if name not in theirs]:
        raise ValueError(f'It has no "{missing[0]}", only {", ".join(theirs)}. {remedy}')
    return [theirs.index(name) for name in ours]


def _order_for_one(theirs: list[str], ours: list[str]) -> Order:
    if not any(name in theirs and theirs.index(name) != place for place, name in enumerate(ours)):
        return Order()  # the names are the same, or new
    if ours[0] not in theirs and theirs[0] not in ours:
        ours[0] = theirs[0]
    places = _places(theirs, ours)
    return Order(places[:1], places[1:])


def _objective_places(
    theirs: list[str], directions: Sequence[Any], problem: Problem, chosen: Chosen
) -> list[int]:
    ours = problem.objectives
    remedy = f"Use the same names, or pair them with {options_for(ours)}."
    places = _places(theirs, [chosen.get(name, name) for name in ours], remedy)
    check_distinct(ours, places, [])
    for name, direction, place in zip(ours, problem.directions, places, strict=True):
        if place < len(directions) and directions[place] != direction:
            raise ValueError(
                f'Its study was to {directions[place]} "{theirs[place]}", and this one is to {direction} '
                f'"{name}". {_THROUGH_CSV}'
            )
    return places
