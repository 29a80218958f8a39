"""Evaluations as JSON."""

import json
import math
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, Literal

from peano_tell._engine.savefile import read_option, write_option
from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem
from peano_tell._space import Choice
from peano_tell._tables.record import MAX_RECORDS, Record, usable_id
from peano_tell._text.numbers import parse_number
from peano_tell._text.spelling import closest

_FORMAT = "peano-tell evaluations"
_VERSION = 1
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
            "params": json_params(dict(zip(space.names, space.values_of(record.point), strict=True))),
            "value": json_number(record.outcome.value),
            "constraints": [json_number(margin) for margin in record.outcome.constraints],
            "state": "complete" if math.isfinite(record.outcome.value) else "failed",
            "reason": record.outcome.reason,
            "output": record.outcome.output,
        }
        for record in records
    ]
    head = json.dumps({"format": _FORMAT, "version": _VERSION, "problem": problem.as_json()})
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


def _params(entry: dict[str, Any], problem: Problem) -> dict[str, Any]:
    params = {}
    for given, value in entry.items():
        name = _as_declared(given, problem.space.parameters)
        parameter = problem.space.parameters.get(name)
        if isinstance(parameter, Choice):
            params[name] = _as_declared(read_option(value), parameter.choices)
        else:
            params[name] = read_json_number(value) if isinstance(value, str) else value
    return params


def _record(place: str, entry: Any, problem: Problem) -> Record:
    if not isinstance(entry, dict) or not isinstance(entry.get("params"), dict) or "value" not in entry:
        raise ValueError('Write it as {"params": {...}, "value": ...}.')
    for key in entry.keys() - _KEYS:
        if (meant := closest(key, set(_KEYS) - entry.keys(), 0.8)) is not None:
            raise ValueError(f'Unknown key "{key}". Did you mean "{meant}"?')
    if not isinstance(margins := entry.get("constraints") or [], list):
        raise ValueError("Its constraints must be a list of numbers.")
    point = problem.space.point_of(_params(entry["params"], problem))
    outcome = Outcome(
        read_json_number(entry["value"]),
        tuple(map(read_json_number, margins)),
        str(entry.get("reason") or ""),
        str(entry.get("output") or ""),
    )
    return Record(place, usable_id(entry.get("id")), point, outcome)


def read_json(text: str, problem: Problem) -> list[Record]:
    try:
        document = json.loads(text, object_pairs_hook=without_repeated_keys)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: It is not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise ValueError("It is nested too deeply to be a list of evaluations.") from None
    if isinstance(document, dict):
        if document.get("format", _FORMAT) != _FORMAT:
            raise ValueError(f'Its format is "{document["format"]}". Import a file from `peano-tell export`.')
        if str(version := document.get("version", _VERSION)) != str(_VERSION):
            raise ValueError(
                f"Its version is {version!r}, and this release reads {_VERSION}. Upgrade peano-tell."
            )
        document = document.get("evaluations")
    if not isinstance(document, list) or len(document) > MAX_RECORDS:
        raise ValueError(f'It needs a list "evaluations" of at most {MAX_RECORDS:,} entries.')
    records = []
    for number, entry in enumerate(document, 1):
        try:
            records.append(_record(f"evaluation {number}", entry, problem))
        except (TypeError, ValueError) as error:
            raise ValueError(f"evaluation {number}: {error}") from None
    return records
