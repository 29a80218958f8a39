"""What is known: the evaluated and pending points, how good each is, and how noisy the values are."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.arrays import Floats, Rows, grown, median, squared_distances
from peano_tell._models.gaussian_process import Observations
from peano_tell._models.neighbours import Points
from peano_tell._ranking import HUGE, Penalties, violations
from peano_tell._search.auto.settings import Settings
from peano_tell._snapshot import Stateful
from peano_tell._space import Space

_COLUMNS = ("told", "broad", "allowed", "isolation", "values", "constraints", "merits", "_told_values")
# All merits and scales are set anew each time the number of evaluations grows by this factor.
_EPOCH_GROWTH = 1.1
# Two points are replicates if they are this much closer to each other than to any third.
REPLICATE = 1e-6
# Over so short a step, even a fractal surface changes by less than this share of what the third shows.
_SMOOTH = 1e-3


class Samples(Stateful):
    """One row per trial.

    A merit puts every kind of outcome on one scale. It is the value of a feasible point, and more than the
    incumbent's for an infeasible, failed or pending one. While nothing is feasible, it is the violation.
    """

    def __init__(self, space: Space, rng: np.random.Generator, settings: Settings) -> None:
        self.space, self.rng, self.settings = space, rng, settings
        self.points = Points(space.dimension)
        self.told = np.zeros(0, bool)
        self.broad = np.zeros(0, bool)  # whether it samples the box, rather than a minimum's surroundings
        self.allowed = np.zeros(0, bool)  # by the parameter constraints
        self.isolation = np.zeros(0)  # the distance to the nearest earlier point
        self.values = np.zeros(0)  # NaN if pending, failed or a penalty
        self.constraints = np.zeros((0, 0))  # NaN where not told
        self.merits = np.zeros(0)
        self.told_count = 0
        self.best = -1  # the incumbent's row
        self.any_feasible = False
        self.spread = 1.0  # how far a typical broad sample lies above the incumbent
        self.constraint_scales = np.zeros(0)
        self.epoch = 0
        self.replicates = self.ties = 0  # pairs of them, and those with one value
        self.last_replicate = 0  # the number of evaluations then
        self._noise_squares = 0.0
        self._next_epoch = 0.0
        self._told_values = np.zeros(0)
        self._penalties = Penalties()

    @property
    def lowest(self) -> float:
        return float(self.merits[self.best]) if self.best >= 0 else 0.0

    @property
    def losses(self) -> Floats:
        """A column for each objective. A row counts only if its value is not NaN."""
        return self.values[:, None]

    @property
    def constrained(self) -> bool:
        return self.constraints.shape[1] > 0

    @property
    def noise(self) -> float:
        """The standard deviation that replicates have shown."""
        return math.sqrt(self._noise_squares / max(2 * self.replicates, 1))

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

    def record(self, row: int, values: Sequence[float], constraints: Sequence[float], allowed: bool) -> float:
        """Returns by how much the outcome lowered the incumbent's merit."""
        (value,), earlier_best = values, self.best
        self.told[row], self.allowed[row] = True, allowed
        self.told_count += 1
        outdated = self.told_count >= self._next_epoch
        if constraints and not self.constrained:
            self.constraints = np.full((len(self.values), len(constraints)), math.nan)
            outdated = True
        if constraints:
            self.constraints[row] = [max(g, -HUGE) if g < HUGE else math.nan for g in constraints]
        if value < HUGE and all(g < HUGE for g in constraints):
            self._told_values[row] = value = max(value, -HUGE)
            first_feasible = not self.any_feasible and allowed and all(g <= 0 for g in constraints)
            outdated |= self._penalties.observe(value) or first_feasible
        if self._told_values[row] < self._penalties.ceiling:
            self.values[row] = value
        rows = np.array([row])
        usable = bool(self.informative(rows)[0])
        if outdated or (usable and allowed and self.best < 0):
            self._start_epoch()
        elif usable:
            self.merits[row] = self._merits(rows)[0] if constraints or not self.any_feasible else value
            if allowed and self.merits[row] < self.lowest:
                self.best = row
        else:
            self.merits[row] = self.lowest + self.settings.failed_merit * self.spread
        if self.isolation[row] < 10 * REPLICATE and not math.isnan(self.values[row]):
            self._compare_replicates(row)
        return max(float(self.merits[earlier_best]) - self.lowest, 0.0) if earlier_best >= 0 else 0.0

    def informative(self, rows: Rows) -> NDArray[np.bool_]:
        """Whether a merit is more than a guess. While nothing is feasible, a failure's violation is too."""
        known: NDArray[np.bool_] = ~np.isnan(self.values[rows])
        return known if self.any_feasible else known | (self.constraints[rows].max(axis=1, initial=0) > 0)

    def around(self, row: int, count: int, spacing: float) -> Rows:
        """The rows nearest to one, less the told ones within `spacing` of it or of an earlier one.

        Without that, the cluster that a local search leaves behind would crowd out all else.
        """
        for reach in (2 * count, 8 * count, 32 * count):
            distances, rows = self.points.nearest(self.points.units[row], reach)
            is_apart = np.minimum(distances, self.isolation[rows]) >= spacing
            kept: Rows = rows[(is_apart | ~self.told[rows]) & (rows != row)]
            if len(kept) >= count or len(rows) < reach:
                break
        return kept[:count]

    def observations(self, rows: Rows, values: Floats, limit: int, noisy: bool) -> tuple[Rows, Observations]:
        """At most `limit` of these rows' `values` for a model, and a row for each.

        Noisy ones are averaged over replicates, and over neighbours if there are too many.
        """
        if not noisy:
            rows = rows[:limit]
            return rows, Observations(
                self.points.units[rows], values[rows], np.ones(len(rows)), np.zeros(len(rows))
            )
        units, unordered = self.points.units[rows], np.flatnonzero(self.space.option_counts)
        order = (-self.isolation[rows]).argsort(kind="stable")
        leaders = order[: min(limit, max(np.count_nonzero(self.isolation[rows] > REPLICATE), 1))]
        squares = squared_distances(units, units[leaders])
        for axis in unordered:
            squares[units[:, axis, None] != units[leaders, axis]] = math.inf
        squares[leaders, np.arange(len(leaders))] = -1
        kept = squares.min(axis=1) < math.inf
        groups, seen = squares.argmin(axis=1)[kept], values[rows[kept]]
        counts = np.bincount(groups).astype(float)
        points = units[leaders]
        np.add.at(points, groups, (units[kept] - points[groups]) / counts[groups, None])
        means = np.bincount(groups, seen) / counts
        scatter = np.bincount(groups, (seen - means[groups]) ** 2).astype(float)
        return rows[leaders], Observations(points, means, counts, scatter)

    def is_noisy(self, declared: bool) -> bool:
        """A declaration counts until some replicates have all agreed."""
        return self.noise > 1e-4 * self.spread or (declared and (self.replicates < 3 or self.noise > 0))

    def needs_global_model(self, declared_noisy: bool) -> bool:
        """Whether small steps say little, because of noise, integers or choices."""
        return any(self.space.discrete) or self.is_noisy(declared_noisy)

    def is_feasible(self, row: int) -> bool:
        return not (self.constrained and (self.constraints[row] > 0).any())

    def are_feasible(self, rows: Rows | int) -> NDArray[np.bool_]:
        """Whether they have a value, and meet the constraints of both kinds."""
        meets: NDArray[np.bool_] = self.allowed[rows] & ~(self.constraints[rows] > 0).any(axis=-1)
        return meets & ~np.isnan(self.values[rows])

    def _compare_replicates(self, row: int) -> None:
        distances, rows = self.points.nearest(self.points.units[row], 2 * self.space.dimension + 8)
        known = ~np.isnan(self.values[rows]) & (rows != row)
        distances, differences = distances[known], self._differences(rows[known], row)
        if not len(distances):
            return
        others = distances > distances[0] * (0.1 / REPLICATE)
        if distances[0] == 0 or (others.any() and np.count_nonzero(~others) <= 3):
            self.replicates, self.last_replicate = self.replicates + 1, self.told_count
            self.ties += int(differences[0] == 0)
            if distances[0] == 0 or differences[0] > _SMOOTH * median(differences[others]):
                self._noise_squares += float(differences[0]) ** 2

    def _differences(self, rows: Rows, row: int) -> Floats:
        differences: Floats = np.abs(self.values[rows] - self.values[row])
        return differences

    def _merits(self, rows: Rows) -> Floats:
        violation = violations(self.constraints[rows], self.constraint_scales)
        if not self.any_feasible:
            return violation
        values = self.values[rows]
        penalized = np.maximum(values, self.lowest) + self.spread * (0.01 + violation)
        return np.where((self.constraints[rows] > 0).any(axis=1), penalized, values)

    def _start_epoch(self) -> None:
        self.epoch += 1
        self._next_epoch = self.told_count * _EPOCH_GROWTH
        told = np.flatnonzero(self.told)
        ordinary = self._told_values[told] < self._penalties.ceiling
        self.values[told] = np.where(ordinary, self._told_values[told], math.nan)
        if self.constrained:
            sizes = np.abs(self.constraints[told]).T
            self.constraint_scales = np.array([typical(size[size > 1 / HUGE], 1.0) for size in sizes])
        feasible = told[ordinary & self.allowed[told] & ~(self.constraints[told] > 0).any(axis=1)]
        self.any_feasible = bool(len(feasible))
        informative = self.informative(told)
        usable = told[informative]
        eligible = feasible if self.any_feasible else usable[self.allowed[usable]]
        self.merits[usable] = self.values[usable] if self.any_feasible else self._merits(usable)
        self.best = int(eligible[self.merits[eligible].argmin()]) if len(eligible) else -1
        if len(eligible):
            gaps = np.abs(self.merits[usable] - self.lowest)
            spread = typical(gaps[self.broad[usable] & (gaps > 0)], gaps.max() or abs(self.lowest) or 1.0)
            self.spread = max(spread, 1e-13 * abs(self.lowest), 1 / HUGE)
            self.merits[usable] = self._merits(usable)
        self.merits[told[~informative]] = self.lowest + self.settings.failed_merit * self.spread
        self.merits[~self.told] = self.lowest + self.spread


def typical(sizes: Floats, otherwise: float) -> float:
    return median(sizes) if len(sizes) else float(otherwise)
