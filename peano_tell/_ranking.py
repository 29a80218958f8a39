"""The one place that says which of two outcomes is better. Lower values are better here."""

import math
from collections.abc import Sequence
from itertools import pairwise

from peano_tell._snapshot import Stateful

# In binary exponents. A penalty is above 1e12 and that many times the size of every value below it.
_GAP = 40
# Sums and squares of larger numbers would overflow.
HUGE = 1e150


def violation(constraints: Sequence[float]) -> float:
    """The sum of the constraints' excesses over zero. One that is NaN counts as infinite."""
    return sum((math.inf if math.isnan(c) else max(c, 0.0) for c in constraints), 0.0)


def rank(value: float, constraints: Sequence[float], allowed: bool = True) -> tuple[bool, bool, float, float]:
    """A key that sorts feasible outcomes by value, then infeasible ones by violation, then failures.

    Last come points that a parameter constraint forbids.
    """
    failed = not math.isfinite(value)
    return not allowed, failed, violation(constraints), 0.0 if failed else value


class Penalties(Stateful):
    """Keeps `ceiling`: values from there up are penalties. It is relative, so large units are no penalty."""

    def __init__(self) -> None:
        self.ceiling = HUGE
        self._exponents: list[int] = []  # of the values seen, ascending
        self._depth = -1074  # the exponent of the most negative value

    def observe(self, value: float) -> bool:
        """Take a value into account. Returns whether the ceiling moved."""
        if not value < HUGE or value == 0:
            return False
        exponent = math.frexp(value)[1]
        if value < 0 and exponent > self._depth:
            self._depth = exponent
        elif exponent in self._exponents:
            return False
        self._exponents = sorted({exponent, *self._exponents})
        previous, self.ceiling = self.ceiling, HUGE
        for below, above in pairwise(self._exponents):
            if above >= max(below, self._depth, 0) + _GAP:
                self.ceiling = math.ldexp(0.5, above)
                break
        return self.ceiling != previous
