"""How much an evaluation at a point is worth, given a model's prediction there."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from peano_tell._models.arrays import Floats, squared_distances
from peano_tell._models.hypervolume import Hypervolume


def log_expected_improvement(gains: Floats, deviations: Floats, noise_variance: float) -> Floats:
    """In the augmented form of Huang et al. (2006), which discounts points where only noise is left to see.

    `gains` are how far the predictions lie below the incumbent.
    """
    discount = 1 - np.sqrt(noise_variance / (noise_variance + deviations**2))
    logs: Floats = np.log(deviations * (discount + 1e-12)) + np.interp(gains / deviations, *_table())
    return logs


def log_hypervolume_improvement(
    outcomes: Floats, near: Hypervolume, far: Hypervolume, far_weight: float
) -> Floats:
    """`outcomes` has for each point some draws from its prediction, each with a value for every objective.

    Points with no improving draw come last, in the order of their best draw's distance behind the front.
    """
    flat = outcomes.reshape(-1, outcomes.shape[2])
    gains, far_gains = (volume.improvements(flat).reshape(outcomes.shape[:2]) for volume in (near, far))
    expected = (np.maximum(gains, 0) + far_weight * np.maximum(far_gains, 0)).mean(axis=1)
    logs: Floats = np.log(np.maximum(expected, 1e-30)) + np.where(expected > 0, 0, gains.max(axis=1))
    return logs


def normal_design(count: int, columns: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube of standard normal numbers, which needs fewer draws than independent ones."""
    return rng.permuted(np.tile(_normal_quantiles(count), (columns, 1)), axis=1).T


def log_chance_below(limit: float, means: Floats, deviations: Floats) -> Floats:
    """The logistic function stands in for the normal distribution. Its longer tails forgive a wrong model."""
    logs: Floats = -np.logaddexp(0, 1.7 * (means - limit) / deviations)
    return logs


def log_chance_of_success(points: Floats, known: Floats, failed: Floats) -> Floats | float:
    """The chance falls steeply where a failure is the nearer neighbour."""
    if not len(failed):
        return 0.0
    to_known, to_failed = (squared_distances(points, each).min(axis=1) + 1e-30 for each in (known, failed))
    logs: Floats = -np.log1p((to_known / to_failed) ** 4)
    return logs


@cache
def _normal_quantiles(count: int) -> tuple[float, ...]:
    return tuple(NormalDist().inv_cdf((place + 0.5) / count) for place in range(count))


@cache
def _table() -> tuple[Floats, Floats]:
    """log(z Phi(z) + phi(z)). Looking it up is quicker than computing it, and spares the import of SciPy."""
    points = np.sinh(np.linspace(-15, 15, 601))
    logs = [
        math.log(z * math.erfc(-z / math.sqrt(2)) / 2 + math.exp(-z * z / 2) / math.sqrt(2 * math.pi))
        if z > -20
        else -z * z / 2 - math.log(z * z * math.sqrt(2 * math.pi))
        for z in points.tolist()
    ]
    return points, np.array(logs)
