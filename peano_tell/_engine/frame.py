"""The history as a pandas DataFrame."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from peano_tell._history.ledger import Ledger
from peano_tell._history.names import FRONT_MARK, constraint_names, free_name, objective_names
from peano_tell._space import Choice, Int

if TYPE_CHECKING:
    from pandas import DataFrame

_NULLABLE = {bool: "boolean", int: "Int64", float: "float64", str: "string"}


def history_frame(
    ledger: Ledger,
    objectives: Sequence[str] = (),
    constraints: Sequence[str] = (),
    reasons: Mapping[int, str] | None = None,
) -> "DataFrame":
    """The columns are named as in a study's CSV file."""
    try:
        import pandas as pd
    except ModuleNotFoundError as error:
        raise ImportError("A DataFrame needs pandas. Install the extra: peano-tell[pandas].") from error

    history, space = ledger.history, ledger.space
    taken = [*space.names, *constraints, *objectives]
    columns: dict[str, Any] = {}

    def add(name: str, cells: list[Any], kind: Any) -> None:
        columns[name] = pd.Series(cells, dtype=kind)

    add(free_name("id", taken), [told.id for told in history], "int64")
    params = [told.params for told in history]
    for name, parameter in space.parameters.items():
        kind: Any = "float64"
        optional = parameter.when is not None  # then the column's type must have room for a missing value
        if isinstance(parameter, Int):
            kind = object if parameter.high >= 2**63 else "Int64" if optional else "int64"
        elif isinstance(parameter, Choice):  # left to itself, pandas would turn None into NaN, and 1 into 1.0
            first, *others = set(map(type, parameter.choices))
            kind = object if others or first not in _NULLABLE else _NULLABLE[first] if optional else None
            if kind == "Int64" and max(map(abs, parameter.choices)) >= 2**63:
                kind = object
        add(name, [each.get(name, math.nan if kind == "float64" else pd.NA) for each in params], kind)
    for number, name in enumerate(objectives or objective_names(len(ledger.signs), taken)):
        add(name, [told.values[number] for told in history], "float64")
    names = constraints or [free_name(name, taken) for name in constraint_names(ledger.constraint_count)]
    for number, name in enumerate(names):
        add(name, [told.constraints[number] if told.constraints else math.nan for told in history], "float64")
    add(free_name("state", taken), ["failed" if told.failed else "complete" for told in history], str)
    if reasons is not None:
        add(free_name("reason", taken), [reasons.get(told.id, "") for told in history], str)
    add(free_name("feasible", taken), [told.feasible for told in history], bool)
    if len(ledger.signs) > 1:
        front = {told.id for told in ledger.pareto_front()}
        add(free_name(FRONT_MARK, taken), [told.id in front for told in history], bool)
    add(free_name("nodes_filled", taken), [told.nodes_filled for told in history], "int64")
    return pd.DataFrame(columns)
