"""What the optimizer hands out: trials and evaluations."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from peano_tell._history.limits import Limit, margins
from peano_tell._pickling import pickled_by_name


@dataclass(frozen=True, repr=False)
class _NamedPoint:
    id: int
    _names: tuple[str, ...]
    _values: tuple[Any, ...]
    _numeric: bool
    _inactive: tuple[int, ...] = field(default=(), kw_only=True)  # positions

    @property
    def params(self) -> dict[str, Any]:
        """The active parameters' values by name, in a new dict. In a list, the names are x0, x1, ..."""
        params = dict(zip(self._names, self._values, strict=True))
        for position in self._inactive:
            del params[self._names[position]]
        return params

    @property
    def x(self) -> NDArray[np.float64] | None:
        """The values as a read-only array, with NaN for an inactive one. None if some option is no number."""
        if not self._numeric:
            return None
        x = np.array(self._values, dtype=np.float64)
        x.setflags(write=False)
        return x


@pickled_by_name
@dataclass(frozen=True, repr=False)
class Trial(_NamedPoint):
    """A point that waits for its value."""

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, params={self.params})"


@pickled_by_name
@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(_NamedPoint):
    """A point with its value and constraints as they were told, and the curve nodes that it filled."""

    value: float
    constraints: tuple[float, ...]
    nodes_filled: int
    _allowed: bool = field(default=True, kw_only=True)  # by the parameter constraints
    _limits: tuple[Limit, ...] = field(default=(), kw_only=True)

    @property
    def values(self) -> tuple[float, ...]:
        """The value of each objective, in the order of `direction`."""
        return (self.value,)

    @property
    def failed(self) -> bool:
        """Whether a value is NaN or infinite."""
        return not all(map(math.isfinite, self.values))

    @property
    def feasible(self) -> bool:
        """Whether it did not fail, breaks no parameter constraint, and has each constraint within its limits.

        Unless a study gives other limits, that is at most zero. NaN is within none.
        """
        return (
            self._allowed and not self.failed and all(m <= 0 for m in margins(self.constraints, self._limits))
        )

    def __repr__(self) -> str:
        constraints = f", constraints={self.constraints}" if self.constraints else ""
        values = f"value={self.value}" if len(self.values) == 1 else f"values={self.values}"
        return (
            f"Evaluation(id={self.id}, params={self.params}, {values}{constraints}, "
            f"nodes_filled={self.nodes_filled})"
        )

    def __eq__(self, other: object) -> bool:
        # Through the text, where NaN equals NaN: a failure equals itself after saving and loading.
        return isinstance(other, Evaluation) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(self.id)


@pickled_by_name
@dataclass(frozen=True, repr=False, eq=False)
class VectorEvaluation(Evaluation):
    """An evaluation of several objectives. Its field is `values`, so that `dataclasses.asdict` works too."""

    values: tuple[float, ...] = field(default=(), kw_only=True)

    def _refuse_value(self) -> float:
        raise ValueError(
            f"This evaluation has {len(self.values)} objectives, and `value` is for one. Use `values`."
        )

    value: ClassVar[Any] = property(_refuse_value)  # type: ignore[misc]


def margins_of(told: Evaluation) -> tuple[float, ...]:
    """Its constraints as numbers that are met at or below zero, whatever limits they were told under."""
    return margins(told.constraints, told._limits)  # noqa: SLF001


@pickled_by_name
@dataclass(frozen=True, repr=False)
class Recommendation(_NamedPoint):
    """The evaluated point that is believed best, with an estimate of its true `value`.

    `error` is the standard error of that estimate, and `id` is that of an evaluation at the point.
    """

    value: float
    error: float

    def __repr__(self) -> str:
        return f"Recommendation(id={self.id}, params={self.params}, value={self.value}, error={self.error})"
