"""Everything that needs Optuna's private names or differs between its versions."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from optuna import Study
from optuna.samplers import PartialFixedSampler
from optuna.trial import FrozenTrial

_CLAIM_KEY = "peano_tell:claim"
_CLAIM_VERSION = 1
_CONSTRAINTS_KEY = "constraints"


def whole_study(study: Study) -> Study:
    """Under Hyperband a sampler is shown one bracket's trials, and would repeat the points of the others."""
    return getattr(study, "_study", study)


def is_optimizing(study: Study) -> bool:
    """Whether this thread is inside `study.optimize`, rather than asking and telling."""
    return study._thread_local.in_optimize_loop


def is_stopping(study: Study) -> bool:
    return study._stop_flag


def held_params(study: Study) -> dict[str, Any]:
    """The values that a `PartialFixedSampler` around us puts into every trial."""
    held: dict[str, Any] = {}
    sampler = study.sampler
    while isinstance(sampler, PartialFixedSampler):
        held = {**sampler._fixed_params, **held}
        sampler = sampler._base_sampler
    return held


def enqueued_params(trial: FrozenTrial) -> dict[str, Any]:
    return dict(trial.system_attrs.get("fixed_params", {}))


def read_claim(trial: FrozenTrial) -> dict[str, float]:
    claim = trial.system_attrs.get(_CLAIM_KEY)
    # A retry copies the attributes of another trial, so a claim names its own.
    if isinstance(claim, dict) and (claim.get("version"), claim.get("trial")) == (
        _CLAIM_VERSION,
        trial.number,
    ):
        return dict(claim["codes"])
    return {}


def write_claim(study: Study, trial: FrozenTrial, codes: Mapping[str, float]) -> None:
    """Tell other workers which point a trial is about to take."""
    claim = {"version": _CLAIM_VERSION, "trial": trial.number, "codes": list(map(list, codes.items()))}
    _write(study, trial, _CLAIM_KEY, claim)


def read_constraints(trial: FrozenTrial) -> dict[str, float]:
    if hasattr(FrozenTrial, "constraints"):  # Optuna 5
        return trial.constraints
    return {str(index): value for index, value in enumerate(trial.system_attrs.get(_CONSTRAINTS_KEY) or ())}


def write_constraints(study: Study, trial: FrozenTrial, constraints: Iterable[float]) -> None:
    values = [float(constraint) for constraint in constraints]
    if any(map(math.isnan, values)):
        raise ValueError(f"constraints_func gave NaN: {values}. Return a value above zero for infeasible.")
    _write(study, trial, _CONSTRAINTS_KEY, values)


def _write(study: Study, trial: FrozenTrial, key: str, value: Any) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, key, value)
