"""The one place that says which of two outcomes is better. Lower values are better here."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from peano_tell._snapshot import Stateful

# In binary exponents. A penalty is above 1e12 and that many times the size of every value below it.
_GAP = 40
_ENOUGH = 8  # distinct small values, to show that these are the usual size
# Sums and squares of larger numbers would overflow.
HUGE = 1e150


def violation(constraints: Sequence[float]) -> float:
    """The sum of the constraints' excesses over zero. One that is NaN counts as infinite."""
    return sum((math.inf if math.isnan(c) else max(c, 0.0) for c in constraints), 0.0)


def violations(constraints: NDArray[np.float64], scales: NDArray[np.float64]) -> NDArray[np.float64]:
    """A violation for each row that steers a search: free of units, and not swamped by one large excess."""
    sums: NDArray[np.float64] = np.log1p(np.fmax(constraints, 0) / scales).sum(axis=1)
    return sums


def rank(value: float, constraints: Sequence[float], allowed: bool = True) -> tuple[bool, bool, float, float]:
    """A key that sorts feasible outcomes by value, then infeasible ones by violation, then failures.

    Last come points that a parameter constraint forbids.
    """
    failed = not math.isfinite(value)
    return not allowed, failed, violation(constraints), 0.0 if failed else value


def nondominated(losses: NDArray[np.float64], known: int = 0) -> NDArray[np.intp]:
    """The rows that no other row dominates, in lexicographic order. Equal rows are all kept.

    A row dominates another if it is nowhere higher and somewhere lower. The first `known` rows are known not
    to dominate each other, which spares comparing them.
    """
    order = np.lexsort(losses.T[::-1])  # only an earlier row can then dominate a later one
    if losses.shape[1] == 2:
        ranked = losses[order]
        is_new = np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1))
        first_equal = np.maximum.accumulate(np.arange(len(order)) * is_new)
        lowest_before = np.append(math.inf, np.minimum.accumulate(ranked[:, 1]))
        return order[ranked[:, 1] < lowest_before[first_equal]]
    kept = np.ones(len(order), bool)
    lines = np.ascontiguousarray(losses[order].T)
    for place in np.flatnonzero(order >= known):
        if kept[place]:
            row = lines[:, place, None]
            kept[place:] &= ~((lines[:, place:] >= row).all(axis=0) & (lines[:, place:] > row).any(axis=0))
            if known:
                earlier = lines[:, :place]
                kept[place] = not ((earlier <= row).all(axis=0) & (earlier < row).any(axis=0)).any()
    return order[kept]


class Penalties(Stateful):
    """Keeps `ceiling`: values from there up are penalties, which stand for failures.

    It is relative, so large units are no penalty. Nor are many large values above one or two small ones.
    """

    def __init__(self) -> None:
        self.ceiling = HUGE
        self._values: dict[int, list[float]] = {}  # some distinct ones, by their exponent
        self._depth = -1074  # the exponent of the most negative value

    def observe(self, value: float) -> bool:
        """Take a value into account. Returns whether the ceiling moved."""
        if not value < HUGE or value == 0:
            return False
        exponent = math.frexp(value)[1]
        alike = self._values.setdefault(exponent, [])
        if value < 0 and exponent > self._depth:
            self._depth = exponent
        elif len(alike) > _ENOUGH + 2 or value in alike:
            return False
        alike.append(value)
        previous, self.ceiling = self.ceiling, HUGE
        small, total = 0, sum(map(len, self._values.values()))
        for below, above in pairwise(sorted(self._values)):
            small += len(self._values[below])
            if above >= max(below, self._depth, 0) + _GAP and small >= min(total - small - 2, _ENOUGH):
                self.ceiling = math.ldexp(0.5, above)
                break
        return self.ceiling != previous
