"""The survey's model: a small Gaussian process."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.arrays import (
    Floats,
    Rows,
    inverse_factor,
    median,
    squared_distances,
    squared_lengths,
)
from peano_tell._snapshot import Stateful

WARPS = (0.03, 0.3, 3.0, 30.0)  # from nearly a logarithm to nearly a line
LENGTH_DOUBT = 1.3  # in logarithms, of one axis's length scale against the others
NOISE_PRIOR = (-6.0, 3.0)  # mean and deviation of the noise's log share: little, unless the data insist


class Lengths(Stateful):
    """The logarithms of the length scales and of the noise. Each fit moves them one step, to stay cheap."""

    def __init__(self, dimension: int) -> None:
        self.logs = np.append(np.zeros(dimension), NOISE_PRIOR[0])
        self._strides = np.full(dimension + 1, 0.2)
        self._signs = np.zeros(dimension + 1)

    def climb(self, likelihood_slopes: Floats) -> None:
        """One step up the posterior. Only signs are used (Rprop), so no rate needs to suit the data."""
        logs, slopes = self.logs, likelihood_slopes
        count = len(logs) - 1
        mean = logs[:-1].sum() / count
        slopes[:-1] -= (logs[:-1] - mean) / LENGTH_DOUBT**2 + mean / count  # about the points' extent
        slopes[-1] -= (logs[-1] - NOISE_PRIOR[0]) / NOISE_PRIOR[1] ** 2
        signs = np.sign(slopes)
        strides = self._strides * np.where(signs * self._signs < 0, 0.5, 1.3)
        self._strides, self._signs = np.minimum(np.maximum(strides, 0.03), 0.4), signs
        logs[:-1] += (signs * self._strides)[:-1]
        logs[-1] = min(max(logs[-1] + 3 * signs[-1] * self._strides[-1], -16), 1)


class GaussianProcess:
    """Matérn 5/2 with a length scale per axis, on values that are warped as far as the likelihood asks.

    On the `unordered` axes, all that counts is whether two points differ.
    """

    def __init__(self, points: Floats, merits: Floats, unordered: Rows, lengths: Lengths) -> None:
        count = len(points)
        self._origin, self._unordered, self._points = points[0], unordered, points
        centred = points - points.sum(axis=0) / count
        extent = math.sqrt(float(np.vdot(centred, centred)) / count) + 1e-12
        self.lengths: Floats = np.exp(lengths.logs[:-1]) * extent
        self._scaled = scaled = self._scale(points)
        noise = math.exp(lengths.logs[-1])
        covariance, falloff = _matern(self._squares(points))
        covariance.flat[:: count + 1] += noise
        self._factor = factor = inverse_factor(covariance)

        rises = merits - merits.min()
        typical = median(rises) or float(rises.max()) or 1.0
        rises = np.minimum(rises, 1e12 * typical) / typical
        knees = np.array(WARPS)[:, None]
        warped = np.log1p(rises / knees)
        ones, white = factor.sum(axis=1), warped @ factor.T
        means = white @ ones / (ones @ ones)
        white -= means[:, None] * ones
        variances = squared_lengths(white) / count + 1e-30
        # The lowest point counts as the next lowest, or the sharpest warp would always win.
        stretch = np.log(np.maximum(rises, rises[rises > 0].min(initial=1)) + knees).sum(axis=1)
        warp = int(np.argmin(0.5 * count * np.log(variances) + stretch))
        self._mean, self._variance = means[warp], variances[warp]
        self._weights = weights = white[warp] @ factor
        self.fitted: Floats = warped[warp] - noise * weights
        self.unit = float(knees[warp, 0]) * typical  # of the warped values, near the lowest
        self._incumbent = float(self.fitted.min())

        # Rasmussen and Williams (2006), (5.9).
        surplus = np.outer(weights, weights / self._variance) - factor.T @ factor
        pull = surplus * falloff
        slopes = pull.sum(axis=1) @ (scaled * scaled) - np.einsum("ij,ij->j", scaled, pull @ scaled)
        for axis in unordered:
            slopes[axis] = 0.5 * pull[points[:, axis, None] != points[:, axis]].sum() * self._change(axis)
        lengths.climb(np.append(5 / 3 * slopes, 0.5 * noise * surplus.trace()))

    def rule_out(self, points: Floats, pending: NDArray[np.bool_]) -> None:
        """Believe the prediction at pending and failed points, so that no surprise is hoped for there."""
        cross = _matern(self._squares(points))[0]
        self._incumbent = float((self._mean + cross[pending] @ self._weights).min(initial=self._incumbent))
        self._points = np.concatenate([self._points, points])
        self._scaled = self._scale(self._points)
        white = cross @ self._factor.T
        own = _matern(self._squares(points))[0][:, -len(points) :]
        corner = inverse_factor(own - white @ white.T + 1e-8 * np.eye(len(points)))
        self._factor = np.block(
            [[self._factor, np.zeros(white.T.shape)], [-corner @ white @ self._factor, corner]]
        )
        self._weights = np.append(self._weights, np.zeros(len(points)))

    def log_improvement(self, points: Floats) -> Floats:
        """The logarithm of the expected improvement."""
        cross = _matern(self._squares(points))[0]
        deviation = np.sqrt(np.maximum(1 - squared_lengths(cross @ self._factor.T), 1e-12) * self._variance)
        z = (self._incumbent - self._mean - cross @ self._weights) / deviation
        logs: Floats = np.log(deviation) + np.interp(z, *_improvement_table())
        return logs

    def _scale(self, points: Floats) -> Floats:
        scaled: Floats = (points - self._origin) / self.lengths
        scaled[:, self._unordered] = 0
        return scaled

    def _change(self, axis: int) -> float:
        """The squared distance between two options."""
        return float(0.5 / self.lengths[axis]) ** 2

    def _squares(self, points: Floats) -> Floats:
        squares = squared_distances(self._scale(points), self._scaled)
        for axis in self._unordered:
            squares += (points[:, axis, None] != self._points[:, axis]) * self._change(axis)
        return squares


@cache
def _improvement_table() -> tuple[Floats, Floats]:
    """log(z Phi(z) + phi(z)). Looking it up is quicker than computing it, and spares the import of SciPy."""
    points = np.sinh(np.linspace(-15, 15, 601))
    logs = [
        math.log(z * math.erfc(-z / math.sqrt(2)) / 2 + math.exp(-z * z / 2) / math.sqrt(2 * math.pi))
        if z > -20
        else -z * z / 2 - math.log(z * z * math.sqrt(2 * math.pi))
        for z in points.tolist()
    ]
    return points, np.array(logs)


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """The correlation, and -6/5 of its derivative by the squared distance."""
    r = np.sqrt(5 * squares)
    decay = np.exp(-r)
    falloff = (1 + r) * decay
    return falloff + (5 / 3) * squares * decay, falloff
