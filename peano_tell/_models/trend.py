"""A coarse trend that outliers do not disturb."""

import numpy as np

from peano_tell._models.arrays import Floats, median, squared_lengths


def fit_trend(offsets: Floats, values: Floats, rounds: int, least: float = -np.inf) -> tuple[float, Floats]:
    """Fits a constant, a slope and one curvature, by iteratively reweighted least squares.

    Returns the trend at the origin and the size of each residual. It stops once the trend is below `least`.
    """
    basis = np.ones((len(offsets), offsets.shape[1] + 2))
    basis[:, 1:-1], basis[:, -1] = offsets, squared_lengths(offsets)
    weighted, ridge = basis.T, 1e-9 * np.eye(basis.shape[1])
    for _ in range(rounds):
        trend = np.linalg.solve(weighted @ basis + ridge, weighted @ values)
        misses = np.abs(values - basis @ trend)
        if trend[0] < least:
            break
        weighted = basis.T / (1 + (misses / (median(misses) + 1e-6)) ** 2)
    return float(trend[0]), misses
