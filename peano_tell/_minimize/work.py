"""Evaluates a trial by calling a Python function."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome, read_constraints, read_value
from peano_tell._minimize.constraints import Band
from peano_tell._runner.loop import Job


def argument_for(point: Trial | Evaluation, named: bool) -> Any:
    """What the function is given, in a copy that it may change."""
    if named:
        return point.params
    return list(point.params.values()) if (x := point.x) is None else np.array(x)


def _as_outcome(returned: Any) -> Outcome:
    if not isinstance(returned, Mapping):
        return Outcome(read_value(returned))
    if "value" not in returned or not returned.keys() <= {"value", "constraints"}:
        raise ValueError(
            f'The function returned the keys {list(returned)}. Return a number, or "value" and "constraints".'
        )
    return Outcome(read_value(returned["value"]), read_constraints(returned.get("constraints")))


@dataclass(frozen=True)
class FunctionWork:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    bands: tuple[Band, ...]
    named: bool

    def start(self, executor: Executor, trial: Trial) -> Job:
        return executor.submit(self.evaluate, trial)

    def interrupt(self, running: dict[Job, Trial]) -> None:
        """A running Python function cannot be stopped from outside."""

    def evaluate(self, trial: Trial) -> Outcome | None:
        # Constraints first: if one raises, no costly value is lost with it.
        margins = [m for band in self.bands for m in band.margins(argument_for(trial, self.named))]
        outcome = _as_outcome(self.fun(argument_for(trial, self.named), *self.args))
        if not math.isfinite(outcome.value):
            return Outcome(outcome.value)
        return Outcome(outcome.value, (*outcome.constraints, *margins))
