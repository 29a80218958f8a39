"""Evaluates a trial by calling a Python function."""

import reprlib
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from peano_tell._history import Evaluation, Recommendation, Trial
from peano_tell._history.outcomes import MAX_OBJECTIVES, Outcome, read_outcome
from peano_tell._minimize.constraints import Constraint
from peano_tell._runner.loop import Job


def argument_for(point: Trial | Evaluation | Recommendation, names: tuple[str, ...] | None) -> Any:
    """What the function is given, in a copy that it may change. Without `names` it is a dict."""
    if names is None:
        return point.params
    return list(map(point.params.get, names)) if (x := point.x) is None else np.array(x)


def _as_outcome(returned: Any, objective_count: int, objectives: tuple[str, ...]) -> Outcome:
    if not isinstance(returned, Mapping):
        returned = {"value": returned}
    if "value" not in returned or not returned.keys() <= {"value", "constraints"}:
        raise ValueError(
            f'It has the keys {list(returned)}. Return a number, or a dict with "value" and "constraints".'
        )
    outcome = read_outcome(returned["value"], returned.get("constraints"), objectives=objectives)
    if not outcome.fits(objective_count):
        raise ValueError(_wrong_count(len(outcome.values), objective_count))
    return outcome.for_objectives(objective_count)


def _wrong_count(given: int, objective_count: int) -> str:
    if objective_count > 1:
        return (
            f"This search has {objective_count} objectives. Return {objective_count} values in the order of "
            "direction, or a single NaN for a failed evaluation."
        )
    return (
        "This search has one objective. Return one number, or pass a direction for each objective, such as "
        f"direction={['minimize'] * max(given, 2)}."
    )


def _shown(returned: Any) -> str:
    shortener = reprlib.Repr()
    shortener.maxlist = shortener.maxtuple = shortener.maxdict = MAX_OBJECTIVES
    shortener.maxstring = shortener.maxother = 500
    return shortener.repr(returned)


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
    objective_count: int
    with_known: bool = False
    declared: int = 0
    objectives: tuple[str, ...] = ()  # their names, if a study has several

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
        returned = self.fun(argument_for(trial, self.names), *self.args)
        try:
            outcome = _as_outcome(returned, self.objective_count, self.objectives)
        except (TypeError, ValueError) as error:  # The message is all that is left of this evaluation.
            kind = TypeError if isinstance(error, TypeError) else ValueError
            advice = str(error).replace("Tell ", "Return ")
            raise kind(f"The function returned {_shown(returned)} at {trial.params}. {advice}") from None
        if not self.with_known and len(outcome.constraints) + len(margins) != self.declared:
            margins = [(margin, known) for margin, known in margins if not known]
        return Outcome(outcome.values, (*outcome.constraints, *(margin for margin, _ in margins)))
