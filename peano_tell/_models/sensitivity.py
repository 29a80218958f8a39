"""A model of the values across the whole unit cube, and how much its predictions depend on each axis."""

import copy
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.arrays import Floats, Rows, squared_distances, squared_lengths
from peano_tell._models.gaussian_process import GaussianProcess, Observations

# The least distance between fitted points: at first, and once there are enough. The cluster that a search
# leaves at the optimum would otherwise set the length scales.
_NEAR, _APART, _ENOUGH_POINTS = 0.01, 0.05, 25
_MOST_TERMS, _MOST_OPTIONS = 200, 32  # of the trend, and of one unordered axis in it
_PROCESS_POINTS, _PROCESS_AXES = 250, 24
_FIT_STEPS = 40
_NO_WARP = (1e6,)  # a warp suits the values near the optimum, and misjudges the large ones that count here
_TREND_ERROR = 0.25  # the most squared error with a trend, as a share of that without
_FOLDS, _ENOUGH_HELD_OUT = 10, 200


def spread_out(points: Floats) -> Rows:
    """Rows in farthest-first order (Gonzalez 1985), without those that lie close to an earlier one."""
    squares = squared_distances(points, points)
    rows, nearest = [0], squares[0].copy()
    while nearest[row := int(nearest.argmax())] > (_NEAR if len(rows) < _ENOUGH_POINTS else _APART) ** 2:
        rows.append(row)
        np.minimum(nearest, squares[row], out=nearest)
    return np.array(rows, np.intp)


class _Trend:
    """A sum of terms of one axis each: a line, a parabola, or a step for one option of an unordered axis.

    Terms are added one by one, and their number is that with the lowest extended BIC (Chen and Chen 2008).
    """

    def __init__(self, points: Floats, values: Floats, unordered: NDArray[np.bool_]) -> None:
        terms = [(axis, power, 0.5) for axis in np.flatnonzero(~unordered) for power in (1, 2)]
        for axis in np.flatnonzero(unordered):
            options, counts = np.unique(points[:, axis], return_counts=True)
            terms += [(axis, 0, at) for at in options[np.argsort(-counts, kind="stable")[:_MOST_OPTIONS]]]
        self.axes, self._powers, self._places = (np.array(each) for each in zip(*terms, strict=True))
        columns = self._columns(points)
        means = columns.mean(axis=0)
        columns -= means
        chosen = _forward_selection(columns, values - values.mean())
        self.axes, self._powers, self._places = self.axes[chosen], self._powers[chosen], self._places[chosen]
        self._weights = np.linalg.lstsq(columns[:, chosen], values - values.mean(), rcond=None)[0]
        self._offset = values.mean() - means[chosen] @ self._weights

    def drop(self, axes: Rows) -> None:
        self._weights[np.isin(self.axes, axes)] = 0

    def predict(self, points: Floats) -> Floats:
        return np.asarray(self._offset + self._columns(points) @ self._weights)

    def _columns(self, points: Floats) -> Floats:
        offsets = points[:, self.axes] - self._places
        return np.asarray(np.choose(self._powers, [np.abs(offsets) < 1e-9, offsets, offsets**2]))


def _forward_selection(columns: Floats, values: Floats) -> Rows:
    """Both are centred. The columns come in the order in which they were chosen."""
    count, chosen, total = len(values), list[int](), float(values @ values)
    price = (math.log(count) + 2 * math.log(columns.shape[1])) / count  # of one term, in the criterion
    # Of each column's part that is orthogonal to the chosen ones: its square, and its product with `values`.
    squares, products = squared_lengths(columns.T), values @ columns
    floor, left, criteria = 1e-9 * squares + 1e-12, total, [0.0]
    factor = np.zeros((min(count // 2, _MOST_TERMS), columns.shape[1]))
    patience = max(count // 4, 4)  # terms that are tried without a gain, since some only pay together
    for row in factor:
        gains = np.where(squares > floor, products**2 / np.maximum(squares, floor), 0)
        best = int(gains.argmax())
        if gains[best] <= 1e-10 * total or len(chosen) >= np.argmin(criteria) + patience:
            break
        row[:] = (columns[:, best] @ columns - factor[:, best] @ factor) / math.sqrt(squares[best])
        products -= row * products[best] / math.sqrt(squares[best])
        squares -= row**2
        left -= gains[best]
        chosen.append(best)
        criteria.append(math.log(max(left / total, 1e-12)) + price * len(chosen))
    return np.array(chosen[: np.argmin(criteria)], np.intp)


class Surrogate:
    """A trend, and a Gaussian process of what it leaves. The points come in the order of `spread_out`.

    Among many axes, the trend picks those that the process gets, and models the others alone. With `trend`
    it stays on the process's axes too, and carries their effects to where the search has hardly been.
    """

    def __init__(self, points: Floats, values: Floats, unordered: NDArray[np.bool_], trend: bool) -> None:
        self._points, self._unordered, self._keeps_trend = points, unordered, trend
        values = values / np.abs(values).max()
        self._values = (values - values.mean()) / values.std()
        self._process_axes = np.zeros(0, np.intp)
        self._process = GaussianProcess(unordered[self._process_axes])
        self.fit(np.ones(len(points), bool))

    @property
    def axes(self) -> list[int]:
        """Those on which the predictions depend."""
        return sorted({*self._trend.axes.tolist(), *self._process_axes.tolist()})

    def fit(self, rows: NDArray[np.bool_]) -> None:
        """To some of its points."""
        points, values = self._points[rows], self._values[rows]
        self._trend = _Trend(points, values, self._unordered)
        axes, steps = np.arange(points.shape[1]), 5
        if len(axes) > _PROCESS_AXES:
            axes = np.array(sorted(list(dict.fromkeys(self._trend.axes.tolist()))[:_PROCESS_AXES]), np.intp)
        if not np.array_equal(axes, self._process_axes):  # otherwise the hyperparameters carry over
            self._process, steps = GaussianProcess(self._unordered[axes]), _FIT_STEPS
        self._process_axes = axes
        if not self._keeps_trend:
            self._trend.drop(axes)
        if len(axes):
            points = points[:_PROCESS_POINTS]
            left = values[:_PROCESS_POINTS] - self._trend.predict(points)
            data = Observations(points[:, axes], left, np.ones(len(left)), np.zeros(len(left)))
            self._process.fit(data, noisy=False, additive=True, steps=steps, warps=_NO_WARP)

    def explained(self) -> float:
        """R squared, the share of the values' variance that is predicted, by cross-validation."""
        folds, errors = np.arange(len(self._values)) % _FOLDS, np.zeros(0)
        for fold in range(_FOLDS):
            if len(errors) < _ENOUGH_HELD_OUT and (held := folds == fold).any():
                other = copy.deepcopy(self)
                other.fit(~held)
                errors = np.append(errors, other.predict(self._points[held]) - self._values[held])
        return 1 - float(np.mean(errors**2))

    def predict(self, points: Floats) -> Floats:
        """In standard deviations of the values."""
        return self._trend.predict(points) + self._rest(points)

    def total_effects(self, base: Floats, moves: Iterable[tuple[Floats, NDArray[np.bool_]]]) -> Floats:
        """The numerators of the total Sobol indices, by the estimator of Jansen (1999).

        A move is the points of `base` with one parameter drawn anew, and which of them count.
        """
        trend, rest, effects = self._trend.predict(base), self._rest(base), []
        for moved, counted in moves:
            changes = self._trend.predict(moved) - trend
            if (moved[:, self._process_axes] != base[:, self._process_axes]).any():
                changes += self._rest(moved) - rest
            effects.append(np.mean(changes[counted] ** 2) / 2)
        return np.array(effects)

    def _rest(self, points: Floats) -> Floats:
        if not len(self._process_axes):
            return np.zeros(len(points))
        return self._process.unwarped(self._process.predict(points[:, self._process_axes])[0])


def best_surrogate(points: Floats, values: Floats, unordered: NDArray[np.bool_]) -> tuple[Surrogate, float]:
    """With its R squared. A wrong trend does much harm far from the points, so it must predict far better."""
    plain, trending = (Surrogate(points, values, unordered, trend) for trend in (False, True))
    fit, trending_fit = plain.explained(), trending.explained()
    return (trending, trending_fit) if 1 - trending_fit < _TREND_ERROR * (1 - fit) else (plain, fit)
