"""SciPy's constraints as margins, where at most zero is feasible."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NO_EQUALITY = (
    "An equality constraint is almost never met by a sampled point. Allow a band around it, "
    "as in NonlinearConstraint(fun, -1e-3, 1e-3), or solve it for one parameter."
)


@dataclass(frozen=True)
class Band:
    """low <= fun(x, *args) <= high."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    def margins(self, x: Any) -> list[float]:
        values = np.asarray(self.fun(x, *self.args), dtype=float).ravel()
        values, low, high = np.broadcast_arrays(values, self.low, self.high)
        below, above = np.isfinite(low), np.isfinite(high)
        return [*(low[below] - values[below]).tolist(), *(values[above] - high[above]).tolist()]


def _band(constraint: Any, named: bool) -> Band:
    if isinstance(constraint, Mapping):
        kind = str(constraint.get("type")).lower()
        if kind == "eq":
            raise ValueError(_NO_EQUALITY)
        if kind != "ineq" or not callable(constraint.get("fun")):
            raise ValueError(f'Write a constraint as {{"type": "ineq", "fun": g}}, not {constraint!r}.')
        return Band(constraint["fun"], tuple(constraint.get("args", ())), np.zeros(1), np.full(1, np.inf))
    if hasattr(constraint, "A"):
        if named:
            raise ValueError("A LinearConstraint needs a list of bounds. Use a NonlinearConstraint here.")
        fun = constraint.A.dot
    elif hasattr(constraint, "fun"):
        fun = constraint.fun
    else:
        raise TypeError(
            "A constraint must be a NonlinearConstraint, a LinearConstraint or "
            f'{{"type": "ineq", "fun": g}}, not {constraint!r}.'
        )
    low, high = np.asarray(constraint.lb, dtype=float), np.asarray(constraint.ub, dtype=float)
    if np.any(low == high):
        raise ValueError(_NO_EQUALITY)
    if not np.all(low < high):
        raise ValueError(f"A constraint's lb must be below its ub, but they are {low} and {high}.")
    if np.any(constraint.keep_feasible):
        raise ValueError("keep_feasible cannot be kept. Return NaN from the function where it must not run.")
    return Band(fun, (), low, high)


def read_bands(constraints: Any, named: bool) -> tuple[Band, ...]:
    if constraints is None:
        return ()
    several = constraints if isinstance(constraints, list | tuple) else [constraints]
    return tuple(_band(constraint, named) for constraint in several)
