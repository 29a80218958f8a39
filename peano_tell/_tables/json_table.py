"""Evaluations as JSON."""

import json
import math
import unicodedata
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, Literal

from peano_tell._engine.document import as_tuple, json_number
from peano_tell._engine.savefile import read_option, write_option
from peano_tell._history.names import FRONT_MARK
from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem
from peano_tell._space import Choice, Point
from peano_tell._tables.matching import Order, order_in
from peano_tell._tables.objectives import Chosen
from peano_tell._tables.record import (
    MAX_RECORDS,
    BadValue,
    Record,
    Table,
    as_failure,
    read_point,
    state_of,
    usable_id,
)
from peano_tell._text.numbers import parse_number
from peano_tell._text.spelling import closest

_FORMAT = "peano-tell evaluations"
# A file has the lowest version that holds it: 2 with conditions or limits, and 3 with several objectives.
_VERSION = 3
_FORMS: tuple[Literal["NFC", "NFD"], ...] = ("NFC", "NFD")
_KEYS = ("id", "params", "value", "constraints", "state", "reason", "output")


def json_params(params: dict[str, Any]) -> dict[str, Any]:
    return {name: write_option(value) for name, value in params.items()}


def json_values(values: Sequence[float]) -> dict[str, Any]:
    numbers = list(map(json_number, values))
    return {"value": numbers[0]} if len(numbers) == 1 else {"values": numbers}


def write_json(problem: Problem, records: Sequence[Record], front: Collection[int] | None) -> bytes:
    """`front` has the ids of the Pareto front, if there are several objectives."""
    space = problem.space
    evaluations = [
        {
            "id": record.id,
            "params": json_params(space.params_of(record.point)),
            **json_values(record.outcome.values),
            "constraints": [json_number(margin) for margin in record.outcome.constraints],
            "state": "complete" if not record.outcome.failed else "failed",
            **({} if front is None else {FRONT_MARK: record.id in front}),
            "reason": record.outcome.reason,
            "output": record.outcome.output,
        }
        for record in records
    ]
    version = 3 if len(problem.objectives) > 1 else 2 if space.conditional or problem.limits else 1
    head = json.dumps({"format": _FORMAT, "version": version, "problem": problem.as_json()})
    lines = ",\n".join(map(json.dumps, evaluations))
    return f'{head[:-1]}, "evaluations": [\n{lines}\n]}}\n'.encode()


def without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for key, item in pairs:
        if entry.setdefault(key, item) is not item and entry[key] != item:
            raise ValueError(f'The key "{key}" has two values. Keep one.')
    return entry


def read_json_number(item: Any) -> float:
    """A number, also if it is in quotes. Null is NaN, as most writers of JSON mean it."""
    number = parse_number("nan" if item is None else str(item))
    if number is None:
        raise ValueError(f"{json.dumps(item)[:100]} is not a number.")
    return number


def _as_declared(text: Any, declared: Collection[Any]) -> Any:
    """macOS may store an accent apart from its letter."""
    if not isinstance(text, str) or text in declared:
        return text
    return next((form for kind in _FORMS if (form := unicodedata.normalize(kind, text)) in declared), text)


def _point(entry: dict[str, Any], problem: Problem) -> Point:
    parameters = problem.space.parameters
    params = {_as_declared(name, parameters): value for name, value in entry.items()}
    if unknown := [name for name in params if name not in parameters]:
        raise ValueError(f"Unknown parameters {unknown}. The space has {list(parameters)}.")

    def read(name: str) -> Any:
        parameter, value = parameters[name], params.get(name)
        if name not in params or (value is None and None not in getattr(parameter, "choices", ())):
            raise BadValue(f"The point has no value for {name}. Give every active parameter.")
        if isinstance(parameter, Choice):
            return _as_declared(read_option(value), parameter.choices)
        if (number := parse_number(str(value))) is None or not math.isfinite(number):
            raise BadValue(f"{name} must be a finite number, not {json.dumps(value)[:100]}.")
        return value if type(value) is int else number

    return read_point(problem.space, read)


def _values(given: Any, objectives: Sequence[str]) -> list[float]:
    """One for each objective. A single NaN stands for all."""
    values = tuple(map(read_json_number, as_tuple(given)))
    if not Outcome(values).fits(len(objectives)):
        raise ValueError(
            f"It has {len(values)} value{'s' * (len(values) != 1)}, and the study takes {len(objectives)} "
            f"({', '.join(objectives)}). Give one for each objective."
        )
    return list(Outcome(values).for_objectives(len(objectives)).values)


def _outcome(entry: dict[str, Any], problem: Problem, order: Order) -> Outcome:
    if "value" in entry and "values" in entry and len(problem.objectives) > 1:
        raise ValueError('It has both "value" and "values". Keep one.')
    values, constraints = entry.get("value", entry.get("values")), entry.get("constraints") or []
    if isinstance(values, dict) and values.keys() == set(problem.objectives):
        values, order = [values[name] for name in problem.objectives], order._replace(values=None)
    if isinstance(constraints, dict) and constraints.keys() == set(problem.constraints):
        constraints = [constraints[name] for name in problem.constraints]
        order = Order(order.values if len(problem.objectives) > 1 else None)
    if not isinstance(constraints, list):
        raise ValueError("Its constraints must be a list of numbers, or have the names that the study has.")
    values, constraints = order.applied(
        _values(values, problem.objectives), list(map(read_json_number, constraints))
    )
    notes = (str(entry.get(key) or "") for key in ("reason", "output"))
    return Outcome(tuple(values), tuple(constraints), *notes)


def _record(place: str, entry: Any, problem: Problem, order: Order) -> Record | None:
    words = [str(entry.get(key) or "") for key in ("state", "status")] if isinstance(entry, dict) else []
    if (state := state_of(words)) == "unfinished":
        return None
    has_values = isinstance(entry, dict) and ("value" in entry or "values" in entry)
    if not has_values or not isinstance(entry.get("params"), dict):
        result = '"value": ...' if len(problem.objectives) == 1 else '"values": [...]'
        raise ValueError(f'Write it as {{"params": {{...}}, {result}}}.')
    for key in entry.keys() - _KEYS - {"status", "values"}:
        if (meant := closest(key, set(_KEYS) - entry.keys(), 0.8)) is not None:
            raise ValueError(f'Unknown key "{key}". Did you mean "{meant}"?')
    outcome, point = _outcome(entry, problem, order), _point(entry["params"], problem)
    return Record(
        place, usable_id(entry.get("id")), point, as_failure(outcome) if state == "failed" else outcome
    )


def read_json(text: str, problem: Problem, chosen: Chosen) -> Table:
    try:
        document = json.loads(text, object_pairs_hook=without_repeated_keys)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: It is not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise ValueError("It is nested too deeply to be a list of evaluations.") from None
    table, source = Table(), None
    if isinstance(document, dict):
        if document.get("format", _FORMAT) != _FORMAT:
            raise ValueError(f'Its format is "{document["format"]}". Import a file from `peano-tell export`.')
        if parse_number(str(version := document.get("version", _VERSION))) not in range(1, _VERSION + 1):
            raise ValueError(
                f"Its version is {version!r}, and this release reads up to {_VERSION}. Upgrade peano-tell."
            )
        table.from_optimizer, source = "format" in document, document.get("problem")
        document = document.get("evaluations")
    order = order_in(source, problem, chosen, table)
    if not isinstance(document, list) or len(document) > MAX_RECORDS:
        raise ValueError(f'It needs a list "evaluations" of at most {MAX_RECORDS:,} entries.')
    for number, entry in enumerate(document, 1):
        table.take(f"evaluation {number}", partial(_record, f"evaluation {number}", entry, problem, order))
    return table
