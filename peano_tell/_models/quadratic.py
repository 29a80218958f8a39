"""The trust region's model: a quadratic through the nearest points."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from peano_tell._models.arrays import Floats, inverse_factor, median, squared_lengths

# Variances are relative to that of a change of the Hessian.
SLOPE_VARIANCE = 2e3  # in effect, the slope is free
AXIS_VARIANCE = 4.5  # real parameters often act nearly apart, and with like curvatures
RESCALING_VARIANCE = 2.0  # the old Hessian is more often off in size than in shape
CUBIC_VARIANCE = 0.007  # lets the next term take up what is not quadratic
FAR_VARIANCE = 1e-5  # times the distance to the sixth: Taylor's remainder, squared
STEEP_VARIANCE = 1e-4  # a sample far steeper than the rest may be a penalty or a wall
METRIC_POWER = 0.95  # 1 is BFGS's metric, 0 Powell's
METRIC_FLOOR = 3e-3  # a direction that looked flat can still be corrected


class Quadratics:
    """Fits each row of `rises`, given at `offsets` from a centre, with the least change to its Hessian.

    This is Powell's update (2004) as a regression, so that far points can count less. With one row, the
    change is measured in the old Hessian's own metric, as BFGS does, which learns narrow valleys sooner.
    """

    def __init__(self, hessians: Floats) -> None:
        self.hessians = hessians

    def fit(self, offsets: Floats, rises: Floats, radius: float) -> "Quadratics":
        hessians = self.hessians
        count, dimension = offsets.shape
        self._metric, near_metric = _metrics(hessians)
        squares = squared_lengths(offsets @ near_metric)
        self._scale = max(radius, float(np.sort(squares)[min(count - 1, dimension)]) ** 0.5)
        squares /= self._scale**2
        self._axis_weights = AXIS_VARIANCE**0.5 * squared_lengths(self._metric)
        self._turned, self._features = self._describe(offsets)
        curved = 0.5 * np.einsum("kij,ij->ki", offsets @ hessians, offsets)

        covariance = self._covariance(self._turned, self._features)
        noise = FAR_VARIANCE * squares**3 + 1e-13 * covariance.diagonal() + 1e-30
        rescaling = np.zeros(count)
        if len(rises) == 1:
            steepness = np.abs(rises[0]) / (squares + np.sqrt(squares))
            usual = median(steepness) + 1e-20 * steepness.max() + 1e-300
            noise += STEEP_VARIANCE * (squares * steepness / usual) ** 2
            if (size := float(np.abs(curved[0] / squares).mean()) / RESCALING_VARIANCE**0.5) > 1e-300:
                rescaling = curved[0] / size
                covariance += np.outer(rescaling, rescaling)
        covariance.flat[:: count + 1] += noise
        self._factor = inverse_factor(covariance)

        weights = (rises - curved) @ self._factor.T @ self._factor
        terms = weights @ self._features
        self.gradients: Floats = terms[:, :dimension] * (SLOPE_VARIANCE**0.5 / self._scale)
        change = self._metric @ ((self._turned.T * weights[:, None, :]) @ self._turned) @ self._metric.T
        diagonal = np.arange(dimension)
        change[:, diagonal, diagonal] += (
            terms[:, dimension:-1] * self._axis_weights + terms[:, -1:] * AXIS_VARIANCE**0.5
        )
        self.hessians = hessians + change * (2 / self._scale**2)
        if rescaling.any():
            self.hessians[0] += hessians[0] * (float(weights[0] @ rescaling) / size)
        return self

    @staticmethod
    def weighted_sum(models: Sequence["Quadratics"], weights: Floats) -> "Quadratics":
        """Of models that were fitted at the same offsets. Its variances are those of the first."""
        total = copy(models[0])
        total.gradients = np.tensordot(weights, [model.gradients for model in models], 1)
        total.hessians = np.tensordot(weights, [model.hessians for model in models], 1)
        return total

    def predict(self, step: Floats) -> Floats:
        rises: Floats = (self.gradients + 0.5 * self.hessians @ step) @ step
        return rises

    def variances(self, steps: Floats) -> Floats:
        """How little the points say about the value at each step."""
        turned, features = self._describe(steps)
        prior = squared_lengths(features) + _curvature_kernel(squared_lengths(turned))
        return np.maximum(prior - squared_lengths(self._covariance(turned, features) @ self._factor.T), 0)

    def _describe(self, offsets: Floats) -> tuple[Floats, Floats]:
        """The offsets in the metric; and their slopes, curvatures along the axes and common curvature."""
        scaled = offsets / self._scale
        squares = scaled * scaled
        common = squares.sum(axis=1, keepdims=True) * AXIS_VARIANCE**0.5
        features = np.concatenate(
            [scaled * SLOPE_VARIANCE**0.5, squares * self._axis_weights, common], axis=1
        )
        return scaled @ self._metric, features

    def _covariance(self, turned: Floats, features: Floats) -> Floats:
        return features @ self._features.T + _curvature_kernel(turned @ self._turned.T)


def _curvature_kernel(products: Floats) -> Floats:
    return products * products * (1 + CUBIC_VARIANCE * products)


def _metrics(hessians: Floats) -> tuple[Floats, Floats]:
    """Maps for offsets: into the old Hessian's metric, and halfway there, for judging distances."""
    if len(hessians) > 1 or not hessians.any():
        return np.eye(hessians.shape[1]), np.eye(hessians.shape[1])
    curvatures, axes = np.linalg.eigh(hessians[0] / np.abs(hessians).max())
    full = (np.abs(curvatures) / np.abs(curvatures).max() + METRIC_FLOOR) ** METRIC_POWER
    half = np.sqrt(full)
    return axes * np.sqrt(full * (len(full) / full.sum())), axes * np.sqrt(half * (len(half) / half.sum()))
