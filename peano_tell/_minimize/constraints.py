"""SciPy's constraints, as parameter constraints or as margins that are told with each value."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from peano_tell._space import Space
from peano_tell._space.constraints import Band

_TOLERANCE = 1e-8  # of an equality: a share of its right side, or of 1 if that is larger
_LINEAR_TEXT = re.compile(r"(\S+ <= )?\(\S+ \* `x\d+`( \+ \S+ \* `x\d+`)*\)( [<=]= \S+)?")


@dataclass(frozen=True)
class Constraint:
    """low <= fun(x, *args) <= high. The rows that are `known` hold at every point that is evaluated."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    known: NDArray[np.bool_]
    matrix: NDArray[np.float64] | None = None  # if it is linear

    @property
    def tolerance(self) -> NDArray[np.float64]:
        return np.where(self.low == self.high, _TOLERANCE * np.maximum(np.abs(self.low), 1), 0.0)

    def values(self, x: Any) -> NDArray[np.float64]:
        if (values := self.fun(x, *self.args)) is None:
            warnings.warn(
                "A constraint's function returned None, so the point counts as infeasible. Return a number.",
                RuntimeWarning,
                stacklevel=1,
            )
        return np.asarray(values, dtype=float).ravel()

    def margins(self, x: Any) -> list[tuple[float, bool]]:
        """Each is met at or below zero, and comes with whether its row is known."""
        values, low, high, known = np.broadcast_arrays(
            self.values(x), self.low - self.tolerance, self.high + self.tolerance, self.known
        )
        below, above = np.isfinite(low), np.isfinite(high)
        margins = [*(low[below] - values[below]).tolist(), *(values[above] - high[above]).tolist()]
        return list(zip(margins, [*known[below].tolist(), *known[above].tolist()], strict=True))


@dataclass(frozen=True)
class _OfParams:
    """A constraint's values, from the params. It is no closure, so that the optimizer can be pickled."""

    constraint: Constraint
    space: Space | None  # None if the constraint takes a dict

    def __call__(self, params: dict[str, Any]) -> NDArray[np.float64]:
        if self.space is None:
            return self.constraint.values(params)
        if self.space.numeric:
            return self.constraint.values(
                np.array([params.get(n, math.nan) for n in self.space.names], float)
            )
        return self.constraint.values([params.get(name) for name in self.space.names])


def read_constraints(constraints: Any, count: int, named: bool, whole_box: bool) -> tuple[Constraint, ...]:
    """With `whole_box`, a linear inequality is known only if it has `keep_feasible`."""
    if constraints is None:
        return ()
    if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    return tuple(_read(constraint, count, named, whole_box) for constraint in constraints)


def _read(given: Any, count: int, named: bool, whole_box: bool) -> Constraint:
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or not callable(given.get("fun")):
            raise ValueError(f'Write a constraint as {{"type": "ineq", "fun": g}} or "eq", not {given!r}.')
        high, known = np.array([0.0 if kind == "eq" else np.inf]), np.array([kind == "eq"])
        return Constraint(given["fun"], tuple(given.get("args", ())), np.zeros(1), high, known)
    if not all(hasattr(given, name) for name in ("lb", "ub", "keep_feasible")):
        raise TypeError(
            "A constraint must be a NonlinearConstraint, a LinearConstraint or "
            f'{{"type": "ineq", "fun": g}}, not {given!r}. Give text or a function as parameter_constraints.'
        )
    low, high = np.asarray(given.lb, dtype=float).ravel(), np.asarray(given.ub, dtype=float).ravel()
    if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
        raise ValueError(f"A constraint's lb must not be above its ub, but they are {low} and {high}.")
    known = (low == high) | np.ravel(given.keep_feasible).astype(bool)
    if hasattr(given, "fun") and not hasattr(given, "A"):
        return Constraint(given.fun, (), low, high, known)
    if named:
        raise ValueError(
            "A LinearConstraint needs a list of bounds. Here, give text as parameter_constraints."
        )
    if not hasattr(given, "A"):  # a Bounds, which differential_evolution takes as a constraint
        if len(low) not in (1, count):
            raise ValueError(f"A Bounds as a constraint needs limits for each of the {count} parameters.")
        low, high, known = (np.resize(each, count) for each in (low, high, known))
    rows: Any = given.A if hasattr(given, "A") else np.eye(count)
    matrix = np.asarray(rows.toarray() if hasattr(rows, "toarray") else rows, dtype=float)
    return Constraint(matrix.dot, (), low, high, known | (not whole_box), matrix)


def as_parameter_constraints(
    constraints: Iterable[Constraint], space: Space, named: bool
) -> list[str | Band]:
    """The known rows. Linear ones become text, which `save` and study files can hold."""
    found: list[str | Band] = []
    for number, each in enumerate(constraints):
        low, high = np.where(each.known, each.low, -np.inf), np.where(each.known, each.high, np.inf)
        if each.matrix is not None:
            found += _linear_texts(each.matrix, low, high, len(space.names))
        elif each.known.any():
            function = _OfParams(each, None if named else space)
            found.append(Band(f"constraints[{number}]", function, low, high, each.tolerance))
    return found


def _linear_texts(matrix: Any, lows: Any, highs: Any, count: int) -> list[str]:
    if matrix.shape[1] != count or not np.isfinite(matrix).all():
        raise ValueError(f"A LinearConstraint needs a finite number for each of the {count} parameters.")
    texts = []
    for row, low, high in zip(matrix.tolist(), lows.tolist(), highs.tolist(), strict=True):
        terms = " + ".join(f"{factor!r} * `x{i}`" for i, factor in enumerate(row) if factor) or "0.0 * `x0`"
        if low == high:
            texts.append(f"({terms}) == {low!r}")
        elif low > -math.inf or high < math.inf:
            texts.append(
                f"{low!r} <= " * (low > -math.inf) + f"({terms})" + f" <= {high!r}" * (high < math.inf)
            )
    return texts


def is_from_linear_constraint(text: str) -> bool:
    return _LINEAR_TEXT.fullmatch(text) is not None
