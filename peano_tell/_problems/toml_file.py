"""Reads problem.toml."""

import sys
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from peano_tell._engine import Engine
from peano_tell._engine.document import SIGNS
from peano_tell._problems.problem import Problem, within
from peano_tell._search import METHODS
from peano_tell._space import Choice, Float, Int, Parameter, Space
from peano_tell._text.decoding import has_undecoded_bytes
from peano_tell._text.spelling import closest, suggestion

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_SETTINGS = (
    "direction",
    "method",
    "seed",
    "max_evals",
    "objective",
    "objectives",
    "constraints",
    "parameter_constraints",
    "start",
    "noisy",
)
_RANGE_KEYS = ("low", "high", "log", "step")
# What other tools call the same thing.
_SYNONYMS = {
    **dict.fromkeys(("min", "minimum", "lb", "lower_bound", "from"), "low"),
    **dict.fromkeys(("max", "maximum", "ub", "upper", "upper_bound", "to"), "high"),
    **dict.fromkeys(("values", "options", "categories"), "choices"),
    **dict.fromkeys(("variables", "space"), "parameters"),
    **dict.fromkeys(("real", "double", "continuous"), "float"),
    **dict.fromkeys(("x0", "initial", "initial_point", "start_point", "guess"), "start"),
    **dict.fromkeys(("if", "condition", "depends_on", "active"), "when"),
    **dict.fromkeys(("directions", "goals", "metrics"), "objectives"),
    "budget": "max_evals",
}
_PARAMETER_KEYS = (*_RANGE_KEYS, "type", "choices", "when")
_OBJECTIVES_EXAMPLE = 'objectives = { drag = "minimize", lift = "maximize" }'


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
    if name in _SETTINGS and not entry.keys() & {"low", "high", "choices"}:
        raise ValueError(f'Move "{name}" to the top of the file, above [parameters].')
    if not isinstance(entry.get("start", {}), dict):
        raise ValueError(
            f"Give the whole start point above [parameters], as start = {{ {name} = ..., ... }}."
        )
    _check_keys(entry, _PARAMETER_KEYS)
    kind = entry.get("type", "choice" if "choices" in entry else "float")
    _check_word("type", kind, ("float", "int", "choice"))
    settings = {key: entry[key] for key in _RANGE_KEYS if key in entry}
    if kind == "choice" or "choices" in entry:
        if settings or kind != "choice":
            raise ValueError("Give either choices or a range with its type, not both.")
        options = entry.get("choices")
        if not isinstance(options, list) or not all(isinstance(o, str | int | float) for o in options):
            raise ValueError('choices must be a list of strings, numbers or booleans, such as ["a", "b"].')
        return Choice(options, when=entry.get("when"))
    if missing := [key for key in ("low", "high") if key not in entry]:
        raise ValueError(f"It needs {' and '.join(missing)}, or choices.")
    return (Int if kind == "int" else Float)(**settings, when=entry.get("when"))


def _space(entries: Any, constraints: Any) -> Space:
    if not isinstance(entries, dict) or not entries:
        raise ValueError("It needs a [parameters] table with lines like x = { low = 0.0, high = 1.0 }.")
    parameters = {}
    for name, entry in entries.items():
        with within(f"parameter {name}"):
            parameters[name] = _parameter(name, entry)
    texts = [constraints] if isinstance(constraints, str) else constraints
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise ValueError('parameter_constraints must be a list of texts, such as ["wall <= 0.2 * width"].')
    return Space(parameters, texts)


def _check_tables(table: dict[str, Any], space: Space) -> None:
    """A setting below [start] or [constraints] has become one of their entries."""
    start, constraints = table.get("start"), table.get("constraints")
    if isinstance(start, dict):
        with within("start"):
            _check_keys(start, space.names)
    if isinstance(constraints, dict):
        _check_keys(
            constraints, [n for n, limit in constraints.items() if n not in _SETTINGS or _is_limit(limit)]
        )


def _is_limit(entry: Any) -> bool:
    return isinstance(entry, dict) and bool(entry.keys() & {"min", "max"})


def _direction(entry: Any) -> Any:
    word = str(entry).lower()
    _check_word("direction", word, SIGNS)
    return word


def _objectives(table: dict[str, Any]) -> tuple[list[Any], list[Any]]:
    """Their names and their directions."""
    for_one = [key for key in ("objective", "direction") if key in table]
    if "objectives" not in table:
        if any(isinstance(table[key], list | dict) for key in for_one):
            raise ValueError(
                f'"objective" and "direction" each take one word. For several, write {_OBJECTIVES_EXAMPLE}.'
            )
        return [table.get("objective", "value")], [_direction(table.get("direction", "minimize"))]
    if for_one:
        raise ValueError(
            f'Delete "{for_one[0]}", because "objectives" already gives each objective\'s name and direction.'
        )
    entries = table["objectives"]
    # Below [objectives], the line direction = "minimize" would pass for one more objective.
    if not isinstance(entries, dict) or not entries or entries.keys() & {"direction", "directions"}:
        raise ValueError(f"Give each objective's name with its direction, as in {_OBJECTIVES_EXAMPLE}.")
    directions = []
    for name, entry in entries.items():
        if name in _SETTINGS and str(entry).lower() not in SIGNS:
            raise ValueError(f'Move "{name}" to the top of the file, above the first [table].')
        with within(f"objective {name}"):
            if not isinstance(entry, str):
                raise ValueError(f'Write it as {name} = "minimize" or {name} = "maximize".')
            directions.append(_direction(entry))
    return list(entries), directions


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


def read_toml_file(text: str) -> Problem:
    table = _parse(text)
    _check_keys(table, ("parameters", *_SETTINGS))
    space = _space(table.get("parameters"), table.get("parameter_constraints", []))
    _check_tables(table, space)
    with within("method"):
        method = _method(table.get("method", "auto"))
    objectives, directions = _objectives(table)
    settings = table.get("seed", 0), table.get("max_evals"), table.get("noisy", False)
    engine = Engine.create(space, method, directions, *settings)
    return Problem.of(engine, objectives, table.get("constraints", ()), table.get("start"))
