"""Evaluations as JSON."""

import json
import math
import unicodedata
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, Literal

from peano_tell._engine.savefile import read_option, write_option
from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem
from peano_tell._space import Choice, Point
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
_VERSION = 2  # has conditional parameters and limits, which a reader of version 1 would get wrong
_FORMS: tuple[Literal["NFC", "NFD"], ...] = ("NFC", "NFD")
_KEYS = ("id", "params", "value", "constraints", "state", "reason", "output")


def json_number(number: float) -> float | str:
    return number if math.isfinite(number) else repr(number)  # JSON has no NaN or infinity


def json_params(params: dict[str, Any]) -> dict[str, Any]:
    return {name: write_option(value) for name, value in params.items()}


def write_json(problem: Problem, records: Sequence[Record]) -> bytes:
    space = problem.space
    evaluations = [
        {
            "id": record.id,
            "params": json_params(space.params_of(record.point)),
            "value": json_number(record.outcome.value),
            "constraints": [json_number(margin) for margin in record.outcome.constraints],
            "state": "complete" if not record.outcome.failed else "failed",
            "reason": record.outcome.reason,
            "output": record.outcome.output,
        }
        for record in records
    ]
    version = _VERSION if space.conditional or problem.limits else 1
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


def _order(source: Any, problem: Problem) -> list[int] | None:
    """Where the study's objective and constraints are among those of the study that was exported."""
    if not isinstance(source, dict) or not isinstance(source.get("constraints"), list):
        return None
    theirs = [str(name) for name in (source.get("objective"), *source["constraints"])]
    ours = [problem.objective, *problem.constraints]
    if not any(name in theirs and theirs.index(name) != place for place, name in enumerate(ours)):
        return None  # the names are the same, or new
    if ours[0] not in theirs and theirs[0] not in ours:
        ours[0] = theirs[0]
    if missing := [name for name in ours if name not in theirs]:
        raise ValueError(f'It has no "{missing[0]}", only {", ".join(theirs)}. Use the same names.')
    return [theirs.index(name) for name in ours]


def _record(place: str, entry: Any, problem: Problem, order: list[int] | None) -> Record | None:
    words = [str(entry.get(key) or "") for key in ("state", "status")] if isinstance(entry, dict) else []
    if (state := state_of(words)) == "unfinished":
        return None
    if not isinstance(entry, dict) or not isinstance(entry.get("params"), dict) or "value" not in entry:
        raise ValueError('Write it as {"params": {...}, "value": ...}.')
    for key in entry.keys() - _KEYS - {"status"}:
        if (meant := closest(key, set(_KEYS) - entry.keys(), 0.8)) is not None:
            raise ValueError(f'Unknown key "{key}". Did you mean "{meant}"?')
    constraints = entry.get("constraints") or []
    if isinstance(constraints, dict) and constraints.keys() == set(problem.constraints):
        constraints, order = [constraints[name] for name in problem.constraints], None
    if not isinstance(constraints, list):
        raise ValueError("Its constraints must be a list of numbers, or have the names that the study has.")
    numbers = [read_json_number(each) for each in (entry["value"], *constraints)]
    if order is not None:
        numbers = [numbers[place] for place in order] if len(numbers) > max(order) else numbers[:1]
    notes = (str(entry.get(key) or "") for key in ("reason", "output"))
    outcome = Outcome((numbers[0],), tuple(numbers[1:]), *notes)
    point = _point(entry["params"], problem)
    return Record(
        place, usable_id(entry.get("id")), point, as_failure(outcome) if state == "failed" else outcome
    )


def read_json(text: str, problem: Problem) -> Table:
    try:
        document = json.loads(text, object_pairs_hook=without_repeated_keys)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: It is not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise ValueError("It is nested too deeply to be a list of evaluations.") from None
    table, order = Table(), None
    if isinstance(document, dict):
        if document.get("format", _FORMAT) != _FORMAT:
            raise ValueError(f'Its format is "{document["format"]}". Import a file from `peano-tell export`.')
        if str(version := document.get("version", _VERSION)) not in map(str, range(1, _VERSION + 1)):
            raise ValueError(
                f"Its version is {version!r}, and this release reads up to {_VERSION}. Upgrade peano-tell."
            )
        table.from_optimizer, order = "format" in document, _order(document.get("problem"), problem)
        document = document.get("evaluations")
    if not isinstance(document, list) or len(document) > MAX_RECORDS:
        raise ValueError(f'It needs a list "evaluations" of at most {MAX_RECORDS:,} entries.')
    for number, entry in enumerate(document, 1):
        table.take(f"evaluation {number}", partial(_record, f"evaluation {number}", entry, problem, order))
    return table
