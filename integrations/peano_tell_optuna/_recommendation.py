"""The optimizer's recommendation among all complete trials of a study."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from optuna import Study

from peano_tell import Choice, Float, Int
from peano_tell._pickling import pickled_by_name
from peano_tell_optuna._inference import infer
from peano_tell_optuna._mirror import Settings
from peano_tell_optuna._records import Record, Records


@pickled_by_name
@dataclass(frozen=True)
class Recommendation:
    """The trial that `PeanoSampler.recommend` believes best.

    Attributes
    ----------
    number : int
        The trial's number.
    params : dict
        Its parameters.
    value : float
        An estimate of the true objective at those parameters.
    error : float
        The standard error of that estimate, which is 0 without noise.
    """

    number: int
    params: dict[str, Any]
    value: float
    error: float


def recommend(study: Study, settings: Settings) -> Recommendation | None:
    if len(study.directions) > 1:
        raise ValueError(
            f"A recommendation is for one objective, and this study has {len(study.directions)}. "
            "Choose among the trials of study.best_trials."
        )
    records = Records(study)
    complete = [record for record in records.finished if record.has_losses]
    if not complete:
        return None
    parameters, stand_ins = _covering_space(complete)
    optimizer, numbers = settings.optimizer(parameters), {}
    names = sorted({name for record in complete for name in record.constraints})
    for record in complete:
        point = {name: record.codes.get(name, code) for name, code in stand_ins.items()}
        numbers[optimizer.add(point, record.losses, record.constraint_list(names)).id] = record.number
    if (answer := optimizer.recommend()) is None:
        return None
    trial = next(each for each in study.get_trials(deepcopy=False) if each.number == numbers[answer.id])
    return Recommendation(trial.number, dict(trial.params), records.signs[0] * answer.value, answer.error)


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
