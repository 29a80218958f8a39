"""A parameter's values and its condition as text."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from peano_tell._engine.savefile import write_option
from peano_tell._space import Choice, Parameter

_MOST_VALUES = 20


def value_text(value: Any) -> str:
    """Strings as they are, numbers with every digit, and the rest as JSON."""
    if isinstance(value, str):
        return value
    return repr(value) if type(value) in (int, float) else json.dumps(value)


def option_texts(parameter: Choice) -> list[str]:
    """A different text for each option, also where 1 and "1" are both options."""
    texts = [value_text(option) for option in parameter.choices]
    if len(set(texts)) == len(texts):
        return texts
    return [json.dumps(write_option(option)) for option in parameter.choices]


def condition_text(parameter: Parameter) -> str:
    """Such as "solver is cg or gmres", or nothing if the parameter is always active."""
    when: Any = parameter.when or ()
    clauses: Sequence[Mapping[str, Sequence[Any]]] = [when] if isinstance(when, Mapping) else when
    return "; or ".join(
        " and ".join(f"{name} is {_any_of(values)}" for name, values in clause.items()) for clause in clauses
    )


def _any_of(values: Sequence[Any]) -> str:
    more = len(values) - _MOST_VALUES
    return " or ".join(map(str, values[:_MOST_VALUES])) + f" or {more:,} more" * (more > 0)
