"""What an evaluation gave, and how it is read from what a caller tells."""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any, NamedTuple, SupportsFloat

import numpy as np

from peano_tell._history.records import Evaluation

MAX_CONSTRAINTS = 10_000
MAX_OBJECTIVES = 32

ValuesLike = SupportsFloat | Sequence[SupportsFloat]


class Outcome(NamedTuple):
    values: tuple[float, ...]  # one for each objective, or a single one that is a failure
    constraints: tuple[float, ...] = ()
    reason: str = ""  # why it failed
    output: str = ""  # the end of what the simulator printed

    @property
    def failed(self) -> bool:
        return not all(map(math.isfinite, self.values))

    @property
    def key(self) -> str:
        """Equal for the same numbers, NaN included."""
        return repr([number + 0.0 for number in (*self.values, *self.constraints)])

    def fits(self, count: int) -> bool:
        """Whether it has a value for each of `count` objectives. A lone NaN or infinity stands for all."""
        return len(self.values) == count or (len(self.values) == 1 and self.failed)

    def for_objectives(self, count: int) -> "Outcome":
        """The outcome with exactly one value for each objective."""
        given = len(self.values)
        if given == count:
            return self
        if self.fits(count):
            return self._replace(values=self.values * count)
        if count == 1:
            raise ValueError(
                f"Got {given} values, but this search has one objective. Tell one number, or start a search "
                'with a direction for each objective, such as direction=["minimize", "maximize"].'
            )
        raise ValueError(
            f"Got {given} value{'s' * (given != 1)}, but this search has {count} objectives. "
            f"Tell {count} values in the objectives' order, or a single NaN for a failed evaluation."
        )

    def repeats(self, told: Evaluation) -> bool:
        return self.for_objectives(len(told.values)).key == Outcome(told.values, told.constraints).key


def failure(reason: str, output: str = "") -> Outcome:
    return Outcome((math.nan,), (), reason, output)


def checked(outcome: Outcome, constraint_count: int) -> Outcome:
    """A value without the usual constraints is a failure, since it would pass for feasible."""
    given = len(outcome.constraints)
    if constraint_count in (0, given) or outcome.failed:
        return outcome
    return failure(
        f"It gave {given} constraints, and the search has {constraint_count}. Give all of them each time.",
        outcome.output,
    )


def read_outcome(
    value: Any, constraints: Any, reason: object = "", objectives: Sequence[str] = ()
) -> Outcome:
    """`objectives` are a study's names for them."""
    value = in_order(value, objectives)
    values = _read_values(value)
    if len(values) == len(objectives) > 1:
        _check_labels(list(_by_label(value)), objectives)
    return Outcome(values, _read_constraints(constraints), str(reason))


def in_order(given: Any, names: Sequence[str]) -> Any:
    """A dict, a pandas Series or a named tuple with exactly these names goes by them, not by its order."""
    if names and sorted((labelled := _by_label(given)), key=str) == sorted(names):
        return [labelled[name] for name in names]
    return given


def _by_label(given: Any) -> dict[Any, Any]:
    """Empty for numbers without labels, or with one label twice."""
    labelled = given._asdict() if hasattr(given, "_asdict") else given
    labels = list(labelled.keys()) if hasattr(labelled, "keys") else []
    return {label: labelled[label] for label in labels} if len(set(labels)) == len(labels) else {}


def _check_labels(labels: Sequence[object], objectives: Sequence[str]) -> None:
    """Values whose labels differ from the names go by their order, so no label may contradict that."""
    folded = [name.casefold() for name in objectives]
    for label, name in zip(labels, objectives, strict=False):
        if isinstance(label, str) and label.casefold() in set(folded) - {name.casefold()}:
            raise ValueError(
                f"The value labelled {label!r} stands in the place of the objective {name!r}. "
                f"Label the values exactly {list(objectives)}, or put them in that order."
            )


def _as_float(what: str, number: Any) -> float:
    if not isinstance(number, str | bytes | complex | np.complexfloating):
        try:
            return float(number)
        except OverflowError:
            return math.inf if number > 0 else -math.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{what} must be a real number, not {number!r}. Tell NaN for a failed evaluation.")


def _read_values(value: Any) -> tuple[float, ...]:
    """A number, or a list, tuple or array with a number for each objective."""
    if type(value) is float:
        return (value,)
    if isinstance(value, Mapping | set | frozenset):
        raise TypeError(f"Tell a number, or a list of numbers in the objectives' order, not {value!r}.")
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        return (_as_float("The value", value),)
    # Arrays of other libraries, such as a tensor that tracks gradients, may refuse to become NumPy's.
    values = np.asarray(value.tolist() if hasattr(value, "tolist") else value, dtype=object)
    if values.size > MAX_OBJECTIVES or sum(length > 1 for length in values.shape) > 1:
        raise ValueError(
            f"Got {values.size} values in the shape {values.shape}. "
            "Tell one number for each objective, for one evaluation at a time."
        )
    return tuple(_as_float("The value", each) for each in values.ravel())


def _read_constraints(constraints: Any) -> tuple[float, ...]:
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
