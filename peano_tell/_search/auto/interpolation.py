"""The surroundings of a descent's centre: the nearest samples, and the models fitted to them."""

import numpy as np

from peano_tell._models.arrays import Floats, Rows, median, squared_lengths
from peano_tell._models.quadratic import Quadratics
from peano_tell._search.auto import constants as c
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.subproblems import box_step, constrained_step
from peano_tell._space import Space


class InterpolationSet:
    """Steps and offsets are along `axes`, the ordered ones. Samples with other choices are left out."""

    def __init__(self, space: Space, samples: Samples, axes: Rows, centre: int) -> None:
        self._space, self._samples, self._axes, self._centre = space, samples, axes, centre
        self._unit = samples.points.units[centre]
        count = min(c.MODEL_POINTS * len(axes) + 3, max(200, 2 * len(axes) + 3))
        mixed = len(axes) < space.dimension
        distances, rows = samples.points.nearest(self._unit, 3 * count if mixed else count)
        offsets = samples.points.units[rows] - self._unit
        keep = distances > 1e-14
        if mixed:
            keep &= ~np.delete(offsets, axes, axis=1).any(axis=1)
        self._rows, self._offsets = rows[keep][:count], offsets[keep][:count, axes]
        self._gaps = space.gaps(self._unit)[axes]
        self.objective: Quadratics | None = None
        self.constraints: Quadratics | None = None

    def fit(self, hessians: Floats, radius: float) -> Floats:
        """Takes and returns the Hessians of the objective and then of each constraint."""
        samples, rows, centre = self._samples, self._rows, self._centre
        hessians = hessians.copy()
        rises = samples.values[rows] - samples.values[centre]
        if (known := ~np.isnan(rises)).any():
            self.objective = Quadratics(self._offsets[known], rises[None, known], hessians[:1], radius)
            hessians[:1] = self.objective.hessians
        if samples.constrained:
            rises = samples.constraints[rows] - samples.constraints[centre]
            if (known := ~np.isnan(rises).any(axis=1)).any():
                self.constraints = Quadratics(self._offsets[known], rises[known].T, hessians[1:], radius)
                hessians[1:] = self.constraints.hessians
        return hessians

    def roughness(self) -> float | None:
        """How much the values next to the centre differ from its own, if there are enough of them."""
        rises = np.abs(self._samples.merits[self._rows] - self._samples.merits[self._centre])
        rises = rises[~np.isnan(self._samples.values[self._rows])][: len(self._axes) + 1]
        return median(rises) if len(rises) > len(self._axes) else None

    def movable(self, radius: float) -> Rows:
        """The axes on which a step of this radius reaches another allowed value."""
        return np.flatnonzero(0.6 * self._gaps < radius)

    def blind_direction(self, radius: float) -> Floats | None:
        """A direction in which no sample, told or pending, lies at about this radius."""
        movable = self.movable(radius)
        squares = squared_lengths(self._offsets) / radius**2
        near, far = c.COVER_RANGE
        weights = 1 / ((1 + (squares / far**2) ** 2) * (squares + near**2) * radius**2)
        offsets = self._offsets[:, movable]
        cover, directions = np.linalg.eigh((offsets.T * weights) @ offsets)
        if cover[0] >= c.LEAST_COVER:
            return None
        direction = np.zeros(len(self._axes))
        direction[movable] = directions[:, 0]
        return direction

    def probe(self, directions: Floats, radius: float, rng: np.random.Generator) -> Floats:
        """A step along one of `directions`, or against it, that teaches the model much and looks low."""
        steps = self._rounded(np.concatenate([directions, -directions]) * radius)
        if self.objective is None:
            worth = squared_lengths(steps)
            merits = rng.random(len(steps))
        else:
            worth = self.objective.variances(steps)
            merits = steps @ self.objective.gradients[0]
            merits += 0.5 * np.einsum("ij,ij->i", steps @ self.objective.hessians[0], steps)
        # The model knows nothing of pending and failed points.
        for offset in self._offsets[np.isnan(self._samples.values[self._rows])]:
            worth *= np.minimum(squared_lengths(steps - offset) / radius**2, 1)
        worthy = np.flatnonzero(worth >= worth.max() / 2)
        step: Floats = steps[worthy[merits[worthy].argmin()]]
        return step

    def best_step(self, radius: float, caution: Floats) -> Floats:
        """The models' best step. `caution` is a curvature added to each constraint, to stay inside it."""
        here = self._unit[self._axes]
        low, high = -here, 1 - here
        if not self._gaps.any():
            return self._solve(radius, low, high, caution)
        stuck = np.ones(len(here), bool)
        stuck[self.movable(radius)] = False
        low[stuck] = high[stuck] = 0
        step = self._rounded(self._solve(radius, low, high, caution))
        rounded = self._gaps > 0
        if rounded.all() or stuck[rounded].all():
            return step
        low[rounded] = high[rounded] = step[rounded]  # the continuous axes make up for the rounding
        return self._solve(radius, low, high, caution)

    def point_at(self, step: Floats) -> Floats:
        points = np.broadcast_to(self._unit, (*step.shape[:-1], len(self._unit))).copy()
        points[..., self._axes] += step
        return self._space.snap(np.minimum(np.maximum(points, 0), 1))

    def _rounded(self, steps: Floats) -> Floats:
        rounded: Floats = (self.point_at(steps) - self._unit)[..., self._axes]
        return rounded

    def _solve(self, radius: float, low: Floats, high: Floats, caution: Floats) -> Floats:
        objective, constraints, samples = self.objective, self.constraints, self._samples
        if objective is None:
            return np.zeros(len(low))
        if constraints is None:
            return box_step(objective.gradients[0], objective.hessians[0], radius, low, high)
        levels, scales = samples.constraints[self._centre], samples.constraint_scales
        # In these units, a small fall of a constraint lowers the violation by as much.
        units = np.append(samples.spread, scales + np.maximum(levels, 0))
        cautious = constraints.hessians + 2 * caution[:, None, None] * np.eye(len(low))
        return constrained_step(
            levels / units[1:] + (1e-7 if samples.any_feasible else 1e-2) * radius,  # aims just inside
            np.concatenate([objective.gradients, constraints.gradients]) / units[:, None],
            np.concatenate([objective.hessians, cautious]) / units[:, None, None],
            radius,
            low,
            high,
        )
