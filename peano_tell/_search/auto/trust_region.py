"""A trust-region search on quadratic models."""

import math
from dataclasses import dataclass

import numpy as np

from peano_tell._models.arrays import Floats, Rows
from peano_tell._search.auto.interpolation import InterpolationSet
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.strategy import Proposal, Strategy
from peano_tell._space import Region

# The usual thresholds of a trust region, on the actual reduction over the predicted one.
_POOR, _GOOD = 0.1, 0.7


@dataclass(eq=False)
class Step(Proposal):
    """A trust region's trial, with what the models expected of it."""

    owner: "TrustRegion"
    origin: int  # the centre's row
    length: float
    reduction: float | None = None  # as predicted; None for a geometry step, which only informs the models
    constraints: Floats | None = None


class TrustRegion(Strategy):
    """Steps to the model's minimum within a radius, which follows how well the model predicts.

    At its start and after a poor step, a geometry step first fills any direction that the samples leave out.
    """

    def __init__(self, samples: Samples, centre: int, radius: float) -> None:
        super().__init__(samples)
        self.axes = np.flatnonzero(self.space.movable(samples.points.units[centre]))
        self.centre = centre
        self.radius = self.first_radius = radius
        self.finished = not len(self.axes)
        self.trials = self.poor_steps = 0
        self.has_spare_steps = self.is_creeping = False
        self._spares = 0  # proposed since the last step
        self._last_offset = np.zeros(0)
        self.axis_steps = 0  # how many first trials go along the axes in any case
        self._pending_steps = self._pending_geometry = 0
        self._in_doubt = True  # whether to look for a direction to fill
        self._trusted = False  # whether the model predicted the last step closely
        self._hessians = np.zeros((samples.losses.shape[1], len(self.axes), len(self.axes)))
        self._caution = np.zeros(0)

    @property
    def is_waiting(self) -> bool:
        return self._pending_steps > 0

    def merits(self, rows: Rows | int) -> Floats:
        """What the steps lower."""
        return np.asarray(self.samples.merits[rows])

    def inherit(self, earlier: "TrustRegion") -> None:
        """Start with another's curvatures, and trust the samples nearby to give the slopes."""
        if np.array_equal(self.axes, earlier.axes):
            self._hessians, self._caution = earlier._hessians, earlier._caution  # noqa: SLF001
        self._in_doubt, self.trials = False, 2 * len(self.axes)

    def move_to(self, row: int) -> None:
        """Go on from a better point that another strategy found."""
        units, s = self.samples.points.units, self.settings
        distance = float(np.linalg.norm(units[row] - units[self.centre]))
        is_luck = self.merits(self.centre) - self.merits(row) <= s.noise_margin * self.samples.noise
        self.centre = row
        if not is_luck and (self.finished or distance > 2 * self.radius):
            self.radius = min(max(self.radius, s.grow * distance), s.radius_init)
            self.finished = not len(self.axes)

    def propose(self, region: Region) -> Step | None:
        """None if the search has finished, must wait for a pending step, or lies outside the region."""
        samples = self.samples
        if self.finished or (self._pending_steps and not self._in_doubt and not self.has_spare_steps):
            return None
        if not region.keeps_fixed(samples.points.units[self.centre]):
            return None
        around = InterpolationSet(samples, region, self.axes, self.centre)
        roughness = around.roughness(self.merits) if self.trials >= self.axis_steps else None
        if roughness is not None and roughness <= self.settings.noise_margin * samples.noise:  # or flat
            self.finished = True
            return None
        # Near a smooth minimum the slope vanishes with the radius.
        is_steep = roughness is not None and roughness > self.radius * samples.spread
        self.is_creeping = is_steep and self.radius < self.settings.box_final
        self._fit(around)
        if (step := self._next_step(around, region)) is not None:
            self.trials += 1
            self._count_pending(step, 1)
        return step

    def cancel(self, proposal: Proposal) -> None:
        assert isinstance(proposal, Step)
        self.trials -= 1
        self._count_pending(proposal, -1)

    def observe(self, proposal: Proposal, row: int) -> None:
        assert isinstance(proposal, Step)
        samples, step = self.samples, proposal
        self._count_pending(step, -1)
        informative = bool(samples.informative(np.array([row]))[0])
        if informative and self.merits(row) < self.merits(self.centre):
            self.centre = row
            if step.reduction is None and step.length > self.radius:
                self.radius = step.length
        if step.constraints is not None:
            misses = np.nan_to_num(np.abs(samples.constraints[row] - step.constraints))
            self._caution = np.maximum(misses / step.length**2, self.settings.memory * self._caution)
        if step.reduction is not None:
            gain = float(self.merits(step.origin) - self.merits(row))
            ratio = float(gain > 0) if step.reduction == math.inf else gain / step.reduction
            self._resize(ratio, step.length)
        elif not informative:
            self.radius *= self.settings.shrink

    def _fit(self, around: InterpolationSet) -> None:
        if len(self._caution) != (count := self.samples.constraints.shape[1]):
            self._caution = np.zeros(count)
            self._hessians = np.zeros((self.samples.losses.shape[1] + count, *self._hessians.shape[1:]))
        self._hessians = around.fit(self._hessians, self.radius)

    def _resize(self, ratio: float, length: float) -> None:
        s = self.settings
        self._trusted = abs(ratio - 1) < _POOR
        if ratio < _POOR:
            self.radius = max(s.shrink * min(length, self.radius), s.shrink_most * self.radius)
            self._in_doubt = True
            self.poor_steps += 1
        else:
            self.radius = min(max(s.shrink * self.radius, length * (1 if ratio < _GOOD else s.grow)), 1.0)

    def _count_pending(self, step: Step, change: int) -> None:
        if step.reduction is None:
            self._pending_geometry += change
        else:
            self._pending_steps += change

    def _next_step(self, around: InterpolationSet, region: Region) -> Step | None:
        rounding = 1e-14 * abs(float(self.merits(self.centre))) + 1e-15 * self.samples.spread
        while self.radius > self.settings.radius_final and len(around.movable(self.radius)):
            step = self._geometry_step(around)
            if step is None:
                if self._pending_steps and self.has_spare_steps:
                    return self._spare_step(around, region)
                if self._pending_steps or (self._pending_geometry and not around.has_model):
                    return None
                step = self._model_step(around, self.radius)
                self._spares, self._last_offset = 0, self._offset(step.point)
            if step.reduction is not None and step.reduction <= rounding:
                if self._trusted:
                    break
                self._trusted = True  # after one more look, from closer by
                self.radius *= 0.1
            elif region.is_free(step.point):
                return step
            else:
                self.radius *= 0.5
            self._in_doubt = True
        self.finished = True
        return None

    def _spare_step(self, around: InterpolationSet, region: Region) -> Step | None:
        """For an idle worker: a longer or shorter step, or a geometry step beside the pending one."""
        offset, factors = self._last_offset, (self.settings.grow, 1 / self.settings.grow)
        length = float(np.linalg.norm(offset))
        while self._spares < len(factors):
            step = self._model_step(around, min(factors[self._spares] * length, 1))
            self._spares += 1
            if np.linalg.norm(self._offset(step.point) - offset) > length / 3 and region.is_free(step.point):
                step.reduction = None
                return step
        self._spares += 1
        if self._spares > len(factors) + len(self.axes) - 1:
            return None
        directions = self.rng.standard_normal((2 * len(self.axes), len(self.axes)))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        point = around.geometry_point(directions, length / 2, offset)
        return Step(point, self, self.centre, length) if point is not None and region.is_free(point) else None

    def _offset(self, point: Floats) -> Floats:
        offset: Floats = (point - self.samples.points.units[self.centre])[self.axes]
        return offset

    def _geometry_step(self, around: InterpolationSet) -> Step | None:
        directions = np.eye(len(self.axes))
        if self.trials >= min(self.axis_steps, around.freedom):
            blind = around.blind_direction(self.radius) if self._in_doubt else None
            # A young search fills every gap. Later, one geometry step between two steps is enough.
            self._in_doubt = blind is not None and self.trials < 2 * len(self.axes)
            if blind is None:
                return None
            directions = np.concatenate([directions, blind[None]])
        point = around.geometry_point(directions, self.radius)
        return None if point is None else Step(point, self, self.centre, self.radius)

    def _model_step(self, around: InterpolationSet, radius: float) -> Step:
        samples = self.samples
        point = around.best_point(radius, self._caution)
        offset = self._offset(point)
        step = Step(point, self, self.centre, float(offset @ offset) ** 0.5, reduction=0.0)
        if not around.has_model or step.length < self.settings.radius_final / 10:
            return step
        if around.objective is not None and samples.is_feasible(self.centre):
            step.reduction = -float(around.objective.predict(offset)[0])
        else:
            step.reduction = math.inf  # any step towards feasibility is worth taking
        if around.constraints is not None:
            step.constraints = samples.constraints[self.centre] + around.constraints.predict(offset)
        return step


class LocalSearch(Strategy):
    """The trust region that stays at the incumbent."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self.trust_region: TrustRegion | None = None
        self.poor_steps = 0  # of all its trust regions

    def start(self, centre: int, radius: float) -> TrustRegion:
        return TrustRegion(self.samples, centre, radius)

    def current(self) -> TrustRegion:
        if self.trust_region is None:
            samples, count = self.samples, 2 * self.space.dimension
            # So that seeds differ from the second point on.
            radius = self.settings.radius_init * self.rng.uniform(0.9, 1.1)
            distances = samples.points.nearest(samples.points.units[samples.best], count + 1)[0]
            resumed = len(distances) > count and 0 < distances[-1] < radius  # from an added history
            self.trust_region = self.start(samples.best, float(distances[-1]) if resumed else radius)
            self.trust_region.axis_steps = len(self.trust_region.axes) * (len(distances) == 1)
        return self.trust_region

    def propose(self, region: Region) -> Step | None:
        self.current().has_spare_steps = self.settings.spare_steps
        return self.current().propose(region)

    def observe(self, proposal: Proposal, row: int) -> None:
        assert isinstance(proposal, Step)
        before = proposal.owner.poor_steps
        proposal.owner.observe(proposal, row)
        self.poor_steps += proposal.owner.poor_steps - before

    def cancel(self, proposal: Proposal) -> None:
        assert isinstance(proposal, Step)
        proposal.owner.cancel(proposal)

    def follow_incumbent(self) -> None:
        if (current := self.trust_region) is None or (best := self._incumbent(current)) == current.centre:
            return
        axes = np.flatnonzero(self.space.movable(self.samples.points.units[best])) if best >= 0 else None
        if axes is not None and np.array_equal(axes, current.axes):
            current.move_to(best)
        else:
            self.trust_region = None  # another branch has other parameters

    def _incumbent(self, current: TrustRegion) -> int:
        return self.samples.best
