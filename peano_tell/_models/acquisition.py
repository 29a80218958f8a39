"""How much an evaluation at a point is worth, given a model's prediction there."""

import math
from functools import cache

import numpy as np

from peano_tell._models.arrays import Floats, squared_distances


def log_expected_improvement(gains: Floats, deviations: Floats, noise_variance: float) -> Floats:
    """In the augmented form of Huang et al. (2006), which discounts points where only noise is left to see.

    `gains` are how far the predictions lie below the incumbent.
    """
    discount = 1 - np.sqrt(noise_variance / (noise_variance + deviations**2))
    logs: Floats = np.log(deviations * (discount + 1e-12)) + np.interp(gains / deviations, *_table())
    return logs


def log_chance_of_success(points: Floats, known: Floats, failed: Floats) -> Floats | float:
    """The chance falls steeply where a failure is the nearer neighbour."""
    if not len(failed):
        return 0.0
    to_known, to_failed = (squared_distances(points, each).min(axis=1) + 1e-30 for each in (known, failed))
    logs: Floats = -np.log1p((to_known / to_failed) ** 4)
    return logs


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
