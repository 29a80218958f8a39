"""What an evaluation gave, and how it is read from what a caller tells."""

import math
from collections.abc import Iterable, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np

from peano_tell._history.records import Evaluation

MAX_CONSTRAINTS = 10_000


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


def read_outcome(value: Any, constraints: Any, reason: object = "") -> Outcome:
    return Outcome(read_value(value), read_constraints(constraints), str(reason))


def _as_float(what: str, number: Any) -> float:
    if not isinstance(number, str | bytes | complex | np.complexfloating):
        try:
            return float(number)
        except OverflowError:
            return math.inf if number > 0 else -math.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{what} must be a real number, not {number!r}. Tell NaN for a failed evaluation.")


def read_value(value: Any) -> float:
    if type(value) is float:
        return value
    if isinstance(value, list | tuple | np.ndarray):
        values = np.asarray(value, dtype=object).ravel()
        if values.size != 1:
            raise ValueError(
                f"Got {values.size} values, but peano-tell optimizes one objective, not several. "
                "Combine them into one number, or pass the others as constraints."
            )
        value = values[0]
    return _as_float("The value", value)


def read_constraints(constraints: Any) -> tuple[float, ...]:
    if constraints is None:
        return ()
    if isinstance(constraints, np.ndarray):
        constraints = constraints.tolist()
    if isinstance(constraints, Mapping | set | frozenset | str | bytes):
        raise TypeError(f"constraints must be a list of numbers in a fixed order, not {constraints!r}.")
    if not isinstance(constraints, Iterable):
        constraints = [constraints]
    if not isinstance(constraints, Sized):
        constraints = list(constraints)
    if len(constraints) > MAX_CONSTRAINTS:
        raise ValueError(f"At most {MAX_CONSTRAINTS:,} constraints are allowed. Tell only their maximum.")
    return tuple(_as_float("A constraint", constraint) for constraint in constraints)
