"""The function max_i(f_i - L |x - x_i|), which lies below the objective if L is a Lipschitz constant.

Its minimum is the best bound that the evaluations allow. Theorem 2.1 bounds it along the curve; distances
in the box lose nothing to the curve's detours, and need no grid.
"""

import math
import sys

import numpy as np

from peano_tell._bound.box import Box, Floats, positive
from peano_tell._bound.cones import Cones, Effort, distances
from peano_tell._bound.slopes import steepest
from peano_tell._history.ledger import Ledger
from peano_tell._ranking import Penalties

THOROUGH = Effort(work=3_000_000, work_per_cone=100, resolution=1e-7, band=0.0)

_EPSILON = sys.float_info.epsilon
# Values that all fit in this many digits were rounded when a program printed them.
_PRINTED_DIGITS = range(5, 16)
_MOST_ROUNDING = 1e-4  # as a share of L times the diagonal


def _digits(value: float) -> int:
    return len(repr(abs(value)).partition("e")[0].replace(".", "").strip("0"))


class Minorant:
    """Takes values with the search's sign, so that lower is better."""

    def __init__(self, ledger: Ledger, lipschitz: object) -> None:
        self.lipschitz = positive("lipschitz", lipschitz)
        self.box = Box(ledger.space)
        self.unit = self.lipschitz * self.box.diagonal  # of the cones' heights
        if not 1e-300 < self.unit < 1e300:
            raise ValueError(f"lipschitz times the box's diagonal is {self.unit}. Use other units.")
        ledger.require_one_objective("A lower bound", "Bound each objective in a search of its own.")
        self._sign = ledger.sign
        self._penalties = Penalties()
        self._seen = self._checked = self._digits = 0
        self._excess = 0.0
        self._points, self._values = self.box.coordinates([]), np.zeros(0)  # penalties included
        self._ids = self.ids = np.zeros(0, np.int64)
        self.read(ledger)

    def read(self, ledger: Ledger) -> None:
        """Take in the evaluations that are new. Failures say nothing, and penalties are failures."""
        told = [each for each in ledger.history[self._seen :] if not each.failed]
        self._seen = len(ledger.history)
        values = [self._sign * each.value for each in told]
        for value in values:
            self._penalties.observe(value)
            if self._digits < _PRINTED_DIGITS.stop:
                self._digits = max(self._digits, _digits(value))
        new_points = self.box.coordinates([ledger.points[each.id] for each in told])
        self._points = np.concatenate([self._points, new_points])
        self._values = np.concatenate([self._values, values])
        self._ids = np.concatenate([self._ids, np.array([each.id for each in told], np.int64)])
        self.least = float(self._values.min(initial=math.inf))
        usable = (self._values < self._penalties.ceiling) | (self._values <= self.least + self.unit)
        if not np.array_equal(self._ids[usable][: self._checked], self.ids[: self._checked]):
            self._checked, self._excess = 0, 0.0  # some have turned out to be penalties
        self.points, self.values, self.ids = self._points[usable], self._values[usable], self._ids[usable]

    def heights(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum((values - self.least) / self.unit, 1e300)

    def cones(self) -> Cones:
        return Cones(self.box, self.points, self.heights(self.values))

    def check(self) -> None:
        """Raise `ValueError` if the evaluations contradict the constant."""
        if self._checked == len(self.values):
            return
        slack = (self._float_error() + self._printing_error()) / self.unit
        pair, excess = steepest(self.points, self.heights(self.values), slack, self._checked)
        if pair is not None:
            raise ValueError(self._contradiction(*sorted(pair)))
        self._checked, self._excess = len(self.values), max(self._excess, excess)

    def bound(self, floor: float | None = None) -> float:
        """No value is below this. `floor` is that of the cones, if it is at hand."""
        if not len(self.values):
            return -math.inf
        self.check()
        floor = self.cones().lowest(THOROUGH).floor if floor is None else floor
        return self.least + self.unit * (min(floor, 0.0) - self._excess) - self._float_error()

    def _float_error(self) -> float:
        """Covers the rounding here, and some in the user's function."""
        ours = (256 + 4 * len(self.box.corner)) * _EPSILON * self.unit
        return ours + 8 * _EPSILON * abs(self.least) + 2 * self.lipschitz * self.box.blur

    def _printing_error(self) -> float:
        """The last digit of values that were printed, or computed in single precision."""
        largest, error = float(np.abs(self.values).max()), 0.0
        if self._digits in _PRINTED_DIGITS:
            error = 10.0 ** (math.floor(math.log10(largest or 1)) + 1 - self._digits)
        elif largest < 1e38 and np.array_equal(self.values, self.values.astype(np.float32)):
            error = 4 * float(np.spacing(np.float32(largest)))
        return min(error, _MOST_ROUNDING * self.unit)

    def _contradiction(self, first: int, second: int) -> str:
        one, other = (self._sign * float(self.values[row]) for row in (first, second))
        distance = float(distances(self.points[[first]], self.points[[second]])[0, 0]) * self.box.diagonal
        facts = (
            f"The evaluations contradict lipschitz = {self.lipschitz!r}: trials {self.ids[first]} and "
            f"{self.ids[second]} gave {one!r} and {other!r}"
        )
        if distance == 0:
            return f"{facts} at the same point. A noisy objective has no Lipschitz constant, and no bound."
        return (
            f"{facts} at a distance of {distance:.6g}, a slope of {abs(one - other) / distance:.6g}. "
            "A true constant is at least that, and may be far larger. Noise and jumps allow none."
        )
