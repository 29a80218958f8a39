"""Reads problem.toml."""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from peano_tell._engine import Engine
from peano_tell._engine.document import SIGNS
from peano_tell._files import StrPath
from peano_tell._problems.problem import Problem
from peano_tell._search import METHODS
from peano_tell._space import Choice, Float, Int, Parameter, Space
from peano_tell._text.decoding import decode, has_undecoded_bytes, plain_newlines, read_bytes
from peano_tell._text.spelling import closest, suggestion

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_MAX_MEGABYTES = 8
_SETTINGS = ("direction", "method", "seed", "max_evals", "objective", "constraints")
_RANGE_KEYS = ("low", "high", "log", "step")
# What other tools call the same thing.
_SYNONYMS = {
    **dict.fromkeys(("min", "minimum", "lb", "lower_bound", "from"), "low"),
    **dict.fromkeys(("max", "maximum", "ub", "upper", "upper_bound", "to"), "high"),
    **dict.fromkeys(("values", "options", "categories"), "choices"),
    **dict.fromkeys(("variables", "space"), "parameters"),
    **dict.fromkeys(("real", "double", "continuous"), "float"),
    "budget": "max_evals",
}


@contextmanager
def _within(place: object) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{place}: {error}") from None


def _check_word(what: str, word: object, allowed: Collection[str]) -> None:
    if not isinstance(word, str) or word not in allowed:
        synonym = _SYNONYMS.get(str(word).lower(), "")
        hint = suggestion(synonym if synonym in allowed else str(word), allowed)
        raise ValueError(f'Unknown {what} "{word}". {hint}')


def _check_keys(table: dict[str, Any], allowed: Collection[str]) -> None:
    for key in table:
        if key in _SETTINGS and key not in allowed:
            raise ValueError(f'Move "{key}" to the top of the file, above the first [table].')
        _check_word("key", key, allowed)


def _parameter(name: str, entry: Any) -> Parameter:
    if not isinstance(entry, dict):
        if (setting := closest(name, _SETTINGS, 0.8)) is not None:
            raise ValueError(f'Move "{setting}" to the top of the file, above [parameters].')
        raise ValueError(f"Write it as {name} = {{ low = 0.0, high = 1.0 }} or {{ choices = [...] }}.")
    _check_keys(entry, (*_RANGE_KEYS, "type", "choices"))
    kind = entry.get("type", "choice" if "choices" in entry else "float")
    _check_word("type", kind, ("float", "int", "choice"))
    settings = {key: entry[key] for key in _RANGE_KEYS if key in entry}
    if kind == "choice" or "choices" in entry:
        if settings or kind != "choice":
            raise ValueError("Give either choices or a range with its type, not both.")
        options = entry.get("choices")
        if not isinstance(options, list) or not all(isinstance(o, str | int | float) for o in options):
            raise ValueError('choices must be a list of strings, numbers or booleans, such as ["a", "b"].')
        return Choice(options)
    if missing := [key for key in ("low", "high") if key not in entry]:
        raise ValueError(f"It needs {' and '.join(missing)}, or choices.")
    return (Int if kind == "int" else Float)(**settings)


def _method(entry: Any) -> Any:
    settings = dict(entry) if isinstance(entry, dict) else {"name": entry}
    if "name" not in settings:
        raise ValueError('Give its name, as in method = { name = "gap1", r = 1.6 }.')
    name = str(settings.pop("name")).lower()
    _check_word("method", name, METHODS)
    _check_keys(settings, ["name", *(field.name for field in fields(METHODS[name]))])
    return METHODS[name](**settings)


def _parse(text: str) -> dict[str, Any]:
    lines = text.split("\n")
    try:
        table: dict[str, Any] = tomllib.loads(text)
    except RecursionError:
        raise ValueError("It is nested too deeply to be a problem.") from None
    except tomllib.TOMLDecodeError as error:
        number = str(error).rpartition("at line ")[2].partition(",")[0]
        line = f": {lines[int(number) - 1].strip()[:200]!r}" if number.isdigit() else ""
        raise ValueError(
            f"It is not valid TOML. {error}{line}. Numbers are written like 0.5, and text in straight quotes."
        ) from None
    for index, line in enumerate(lines):
        if has_undecoded_bytes(line.partition("#")[0]):
            raise ValueError(f"Line {index + 1} is not UTF-8. Save the file as UTF-8.")
    return table


def read_problem_file(path: StrPath) -> Problem:
    text = plain_newlines(decode(read_bytes(path, _MAX_MEGABYTES)))
    with _within(path):
        table = _parse(text.rstrip("\x1a"))
        _check_keys(table, ("parameters", *_SETTINGS))
        if not isinstance(entries := table.get("parameters"), dict) or not entries:
            raise ValueError("It needs a [parameters] table with lines like x = { low = 0.0, high = 1.0 }.")
        space = {}
        for name, entry in entries.items():
            with _within(f"parameter {name}"):
                space[name] = _parameter(name, entry)
        with _within("method"):
            method = _method(table.get("method", "auto"))
        direction: Any = str(table.get("direction", "minimize")).lower()
        _check_word("direction", direction, SIGNS)
        engine = Engine.create(Space(space), method, direction, table.get("seed", 0), table.get("max_evals"))
        return Problem.of(engine, table.get("objective", "value"), table.get("constraints", ()))
