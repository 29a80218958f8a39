"""A parameter's condition in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from peano_tell._space import Parameter

_MOST_VALUES = 20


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
