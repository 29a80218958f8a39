"""An evolution strategy, which follows the trend of a rugged function and ignores its local minima.

It is CMA-ES with restarts. Equation numbers and constants are those of Hansen's tutorial (2016).
"""

import math

import numpy as np

from peano_tell._models.arrays import Floats, median
from peano_tell._models.trend import fit_trend
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.strategy import Proposal, Strategy
from peano_tell._snapshot import Stateful
from peano_tell._space import Region

_FEWEST_AXES, _MOST_AXES = 3, 100  # in a plane, the curve and multistart do as well


def _population(dimension: int) -> int:
    return 4 + int(3 * math.log(dimension))  # (48)


class Distribution(Stateful):
    """A normal distribution that moves towards the better half of each generation."""

    def __init__(self, mean: Floats, deviation: float, size: int) -> None:
        self.mean, self.deviation, self.size = mean, deviation, size
        self._covariance, self._root = np.eye(len(mean)), np.eye(len(mean))
        self._paths = np.zeros((2, len(mean)))

    def sample(self, rng: np.random.Generator) -> Floats:
        return self.mean + self.deviation * self._root @ rng.standard_normal(len(self.mean))

    @property
    def width(self) -> float:
        return self.deviation * math.sqrt(self._covariance.diagonal().max())

    def update(self, ranked: Floats) -> None:
        """`ranked` holds a generation's points, the best first."""
        n, parents = len(self.mean), len(ranked) // 2
        weights = math.log(parents + 0.5) - np.log(np.arange(1, parents + 1))  # (49)
        weights /= weights.sum()
        effective = 1 / float(weights @ weights)
        c_sigma = (effective + 2) / (n + effective + 5)  # (55)
        c_c = (4 + effective / n) / (n + 4 + 2 * effective / n)  # (56)
        c_1 = 2 / ((n + 1.3) ** 2 + effective)  # (57)
        c_mu = min(1 - c_1, 2 * (effective - 2 + 1 / effective) / ((n + 2) ** 2 + effective))  # (58)
        expected_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))

        white = np.linalg.solve(self._root, (ranked[:parents] - self.mean).T / self.deviation).T
        # A repaired point, or one from an older distribution, may lie far out (Hansen 2011).
        white *= np.minimum((math.sqrt(n) + 2) / (np.linalg.norm(white, axis=1) + 1e-300), 1)[:, None]
        steps = white @ self._root.T
        self.mean = self.mean + self.deviation * weights @ steps  # (42)
        for path, rate, move in zip(self._paths, (c_sigma, c_c), (white, steps), strict=True):  # (43), (45)
            path[:] = (1 - rate) * path + math.sqrt(rate * (2 - rate) * effective) * weights @ move
        growth = float(np.linalg.norm(self._paths[0])) / expected_length - 1
        self.deviation = min(self.deviation * math.exp(c_sigma / (1 + c_sigma) * growth), 1.0)  # (44)
        learnt = c_1 * np.outer(self._paths[1], self._paths[1]) + c_mu * (steps.T * weights) @ steps
        self._covariance = (1 - c_1 - c_mu) * self._covariance + learnt  # (47)
        variances, axes = np.linalg.eigh(self._covariance)
        self._root = axes * np.sqrt(np.maximum(variances, 1e-14 * variances[-1])) @ axes.T


class EvolutionStrategy(Strategy):
    """Varies the incumbent's continuous parameters. It rests while a plain trend explains the samples."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self._fruitless_runs = 0
        self._distribution: Distribution | None = None
        self._base = np.zeros(0)
        self._axes = np.zeros(0, np.intp)
        self._generation: list[int] = []
        self._runs = 0
        self.has_gained = False  # whether this run has found a new incumbent
        self._rugged = self._has_trend = False
        self._epoch = -1

    @property
    def is_due(self) -> bool:
        """It pays only after many generations, so it waits until a run has shown itself to be that long."""
        return self.samples.told_count >= self.settings.evolution_delay * _population(self.space.dimension)

    def usefulness(self, creeping: bool) -> float:
        """Zero unless the function is rugged. It falls with each run that found no new incumbent."""
        samples, dimension, s = self.samples, self.space.dimension, self.settings
        if all(self.space.discrete) or not _FEWEST_AXES <= dimension <= _MOST_AXES:
            return 0.0
        if self._epoch != samples.epoch:
            self._epoch = samples.epoch
            rows = np.flatnonzero(samples.broad & ~np.isnan(samples.values))[-20 * dimension :]
            if len(rows) >= s.trend_points * dimension + s.design_points:
                self._has_trend = True
                rises = np.minimum((samples.merits[rows] - samples.lowest) / samples.spread, 1e6)
                self._rugged = (
                    median(fit_trend(samples.points.units[rows] - 0.5, rises, 10)[1]) > s.rugged_misfit
                )
        return (self._rugged or (creeping and not self._has_trend)) * s.least_share ** min(
            self._fruitless_runs, 50
        )

    def propose(self, region: Region) -> Proposal | None:
        if self._distribution is None:
            samples = self.samples
            self._base = samples.points.units[samples.best].copy()
            self._axes = np.flatnonzero(self.space.movable(self._base) & ~np.array(self.space.discrete))
            if not len(self._axes):
                return None
            size = _population(len(self._axes)) << min(self._runs, 6)  # doubled at each restart
            self._distribution = Distribution(self._base[self._axes], self.settings.start_radius, size)
            self._generation, self._runs = [], self._runs + 1
        point = self._base.copy()
        point[self._axes] = self._distribution.sample(self.rng)
        point = region.repair(point, self._base)
        return Proposal(point) if region.is_free(point) else None

    def observe(self, proposal: Proposal, row: int) -> None:
        samples, distribution = self.samples, self._distribution
        if distribution is None:
            return
        self.has_gained |= samples.best == row
        self._generation.append(row)
        if len(self._generation) == distribution.size:
            rows, self._generation = np.array(self._generation), []
            merits = samples.merits[rows]
            distribution.update(samples.points.units[rows[merits.argsort(kind="stable")]][:, self._axes])
            # It ends when its differences are too small ever to reach the incumbent, or to matter.
            way_down, s = max(float(merits.min()) - samples.lowest, 0), self.settings
            negligible = (s.radius_final if self.has_gained else s.clear_improvement) * samples.spread
            if np.ptp(merits) <= way_down / 10 + negligible or distribution.width < s.radius_final:
                self._distribution = None
                self._fruitless_runs = 0 if self.has_gained else self._fruitless_runs + 1
                self.has_gained = False
