"""The trust region for several objectives."""

import numpy as np

from peano_tell._models.arrays import Floats, Rows
from peano_tell._models.hypervolume import Hypervolume
from peano_tell._search.auto.bayesian import BayesianSearch
from peano_tell._search.auto.interpolation import InterpolationSet
from peano_tell._search.auto.pareto import ParetoSamples
from peano_tell._search.auto.settings import ParetoSettings
from peano_tell._search.auto.strategy import Proposal
from peano_tell._search.auto.trust_region import LocalSearch, Step, TrustRegion
from peano_tell._space import Region


class WeightedTrustRegion(TrustRegion):
    """Minimizes a weighted sum of the objectives, each of which has a quadratic.

    Before each step it tries other weights too, and takes those whose step adds most to the hypervolume. The
    radius keeps the step short, so it also reaches the concave parts of a front, where no sum has a minimum.
    """

    samples: ParetoSamples
    settings: ParetoSettings

    def __init__(self, samples: ParetoSamples, centre: int, radius: float) -> None:
        super().__init__(samples, centre, radius)
        self._weights: Floats | None = None  # equal ones, until some are chosen
        self.expected_improvement = 1.0  # of the hypervolume, by the last step

    @property
    def weights(self) -> Floats:
        """They give a sum in spreads."""
        weights = 1 / self.samples.scales if self._weights is None else self._weights
        return weights / float(weights @ self.samples.scales)

    def merits(self, rows: Rows | int) -> Floats:
        samples = self.samples
        if not len(samples.front):
            return super().merits(rows)
        sums = np.where(np.isnan(samples.values[rows]), np.nan, samples.losses[rows] @ self.weights)
        is_feasible = samples.are_feasible(rows)
        if is_feasible.all():
            return sums
        lowest = (samples.losses[samples.front] @ self.weights).min()
        return np.where(is_feasible, sums, np.fmax(sums, lowest) + samples.merits[rows])

    def succeed(self, earlier: TrustRegion) -> None:
        """Go on from another point of the front, with what was learnt of the curvatures."""
        samples, front = self.samples, self.samples.losses[self.samples.front]
        reference = samples.reference(front)
        sides = reference - front.min(axis=0)
        # Most weight goes to the objectives in which the centre is good, so that it improves where it is.
        self._weights = ((reference - samples.losses[self.centre]) / sides) ** 2 / sides
        self.inherit(earlier)

    def _fit(self, around: InterpolationSet) -> None:
        super()._fit(around)
        around.weigh(self.weights)

    def _model_step(self, around: InterpolationSet, radius: float) -> Step:
        samples = self.samples
        if around.objective is None or not len(samples.front) or not samples.is_feasible(self.centre):
            return super()._model_step(around, radius)
        front, here = samples.losses[samples.front], samples.losses[self.centre]
        reference = samples.reference(front)
        drawn = self.rng.dirichlet(np.ones(len(here)), self.settings.weight_draws) / (
            reference - front.min(axis=0)
        )
        options, steps, outcomes = [self.weights, *drawn], [], []
        for weights in options:
            self._weights = weights
            around.weigh(self.weights)
            steps.append(super()._model_step(around, radius))
            outcomes.append(here + around.rises(self._offset(steps[-1].point)))
        volume = Hypervolume(front, reference, np.minimum(here, front.max(axis=0)), self.rng)
        gains = np.maximum(volume.improvements(np.array(outcomes)), 0)
        best = int(gains.argmax())
        self.expected_improvement = float(gains[best])
        self._weights = options[best]
        around.weigh(self.weights)
        return steps[best]


class ParetoLocalSearch(LocalSearch):
    """The trust region that stays at the front. It moves to another point when it gains little."""

    samples: ParetoSamples
    settings: ParetoSettings

    def __init__(self, samples: ParetoSamples, bayesian: BayesianSearch) -> None:
        super().__init__(samples)
        self._bayesian = bayesian
        self._misses = 0  # steps in a row that did not reach the front

    def start(self, centre: int, radius: float) -> WeightedTrustRegion:
        return WeightedTrustRegion(self.samples, centre, radius)

    def propose(self, region: Region) -> Step | None:
        if self.samples.is_noisy(region.may_repeat):
            self.current().finished = True  # a step's gain would be luck
            return None
        if self._is_spent(self.current()):
            self._restart()
        step = super().propose(region)
        if self.current().finished:
            self._restart()
        return step

    def observe(self, proposal: Proposal, row: int) -> None:
        super().observe(proposal, row)
        if isinstance(proposal, Step) and proposal.reduction is not None:
            self._misses = 0 if self.samples.best == row else self._misses + 1

    def _incumbent(self, current: TrustRegion) -> int:
        """The point of the front with the lowest weighted sum."""
        front = self.samples.front
        return int(front[current.merits(front).argmin()]) if len(front) else self.samples.best

    def _is_spent(self, current: TrustRegion) -> bool:
        assert isinstance(current, WeightedTrustRegion)
        if current.trials <= current.axis_steps or current.is_waiting:
            return False
        is_outdone = (
            current.expected_improvement < self._bayesian.expected_improvement < 1
        )  # 1 until it has run
        return is_outdone or self._misses >= self.settings.restart_patience

    def _restart(self) -> None:
        samples, earlier, self._misses = self.samples, self.current(), 0
        if not len(samples.front) or (row := samples.sparse_point()) == earlier.centre:
            return
        distances = samples.points.nearest(samples.points.units[row], self.settings.restart_neighbours + 1)[0]
        self.trust_region = current = self.start(row, min(float(distances[-1]), self.settings.radius_init))
        current.succeed(earlier)
