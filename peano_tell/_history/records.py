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
        """A new dict of the active parameters' values by name. A list's names are x0, x1 and so on."""
        params = dict(zip(self._names, self._values, strict=True))
        for position in self._inactive:
            del params[self._names[position]]
        return params

    @property
    def x(self) -> NDArray[np.float64] | None:
        """The parameters' values as a read-only array of floats, with NaN for an inactive parameter.

        It is None if the space has a `Choice` with an option that is not a number.
        """
        if not self._numeric:
            return None
        x = np.array(self._values, dtype=np.float64)
        x.setflags(write=False)
        return x


@pickled_by_name
@dataclass(frozen=True, repr=False)
class Trial(_NamedPoint):
    """A point that waits for its value. It comes from `Optimizer.ask` or `Study.ask`, and is immutable.

    Attributes
    ----------
    id : int
        The trial's number, which counts up from 0. `Optimizer.tell` takes it in place of the trial.

    Examples
    --------
    >>> import peano_tell as pt
    >>> trial = pt.Optimizer({"width": pt.Float(10, 80), "wall": pt.Float(1, 5)}).ask()
    >>> trial.id, trial.params, trial.x.tolist()
    (0, {'width': 45.0, 'wall': 3.0}, [45.0, 3.0])
    """

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, params={self.params})"


@pickled_by_name
@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(_NamedPoint):
    """A point with the result that was told for it. It is an entry of `Optimizer.history`, and is immutable.

    Attributes
    ----------
    id : int
        The id of its trial.
    value : float
        The objective's value as it was told. With several objectives, reading it raises a `ValueError`:
        use `values` then.
    constraints : tuple of float
        The constraints' values as they were told. It is empty if none were.
    nodes_filled : int
        How many nodes of the Peano curve received this value when it was told. It can be more than one,
        because the curve passes through some points several times.

    Examples
    --------
    >>> import peano_tell as pt
    >>> told = pt.Optimizer({"width": pt.Float(10, 80)}).add({"width": 40}, 2.5, constraints=[-1])
    >>> told.params, told.value, told.constraints, told.feasible
    ({'width': 40.0}, 2.5, (-1.0,), True)
    """

    value: float
    constraints: tuple[float, ...]
    nodes_filled: int
    _allowed: bool = field(default=True, kw_only=True)  # by the parameter constraints
    _limits: tuple[Limit, ...] = field(default=(), kw_only=True)

    @property
    def values(self) -> tuple[float, ...]:
        """A tuple with the value of each objective, in the order of `Optimizer.direction`."""
        return (self.value,)

    @property
    def failed(self) -> bool:
        """Whether the evaluation failed, which means that a value is NaN or infinite."""
        return not all(map(math.isfinite, self.values))

    @property
    def feasible(self) -> bool:
        """Whether the evaluation succeeded and meets all constraints, the parameter constraints included.

        A told constraint is met at or below zero, or within its limits if a `Study` gives it some. A
        constraint that is NaN is never met.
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
    """An `Evaluation` of several objectives. It has `values`, and reading `value` raises an error."""

    values: tuple[float, ...] = field(default=(), kw_only=True)  # a field, for `dataclasses.asdict`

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
    """The evaluated point that is believed best despite noise, as `Optimizer.recommend` returns it.

    Attributes
    ----------
    id : int
        The id of a feasible evaluation at this point.
    value : float
        An estimate of the objective's true value there. Without noise, it is the value that was told.
    error : float
        The standard error of that estimate, or 0 without noise.
    """

    value: float
    error: float

    def __repr__(self) -> str:
        return f"Recommendation(id={self.id}, params={self.params}, value={self.value}, error={self.error})"
