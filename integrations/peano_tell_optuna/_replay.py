"""An optimizer that knows all complete trials of a study, also those that the search has set aside."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from peano_tell import Choice, Float, Int, Optimizer
from peano_tell_optuna._inference import infer
from peano_tell_optuna._mirror import Settings
from peano_tell_optuna._records import Record


def replay(records: list[Record], settings: Settings) -> Optimizer:
    """The id of each evaluation is its position among the records."""
    parameters, stand_ins = _covering_space(records)
    optimizer = settings.optimizer(parameters, len(records[0].losses))
    names = sorted({name for record in records for name in record.constraints})
    for record in records:
        optimizer.add(stand_ins | record.codes, record.losses, record.constraint_list(names))
    return optimizer


def _covering_space(records: list[Record]) -> tuple[dict[str, Float | Int | Choice], dict[str, Any]]:
    """The inferred space, widened to hold every trial, and a code for each name that a trial may lack."""
    space, seen = infer(records, (), {}), defaultdict(list)
    for record in records:
        for name, code in record.codes.items():
            seen[name].append(code)
    inferred = {
        name: parameter
        for name, parameter in space.parameters().items()
        if name not in space.relative and all(map(space.domains[name].contains, seen[name]))
    }
    parameters: dict[str, Float | Int | Choice] = {}
    for name, codes in seen.items():
        if name in inferred:
            has_parent = name in space.conditions and space.conditions[name].parent in inferred
            parameters[name] = inferred[name] if has_parent else replace(inferred[name], when=None)
        elif any(isinstance(code, str) for code in codes):
            parameters[name] = Choice(list(dict.fromkeys(codes)))
        else:
            log = all(getattr(r.domains[name].parameter, "log", False) for r in records if name in r.codes)
            parameters[name] = Float(min(codes), max(codes), log=log)
    return parameters, {name: codes[0] for name, codes in seen.items()}
