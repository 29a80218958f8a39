"""A trust region's interpolation set: the nearest samples, the models fitted to them, and their steps."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.arrays import Floats, Rows, median, squared_lengths
from peano_tell._models.quadratic import Quadratics
from peano_tell._search.auto.samples import REPLICATE, Samples
from peano_tell._search.auto.subproblems import Edges, box_step, constrained_step
from peano_tell._space import Region


class InterpolationSet:
    """Steps and offsets are along `axes`. Samples that differ from the centre on others are left out."""

    def __init__(self, samples: Samples, region: Region, axes: Rows, centre: int) -> None:
        self._samples, self._region, self._axes, self._centre = samples, region, axes, centre
        self._unit = samples.points.units[centre]
        count = min(samples.settings.model_points * len(axes) + 3, max(200, 2 * len(axes) + 3))
        mixed = len(axes) < samples.space.dimension
        distances, rows = samples.points.nearest(self._unit, 3 * count if mixed else count)
        # Failures that told no constraints would crowd out all else.
        if samples.constrained and np.count_nonzero(self._are_blank(rows)) > len(rows) / 2:
            distances, rows = samples.points.nearest(self._unit, 8 * count)
            known = ~self._are_blank(rows)
            distances, rows = distances[known], rows[known]
        offsets = samples.points.units[rows] - self._unit
        keep = distances > 1e-14
        if samples.replicates and len(rows) > 2:
            # Between replicates, rounding and noise would pass for a slope, so one of them is left out.
            keep &= np.minimum(distances, samples.isolation[rows]) > 10 * REPLICATE * distances.clip(
                distances[2]
            )
        if mixed:
            keep &= ~np.delete(offsets, axes, axis=1).any(axis=1)
        self._rows, self._offsets = rows[keep][:count], offsets[keep][:count, axes]
        self._gaps = np.where(region.fixed, np.inf, samples.space.gaps(self._unit))[axes]
        self._objectives: list[Quadratics] = []
        self.objective: Quadratics | None = None  # the one that the steps lower
        self.constraints: Quadratics | None = None

    @property
    def has_model(self) -> bool:
        return self.objective is not None or self.constraints is not None

    @property
    def freedom(self) -> int:
        """The number of directions that equalities leave."""
        return len(self._axes) - (0 if self._tangents is None else len(self._unit) - self._tangents.shape[1])

    def fit(self, hessians: Floats, radius: float) -> Floats:
        """Takes and returns the Hessians of each objective and then of each constraint."""
        samples, rows, centre = self._samples, self._rows, self._centre
        hessians = hessians.copy()
        count = samples.losses.shape[1]
        if (known := ~np.isnan(samples.values[rows] - samples.values[centre])).any():
            for axis, rises in enumerate((samples.losses[rows[known]] - samples.losses[centre]).T):
                model = Quadratics(hessians[axis, None]).fit(self._offsets[known], rises[None], radius)
                self._objectives.append(model)
                hessians[axis] = model.hessians[0]
            self.objective = self._objectives[0]
        if samples.constrained:
            rises = samples.constraints[rows] - samples.constraints[centre]
            if (known := ~np.isnan(rises).any(axis=1)).any():
                self.constraints = Quadratics(hessians[count:]).fit(
                    self._offsets[known], rises[known].T, radius
                )
                hessians[count:] = self.constraints.hessians
        return hessians

    def weigh(self, weights: Floats) -> None:
        """Let the steps lower this weighted sum of the objectives."""
        if self._objectives:
            self.objective = Quadratics.weighted_sum(self._objectives, weights)

    def rises(self, step: Floats) -> Floats:
        """Of each objective, as predicted."""
        return np.concatenate([model.predict(step) for model in self._objectives])

    def roughness(self, merits: Callable[[Rows | int], Floats]) -> float | None:
        """How much the values next to the centre differ from its own, if there are enough of them."""
        rises = np.abs(merits(self._rows) - merits(self._centre))
        rises = rises[~np.isnan(self._samples.values[self._rows])][: len(self._axes) + 1]
        return median(rises) if len(rises) > len(self._axes) else None

    def movable(self, radius: float) -> Rows:
        """The axes on which a step of this radius reaches another allowed value."""
        return np.flatnonzero(0.6 * self._gaps < radius)

    def blind_direction(self, radius: float) -> Floats | None:
        """A direction in which no sample, told or pending, lies at about this radius."""
        movable, settings = self.movable(radius), self._samples.settings
        squares = squared_lengths(self._offsets) / radius**2
        near, far = settings.spacing, settings.reach
        weights = 1 / ((1 + (squares / far**2) ** 2) * (squares + near**2) * radius**2)
        offsets = self._offsets[:, movable]
        scatter = (offsets.T * weights) @ offsets
        if self._tangents is not None:  # the directions that leave an equality need no sample
            tangents = self._tangents[self._axes[movable]]
            scatter += np.eye(len(movable)) - tangents @ tangents.T
        cover, directions = np.linalg.eigh(scatter)
        if cover[0] >= settings.least_cover:
            return None
        direction = np.zeros(len(self._axes))
        direction[movable] = directions[:, 0]
        return direction

    def geometry_point(
        self, directions: Floats, radius: float, offset: Floats | float = 0.0
    ) -> Floats | None:
        """A point along one of `directions`, or against it, that teaches the model much and looks low."""
        points = self._point_at(np.concatenate([directions, -directions]) * radius + offset)
        if self._region.constrained:
            points = np.array([self._region.repair(point, self._unit) for point in points])
            points = points[squared_lengths(points - self._unit) > (0.05 * radius) ** 2]
            if not len(points):
                return None
        steps, model = (points - self._unit)[:, self._axes], self.objective or self.constraints
        if model is None:
            worth = squared_lengths(steps)
            merits = self._samples.rng.random(len(steps))
        else:
            worth = model.variances(steps)
            merits = steps @ model.gradients[0] + 0.5 * np.einsum(
                "ij,ij->i", steps @ model.hessians[0], steps
            )
        # The model knows nothing of pending and failed points.
        for offset in self._offsets[np.isnan(self._samples.values[self._rows])]:
            worth *= np.minimum(squared_lengths(steps - offset) / radius**2, 1)
        worthy = np.flatnonzero(worth >= worth.max() / 2)
        point: Floats = points[worthy[merits[worthy].argmin()]]
        return point

    def best_point(self, radius: float, caution: Floats) -> Floats:
        """The models' best point. `caution` is a curvature added to each constraint, to stay inside it."""
        region = self._region
        point = self._point_at(self._step(radius, caution, None))
        if region.allows(point[None])[0]:
            return point
        edges = Edges(region, self._unit, self._axes, radius)
        for _ in range(len(self._axes) + 1):
            point = self._point_at(self._step(radius, caution, edges))
            if not edges.cut(point):
                break
        return edges.retract(point)

    @cached_property
    def _tangents(self) -> Floats | None:
        return self._region.tangents(self._unit) if self._region.constrained else None

    def _are_blank(self, rows: Rows) -> NDArray[np.bool_]:
        return np.asarray(self._samples.told[rows] & np.isnan(self._samples.constraints[rows]).all(axis=1))

    def _point_at(self, step: Floats) -> Floats:
        points = np.broadcast_to(self._unit, (*step.shape[:-1], len(self._unit))).copy()
        points[..., self._axes] += step
        return self._region.snap(points)

    def _step(self, radius: float, caution: Floats, edges: Edges | None) -> Floats:
        here = self._unit[self._axes]
        low, high = -here, 1 - here
        if not self._gaps.any():
            return self._solve(radius, low, high, caution, edges)
        stuck = np.ones(len(here), bool)
        stuck[self.movable(radius)] = False
        low[stuck] = high[stuck] = 0
        step: Floats = (self._point_at(self._solve(radius, low, high, caution, edges)) - self._unit)[
            self._axes
        ]
        rounded = self._gaps > 0
        if rounded.all() or stuck[rounded].all():
            return step
        low[rounded] = high[rounded] = step[rounded]  # the continuous axes make up for the rounding
        return self._solve(radius, low, high, caution, edges)

    def _solve(
        self, radius: float, low: Floats, high: Floats, caution: Floats, edges: Edges | None
    ) -> Floats:
        objective, constraints, samples = self.objective, self.constraints, self._samples
        gradients = np.zeros((1, len(low))) if objective is None else objective.gradients / samples.spread
        hessians = (
            np.zeros((1, len(low), len(low))) if objective is None else objective.hessians / samples.spread
        )
        levels = np.zeros(0)
        if constraints is not None:
            levels = samples.constraints[self._centre]
            # In these units, a small fall of a constraint lowers the violation by as much.
            units = samples.constraint_scales + np.maximum(levels, 0)
            levels = levels / units + (1e-7 if samples.any_feasible else 1e-2) * radius  # aims just inside
            cautious = constraints.hessians + 2 * caution[:, None, None] * np.eye(len(low))
            gradients = np.concatenate([gradients, constraints.gradients / units[:, None]])
            hessians = np.concatenate([hessians, cautious / units[:, None, None]])
        elif edges is None:
            return box_step(gradients[0], hessians[0], radius, low, high)
        return constrained_step(levels, gradients, hessians, radius, low, high, edges)
