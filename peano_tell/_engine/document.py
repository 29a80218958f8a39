"""A run as plain data: the saved format, which pickles carry too. docs/formats.md describes it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, Literal, NamedTuple, TypeVar

from peano_tell._history.ledger import Ledger
from peano_tell._history.limits import Limit
from peano_tell._history.outcomes import MAX_OBJECTIVES
from peano_tell._search import METHODS, Method
from peano_tell._space import Choice, Float, Int, Parameter, Space
from peano_tell._space.parameters import arguments_of

FORMAT = "peano-tell optimizer"
VERSION = 3

_Item = TypeVar("_Item")
_KINDS: dict[str, type[Parameter]] = {"float": Float, "int": Int, "choice": Choice}
Direction = Literal["minimize", "maximize"]
SIGNS = {"minimize": 1.0, "maximize": -1.0}


def signs_of(direction: object) -> tuple[float, ...]:
    """From a user's `direction`: a word, or a list with one for each objective."""
    words = as_tuple(direction)
    if len(words) > MAX_OBJECTIVES:
        raise ValueError(
            f"At most {MAX_OBJECTIVES} objectives are allowed, not {len(words)}. Turn some into constraints."
        )
    if not words or not all(isinstance(word, str) and word in SIGNS for word in words):
        raise ValueError(
            f'direction must be "minimize" or "maximize", or a list with one of them for each objective, '
            f"not {direction!r}."
        )
    return tuple(SIGNS[str(word)] for word in words)


def directions_of(signs: Iterable[float]) -> tuple[Direction, ...]:
    return tuple("minimize" if sign > 0 else "maximize" for sign in signs)


def one_or_list(items: Sequence[_Item]) -> _Item | list[_Item]:
    """How users and files see what each objective has one of: on its own if there is one objective."""
    return items[0] if len(items) == 1 else list(items)


def as_tuple(entry: _Item | list[_Item] | tuple[_Item, ...]) -> tuple[_Item, ...]:
    """The inverse of `one_or_list`. A tuple counts as a list."""
    return tuple(entry) if isinstance(entry, list | tuple) else (entry,)


class Run(NamedTuple):
    ledger: Ledger
    method: Method
    seed: int
    max_evals: int | None
    snapshot: str | None
    noisy: bool = False


def _name_of(item: object, names: dict[str, Any]) -> str:
    return next(name for name, kind in names.items() if isinstance(item, kind))


def write_space(space: Space) -> list[dict[str, Any]]:
    return [
        {"name": name, "type": _name_of(parameter, _KINDS)} | arguments_of(parameter)
        for name, parameter in space.parameters.items()
    ]


def read_space(entries: list[dict[str, Any]], constraints: Iterable[Any] = ()) -> Space:
    return Space(
        {entry["name"]: _KINDS[entry["type"]](**_without(entry, "name", "type")) for entry in entries},
        constraints,
    )


def write_method(method: Method) -> dict[str, Any]:
    return {"name": _name_of(method, METHODS)} | asdict(method)


def read_method(entry: dict[str, Any]) -> Method:
    return METHODS[entry["name"]](**_without(entry, "name"))


def _without(entry: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: item for key, item in entry.items() if key not in keys}


def json_number(number: float) -> float | str:
    return number if math.isfinite(number) else repr(number)  # JSON has no NaN or infinity


def write_run(run: Run) -> dict[str, Any]:
    ledger = run.ledger
    return {
        "format": FORMAT,
        "version": VERSION,
        "space": write_space(ledger.space),
        "parameter_constraints": [each.source for each in ledger.space.constraints],
        "noisy": run.noisy,
        "limits": [limit.as_json() for limit in ledger.limits],
        "method": write_method(run.method),
        "direction": one_or_list(directions_of(ledger.signs)),
        "seed": run.seed,
        "max_evals": run.max_evals,
        "next_id": ledger.next_id,
        "evaluations": [
            {
                "id": told.id,
                "point": ledger.points[told.id],
                "value": one_or_list([json_number(value) for value in told.values]),
                "constraints": [json_number(c) for c in told.constraints],
                "nodes_filled": told.nodes_filled,
            }
            for told in ledger.history
        ],
        "pending": [{"id": trial_id, "point": ledger.points[trial_id]} for trial_id in ledger.pending],
        "search_cache": run.snapshot,
    }


def read_run(document: dict[str, Any]) -> Run:
    if document["version"] > VERSION:
        raise ValueError(
            f"This run was saved in format version {document['version']}, and this release reads up to "
            f"version {VERSION}. Upgrade peano-tell."
        )
    # Version 1 lacks "parameter_constraints", "noisy" and "limits", and is otherwise the same.
    # Before version 3, "direction" and "value" were never lists.
    space = read_space(document["space"], document.get("parameter_constraints", ()))
    ledger = Ledger(
        space, signs_of(document["direction"]), tuple(map(Limit.read, document.get("limits", ())))
    )
    for told in document["evaluations"]:
        values, constraints = (tuple(map(float, as_tuple(told[key]))) for key in ("value", "constraints"))
        ledger.close(told["id"], tuple(told["point"]), values, constraints, told["nodes_filled"])
    for trial in document["pending"]:
        ledger.open(trial["id"], tuple(trial["point"]))
    ledger.next_id = document["next_id"]
    method = read_method(document["method"])
    return Run(
        ledger,
        method,
        document["seed"],
        document["max_evals"],
        document["search_cache"],
        document.get("noisy", False),
    )
