"""What is known: the evaluated and pending points, and how good each is."""

import math
from collections.abc import Sequence

import numpy as np

from peano_tell._models.arrays import Floats, Rows, grown, median
from peano_tell._models.neighbours import Points
from peano_tell._ranking import HUGE, Penalties
from peano_tell._search.auto import constants as c
from peano_tell._snapshot import Stateful

_COLUMNS = ("told", "broad", "isolation", "values", "constraints", "merits", "_told_values")
# All merits and scales are set anew each time the number of evaluations grows by this factor.
_EPOCH_GROWTH = 1.1


class Samples(Stateful):
    """One row per trial.

    A "merit" ranks every kind of outcome on one scale. It is the value of a feasible point, and more than
    the record's for an infeasible, failed or pending one. While nothing is feasible, it is the violation.
    """

    def __init__(self, dimension: int) -> None:
        self.points = Points(dimension)
        self.told = np.zeros(0, bool)
        self.broad = np.zeros(0, bool)  # whether it samples the box, rather than a minimum's surroundings
        self.isolation = np.zeros(0)  # the distance to the nearest earlier point
        self.values = np.zeros(0)  # NaN if pending, failed or a penalty
        self.constraints = np.zeros((0, 0))  # NaN where not told
        self.merits = np.zeros(0)
        self.told_count = 0
        self.best = -1  # the record's row
        self.any_feasible = False
        self.spread = 1.0  # how far a typical broad sample lies above the record
        self.constraint_scales = np.zeros(0)
        self.epoch = 0
        self._next_epoch = 0.0
        self._told_values = np.zeros(0)
        self._penalties = Penalties()

    @property
    def lowest(self) -> float:
        return float(self.merits[self.best]) if self.best >= 0 else 0.0

    @property
    def constrained(self) -> bool:
        return self.constraints.shape[1] > 0

    def open(self, unit: Floats, broad: bool | None) -> int:
        """Add a pending point, and return its row. If `broad` is None, its isolation decides."""
        isolation = float(self.points.nearest(unit, 1)[0].min(initial=1.0))
        row = self.points.append(unit)
        if row == len(self.values):
            for column in _COLUMNS:
                setattr(self, column, grown(getattr(self, column), row + 16))
        even_spacing = (row + 1) ** (-1 / len(unit))
        self.broad[row] = isolation > even_spacing / 4 if broad is None else broad
        self.isolation[row] = isolation
        self.values[row] = self._told_values[row] = self.constraints[row] = math.nan
        self.merits[row] = self.lowest + self.spread
        return row

    def record(self, row: int, value: float, constraints: Sequence[float]) -> None:
        self.told[row] = True
        self.told_count += 1
        outdated = self.told_count >= self._next_epoch
        if constraints and not self.constrained:
            self.constraints = np.full((len(self.values), len(constraints)), math.nan)
            outdated = True
        if constraints:
            self.constraints[row] = [max(g, -HUGE) if g < HUGE else math.nan for g in constraints]
        if value < HUGE and all(g < HUGE for g in constraints):
            self._told_values[row] = value = max(value, -HUGE)
            first_feasible = not self.any_feasible and all(g <= 0 for g in constraints)
            outdated |= self._penalties.observe(value) or first_feasible or self.best < 0
        if outdated:
            self._start_epoch()
        elif self._told_values[row] < self._penalties.ceiling:
            self.values[row] = value
            self.merits[row] = self._merits(np.array([row]))[0] if constraints else value
            if self.merits[row] < self.lowest:
                self.best = row
        else:
            self.merits[row] = self.lowest + c.FAILED_HEIGHT * self.spread

    def around(self, row: int, count: int, spacing: float) -> Rows:
        """The rows nearest to one, less those within `spacing` of an earlier one.

        Without that, the cluster that a descent leaves behind would crowd out all else.
        """
        for reach in (2 * count, 8 * count, 32 * count):
            rows = self.points.nearest(self.points.units[row], reach)[1]
            kept: Rows = rows[(self.isolation[rows] >= spacing) & (rows != row)]
            if len(kept) >= count or len(rows) < reach:
                break
        return kept[:count]

    def is_feasible(self, row: int) -> bool:
        return not (self.constrained and (self.constraints[row] > 0).any())

    def _violations(self, rows: Rows) -> Floats:
        violations: Floats = np.log1p(np.fmax(self.constraints[rows], 0) / self.constraint_scales).sum(axis=1)
        return violations

    def _merits(self, rows: Rows) -> Floats:
        if not self.any_feasible:
            return self._violations(rows)
        values = self.values[rows]
        penalized = np.maximum(values, self.lowest) + self.spread * (0.01 + self._violations(rows))
        return np.where((self.constraints[rows] > 0).any(axis=1), penalized, values)

    def _start_epoch(self) -> None:
        self.epoch += 1
        self._next_epoch = self.told_count * _EPOCH_GROWTH
        told = np.flatnonzero(self.told)
        ordinary = self._told_values[told] < self._penalties.ceiling
        self.values[told] = np.where(ordinary, self._told_values[told], math.nan)
        usable = told[ordinary]
        if self.constrained:
            sizes = np.abs(self.constraints[told]).T
            self.constraint_scales = np.array([_typical(size[size > 1 / HUGE], 1.0) for size in sizes])
        if len(usable):
            feasible = usable[~(self.constraints[usable] > 0).any(axis=1)]
            self.any_feasible = bool(len(feasible))
            self.merits[usable] = self.values[usable] if self.any_feasible else self._violations(usable)
            eligible = feasible if self.any_feasible else usable
            self.best = int(eligible[self.merits[eligible].argmin()])
            gaps = np.abs(self.merits[usable] - self.lowest)
            spread = _typical(gaps[self.broad[usable] & (gaps > 0)], gaps.max() or abs(self.lowest) or 1.0)
            self.spread = max(spread, 1e-13 * abs(self.lowest), 1 / HUGE)
            self.merits[usable] = self._merits(usable)
        self.merits[told[~ordinary]] = self.lowest + c.FAILED_HEIGHT * self.spread
        self.merits[~self.told] = self.lowest + self.spread


def _typical(sizes: Floats, otherwise: float) -> float:
    return median(sizes) if len(sizes) else float(otherwise)
