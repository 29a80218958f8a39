"""What an evaluation gave."""

import math
from typing import NamedTuple

from peano_tell._optimizer import Evaluation


class Outcome(NamedTuple):
    value: float
    constraints: tuple[float, ...] = ()
    reason: str = ""  # why it failed
    output: str = ""  # the end of what the simulator printed

    @property
    def key(self) -> str:
        """Equal for the same numbers, NaN included."""
        return repr([number + 0.0 for number in (self.value, *self.constraints)])

    def repeats(self, told: Evaluation) -> bool:
        return self.key == Outcome(told.value, told.constraints).key


def failure(reason: str, output: str = "") -> Outcome:
    return Outcome(math.nan, (), reason, output)


def checked(outcome: Outcome, constraint_count: int) -> Outcome:
    """A value without the usual constraints is a failure, since it would pass for feasible."""
    given = len(outcome.constraints)
    if constraint_count in (0, given) or not math.isfinite(outcome.value):
        return outcome
    return failure(
        f"It gave {given} constraints, and the search has {constraint_count}. Give all of them each time.",
        outcome.output,
    )
