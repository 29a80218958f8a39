"""Evaluates a trial by calling a Python function."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from peano_tell._history import Evaluation, Recommendation, Trial
from peano_tell._history.outcomes import Outcome, read_constraints, read_values
from peano_tell._minimize.constraints import Constraint
from peano_tell._runner.loop import Job


def argument_for(point: Trial | Evaluation | Recommendation, names: tuple[str, ...] | None) -> Any:
    """What the function is given, in a copy that it may change. Without `names` it is a dict."""
    if names is None:
        return point.params
    return list(map(point.params.get, names)) if (x := point.x) is None else np.array(x)


def _as_outcome(returned: Any) -> Outcome:
    if not isinstance(returned, Mapping):
        return Outcome(read_values(returned))
    if "value" not in returned or not returned.keys() <= {"value", "constraints"}:
        raise ValueError(
            f'The function returned the keys {list(returned)}. Return a number, or "value" and "constraints".'
        )
    return Outcome(read_values(returned["value"]), read_constraints(returned.get("constraints")))


@dataclass(frozen=True)
class FunctionWork:
    """An outcome has the function's own constraints, and then the margins of SciPy's.

    Rows that are parameter constraints are left out, unless `with_known` is set, or a study has `declared`
    more constraints than the others come to.
    """

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    constraints: tuple[Constraint, ...]
    names: tuple[str, ...] | None
    with_known: bool = False
    declared: int = 0

    def start(self, executor: Executor, trial: Trial) -> Job:
        return executor.submit(self.evaluate, trial)

    def interrupt(self, running: dict[Job, Trial]) -> None:
        """A running Python function cannot be stopped from outside."""

    def margins(self, point: Trial | Evaluation, with_known: bool) -> list[tuple[float, bool]]:
        """As `Constraint.margins` gives them."""
        wanted = (each for each in self.constraints if with_known or not each.known.all())
        found = [pair for each in wanted for pair in each.margins(argument_for(point, self.names))]
        return [(margin, known) for margin, known in found if with_known or not known]

    def evaluate(self, trial: Trial) -> Outcome | None:
        # Constraints first: if one raises, no costly value is lost with it.
        margins = self.margins(trial, self.with_known or self.declared > 0)
        outcome = _as_outcome(self.fun(argument_for(trial, self.names), *self.args))
        if not self.with_known and len(outcome.constraints) + len(margins) != self.declared:
            margins = [(margin, known) for margin, known in margins if not known]
        return Outcome(outcome.values, (*outcome.constraints, *(margin for margin, _ in margins)))
