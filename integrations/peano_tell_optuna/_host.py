"""Everything that needs Optuna's private names or differs between its versions."""

import inspect
import math
from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any

import optuna
from optuna import Study
from optuna.samplers import PartialFixedSampler
from optuna.trial import FrozenTrial, TrialState

_CLAIM_KEY = "peano_tell:claim"
_UNEVALUATED_KEY = "peano_tell:unevaluated"
_VERSION = 1  # of both
_CONSTRAINTS_KEY = "constraints"


def whole_study(study: Study) -> Study:
    """Under Hyperband a sampler is shown one bracket's trials, and would repeat the points of the others."""
    is_bracket = type(study).__module__.startswith("optuna.pruners")
    whole: Study = _private(study, "_study") if is_bracket else study
    return whole


def is_optimizing(study: Study) -> bool:
    """Whether this thread is inside `study.optimize`, rather than asking and telling."""
    return bool(_private(study, "_thread_local.in_optimize_loop"))


def is_stopping(study: Study) -> bool:
    return bool(_private(study, "_stop_flag"))


def was_interrupted(study: Study) -> bool:
    """Whether Ctrl-C ended the trial that is being told. Optuna shows a sampler only that it failed."""
    if not is_optimizing(study):
        return False
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code.co_name == "_run_trial" and "func_err" in frame.f_locals:
            return isinstance(frame.f_locals["func_err"], KeyboardInterrupt)
    raise _dropped("_run_trial's func_err")


def held_params(study: Study) -> dict[str, Any]:
    """The values that a `PartialFixedSampler` around us puts into every trial."""
    held: dict[str, Any] = {}
    sampler = study.sampler
    while isinstance(sampler, PartialFixedSampler):
        held = {**_private(sampler, "_fixed_params"), **held}
        sampler = _private(sampler, "_base_sampler")
    return held


def enqueued_params(trial: FrozenTrial) -> dict[str, Any]:
    return dict(trial.system_attrs.get("fixed_params", {}))


def read_claim(trial: FrozenTrial) -> dict[str, float]:
    return dict(_read_note(trial, _CLAIM_KEY).get("codes", ()))


def write_claim(study: Study, trial: FrozenTrial, numbers: Mapping[str, float]) -> None:
    """Tell other workers which point a trial is about to take. An option is given by its position."""
    claim = {"version": _VERSION, "trial": trial.number, "codes": list(map(list, numbers.items()))}
    _write(study, trial, _CLAIM_KEY, claim)


def is_unevaluated(trial: FrozenTrial) -> bool:
    return bool(_read_note(trial, _UNEVALUATED_KEY))


def mark_unevaluated(study: Study, trial: FrozenTrial) -> None:
    """Tell other workers and later runs that the way this trial ended says nothing about its point."""
    _write(study, trial, _UNEVALUATED_KEY, {"version": _VERSION, "trial": trial.number})


def fail(study: Study, trial: FrozenTrial) -> None:
    """End a trial that will not start. Optuna would leave it running for ever."""
    _private(study, "_storage.set_trial_state_values")(_private(trial, "_trial_id"), TrialState.FAIL)


def read_constraints(trial: FrozenTrial) -> dict[str, float]:
    if hasattr(FrozenTrial, "constraints"):  # Optuna 5
        return trial.constraints
    return {str(index): value for index, value in enumerate(trial.system_attrs.get(_CONSTRAINTS_KEY) or ())}


def write_constraints(study: Study, trial: FrozenTrial, constraints: Iterable[float]) -> None:
    values = [float(constraint) for constraint in constraints]
    if any(map(math.isnan, values)):
        raise ValueError(f"constraints_func gave NaN: {values}. Return a value above zero for infeasible.")
    _write(study, trial, _CONSTRAINTS_KEY, values)


def _read_note(trial: FrozenTrial, key: str) -> dict[str, Any]:
    note = trial.system_attrs.get(key)
    # A retry copies the attributes of another trial, so a note names its own.
    if isinstance(note, dict) and (note.get("version"), note.get("trial")) == (_VERSION, trial.number):
        return note
    return {}


def _write(study: Study, trial: FrozenTrial, key: str, value: Any) -> None:
    _private(study, "_storage.set_trial_system_attr")(_private(trial, "_trial_id"), key, value)


def _private(owner: object, path: str) -> Any:
    try:
        return attrgetter(path)(owner)
    except AttributeError:
        raise _dropped(f"{type(owner).__name__}.{path}") from None


def _dropped(member: str) -> RuntimeError:
    return RuntimeError(
        f"PeanoSampler needs {member}, which Optuna {optuna.__version__} does not have. "
        "Upgrade peano-tell, or install an earlier Optuna."
    )
