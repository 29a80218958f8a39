"""A Gaussian process. Equation numbers are those of Rasmussen and Williams (2006)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.arrays import Floats, inverse_factor, median, squared_distances, squared_lengths
from peano_tell._snapshot import Stateful

WARPS = (0.03, 0.3, 3.0, 30.0)  # knees, in typical rises: from nearly a logarithm to nearly a line
PRIOR_DEVIATION = 1.3  # of a log length scale around the others' mean, and of the additive part's log odds
NOISE_PRIOR = -3.0  # the mean log share of known noise; twice that, with twice the deviation, for other data

_MOST_ADDITIVE_AXES = 24  # beyond, the additive part would take most of the time


class Observations(NamedTuple):
    points: Floats
    means: Floats
    counts: Floats  # of the values that each mean is of
    scatter: Floats  # the sum of their squared differences from it


class GaussianProcess(Stateful):
    """A Matérn 5/2 kernel over all axes, to which one along each axis can be added (Duvenaud et al. 2011).

    Each axis has a length scale. On an `unordered` axis, all that counts is whether two points differ. Values
    are warped as far as the likelihood asks (Snelson et al. 2003), and predictions are of warped values.
    The hyperparameters carry over from one fit to the next, so that a few steps suffice.
    """

    derived = ("_points", "_scaled", "_factor", "_weights", "lengths", "fitted", "misfit")

    def __init__(self, unordered: NDArray[np.bool_], length: float = 1.0) -> None:
        """The length scales start at `length` times the points' extent."""
        self._unordered: list[int] = np.flatnonzero(unordered).tolist()
        self._additive = False
        # The logarithms of the length scales, of the noise's share, and of the additive part's odds.
        self._logs = np.append(np.full(len(unordered), math.log(length)), [2 * NOISE_PRIOR, 0.0])
        self._strides, self._signs = np.full(len(self._logs), 0.2), np.zeros(len(self._logs))
        self._share = self._mean = self._variance = self._lowest = 0.0
        self.noise_variance = 0.0
        self.knee = 1.0  # the unit of the warped values, near the lowest

    def fit(
        self,
        data: Observations,
        noisy: bool,
        additive: bool,
        steps: int,
        pessimism: float = 0.0,
        warps: tuple[float, ...] = WARPS,
    ) -> None:
        """`pessimism` moves the prior mean this share of the way to the worst value (De Ath et al. 2020)."""
        self._points, total = data.points, float(data.counts.sum())
        self._additive = additive and 1 < data.points.shape[1] <= _MOST_ADDITIVE_AXES
        extent = math.sqrt(float(data.points.var(axis=0).sum())) + 1e-12
        self._lowest = float(data.means.min())
        rises = data.means - self._lowest
        typical = max(median(rises), math.sqrt(data.scatter.sum() / total)) or float(rises.max()) or 1.0
        rises = np.minimum(rises, 1e12 * typical) / typical
        knees = np.array(warps[noisy:])[:, None]  # the sharpest warp would stretch the noise at the bottom
        warped = np.log1p(rises / knees)
        # The lowest point counts as the next lowest, or the sharpest warp would always win.
        flatness = np.maximum(rises, rises[rises > 0].min(initial=1)) + knees
        jacobians, scatter = np.log(flatness) @ data.counts, flatness**-2 @ (data.scatter / typical / typical)
        for _ in range(steps):
            self.lengths: Floats = np.exp(self._logs[:-2]) * extent
            self._scaled = self._scale(data.points)
            self._share = self._additive / (1 + math.exp(-self._logs[-1]))
            noise = math.exp(self._logs[-2])
            covariance, parts = self._kernel(data.points)
            # The additive part is in single precision.
            diagonal = noise / data.counts + 1e-6 * self._additive
            self._factor = factor = inverse_factor(covariance + np.diag(diagonal))

            ones, white = factor.sum(axis=1), warped @ factor.T
            means = white @ ones / (ones @ ones)
            means += pessimism * np.maximum(warped.max(axis=1) - means, 0)
            white -= means[:, None] * ones
            variances = (squared_lengths(white) + scatter / noise) / total + 1e-30
            misfits = 0.5 * total * np.log(variances) + jacobians  # (5.8)
            warp = int(np.argmin(misfits))
            self._mean, self._variance = float(means[warp]), float(variances[warp])
            self._weights, self.noise_variance = white[warp] @ factor, noise * self._variance

            surplus = np.outer(self._weights, self._weights / self._variance) - factor.T @ factor  # (5.9)
            by_noise = (
                diagonal @ surplus.diagonal() + scatter[warp] / self.noise_variance - total + len(rises)
            )
            by_lengths, by_share = self._kernel_slopes(surplus, parts)
            self._climb(np.append(by_lengths, [by_noise / 2, by_share]), noisy)
        repeats = (total - len(rises)) * math.log(noise) / 2
        self.misfit = (
            float(misfits[warp] - np.log(factor.diagonal()).sum()) + repeats
        )  # minus the log likelihood
        self.fitted: Floats = warped[warp] - diagonal * self._weights
        self.knee = float(knees[warp, 0]) * typical

    @property
    def noise_share(self) -> float:
        """The noise's variance over that of the function."""
        return math.exp(self._logs[-2])

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation, without the noise: (2.25) and (2.26)."""
        cross = self._kernel(points)[0]
        deviation = np.sqrt(np.maximum(1 - squared_lengths(cross @ self._factor.T), 1e-12) * self._variance)
        return self._mean + cross @ self._weights, deviation

    def warped(self, value: float) -> float:
        """A value on the scale of the predictions. Below the lowest, the warp is a line."""
        rise = (value - self._lowest) / self.knee
        return math.log1p(rise) if rise > 0 else rise

    def unwarped(self, levels: Floats) -> Floats:
        """The inverse of `warped`."""
        return self._lowest + self.knee * np.where(levels > 0, np.expm1(np.minimum(levels, 50)), levels)

    def unwarp(self, mean: float, deviation: float) -> tuple[float, float]:
        """A prediction in the units of the values."""
        value = float(self.unwarped(np.array(mean)))
        return value, max(self.knee, self.knee + value - self._lowest) * deviation

    def believe(self, points: Floats) -> None:
        """Take the prediction at these points for their value (Ginsbourger et al. 2010)."""
        white = self._kernel(points)[0] @ self._factor.T
        self._points = np.concatenate([self._points, points])
        self._scaled = self._scale(self._points)
        own = self._kernel(points)[0][:, -len(points) :]
        corner = inverse_factor(own - white @ white.T + 1e-6 * np.eye(len(points)))
        self._factor = np.block(
            [[self._factor, np.zeros(white.T.shape)], [-corner @ white @ self._factor, corner]]
        )
        self._weights = np.append(self._weights, np.zeros(len(points)))

    def _scale(self, points: Floats) -> Floats:
        scaled: Floats = (points - self._points[0]) / self.lengths
        if self._unordered:
            scaled[:, self._unordered] = 0
        return scaled

    def _option_squares(self, points: Floats, axis: int) -> Floats:
        """Two options lie as far apart as half of an ordered axis."""
        squares: Floats = (points[:, axis, None] != self._points[:, axis]) * (0.5 / self.lengths[axis]) ** 2
        return squares

    def _kernel(self, points: Floats) -> tuple[Floats, tuple[Any, ...]]:
        """The correlations with the known points, and the parts of them that `_kernel_slopes` needs."""
        scaled = self._scale(points)
        squares = squared_distances(scaled, self._scaled)
        for axis in self._unordered:
            squares += self._option_squares(points, axis)
        joint, falloff = _matern(squares)
        if not self._additive:
            return joint, (falloff,)
        by_axis = (
            scaled.T.astype(np.float32)[:, :, None] - self._scaled.T.astype(np.float32)[:, None, :]
        ) ** 2
        for axis in self._unordered:
            by_axis[axis] = self._option_squares(points, axis)
        single, single_falloff = _matern(by_axis)
        excess = single.sum(axis=0) / len(single) - joint
        return joint + self._share * excess, (falloff, excess, by_axis, single_falloff)

    def _kernel_slopes(self, surplus: Floats, parts: tuple[Any, ...]) -> tuple[Floats, float]:
        """Of the log likelihood, by the log length scales and by the additive part's log odds."""
        pull, scaled, share = surplus * parts[0], self._scaled, self._share
        slopes = pull.sum(axis=1) @ (scaled * scaled) - np.einsum("ij,ij->j", scaled, pull @ scaled)
        for axis in self._unordered:
            slopes[axis] = (pull * self._option_squares(self._points, axis)).sum() / 2
        if not self._additive:
            return 5 / 3 * slopes, 0.0
        _, excess, by_axis, falloff = parts
        along = (falloff * by_axis).reshape(len(by_axis), -1) @ surplus.ravel().astype(np.float32)
        slopes = (1 - share) * slopes + share * along / (2 * len(by_axis))
        return 5 / 3 * slopes, share * (1 - share) * float(np.vdot(surplus, excess)) / 2

    def _climb(self, slopes: Floats, noisy: bool) -> None:
        """One step up the posterior. Only signs are used (Rprop), so no rate needs to suit the data."""
        logs, count = self._logs, len(slopes) - 2
        mean = logs[:-2].sum() / count
        slopes[:-2] -= (logs[:-2] - mean) / PRIOR_DEVIATION**2 + mean / count  # about the points' extent
        typical = NOISE_PRIOR * (1 if noisy else 2)
        slopes[-2] -= (logs[-2] - typical) / (typical / 2) ** 2
        slopes[-1] -= logs[-1] / PRIOR_DEVIATION**2
        signs = np.sign(slopes)
        strides = self._strides * np.where(signs * self._signs < 0, 0.5, 1.3)
        self._strides, self._signs = np.minimum(np.maximum(strides, 0.03), 0.4), signs
        logs[:-2] += (signs * self._strides)[:-2]
        logs[-2:] = np.minimum(np.maximum(logs[-2:] + 3 * (signs * self._strides)[-2:], -16), 3)


def _matern(squares: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The correlation (4.17), and -6/5 of its derivative by the squared distance."""
    r = np.sqrt(5 * squares)
    decay = np.exp(-np.minimum(r, 50))  # subnormal numbers are slow
    falloff = (1 + r) * decay
    return falloff + (5 / 3) * squares * decay, falloff
