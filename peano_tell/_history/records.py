"""What the optimizer hands out: trials and evaluations."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, repr=False)
class _NamedPoint:
    id: int
    _names: tuple[str, ...]
    _values: tuple[Any, ...]
    _numeric: bool

    @property
    def params(self) -> dict[str, Any]:
        """The values by name, in a new dict. The names in a list of bounds are x0, x1 and so on."""
        return dict(zip(self._names, self._values, strict=True))

    @property
    def x(self) -> NDArray[np.float64] | None:
        """The values as a read-only array, or None if the space has choices that are not numbers."""
        if not self._numeric:
            return None
        x = np.array(self._values, dtype=np.float64)
        x.setflags(write=False)
        return x


@dataclass(frozen=True, repr=False)
class Trial(_NamedPoint):
    """A point that waits for its value."""

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, params={self.params})"


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(_NamedPoint):
    """A point with its value and constraints as they were told, and the curve nodes that it filled."""

    value: float
    constraints: tuple[float, ...]
    nodes_filled: int

    @property
    def failed(self) -> bool:
        """Whether the value is NaN or infinite."""
        return not math.isfinite(self.value)

    @property
    def feasible(self) -> bool:
        """Whether it did not fail and no constraint is above zero or NaN."""
        return math.isfinite(self.value) and all(c <= 0 for c in self.constraints)

    def __repr__(self) -> str:
        constraints = f", constraints={self.constraints}" if self.constraints else ""
        return (
            f"Evaluation(id={self.id}, params={self.params}, value={self.value}{constraints}, "
            f"nodes_filled={self.nodes_filled})"
        )

    def __eq__(self, other: object) -> bool:
        # Through the text, where NaN equals NaN: a failure equals itself after saving and loading.
        return isinstance(other, Evaluation) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(self.id)
