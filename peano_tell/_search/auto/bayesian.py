"""Steps chosen by a Gaussian process, which sees through the ripples and noise that trap a descent."""

import math
from collections.abc import Callable

import numpy as np

from peano_tell._models.arrays import Floats, squared_distances
from peano_tell._models.gaussian_process import GaussianProcess, Lengths
from peano_tell._search.auto import constants as c
from peano_tell._search.auto.samples import Samples
from peano_tell._snapshot import Stateful
from peano_tell._space import Region, Space


class BayesianSearch(Stateful):
    """Searches a box around the record. The box shrinks while nothing is gained, then starts wide again."""

    def __init__(self, space: Space, samples: Samples, rng: np.random.Generator) -> None:
        self._space, self._samples, self._rng = space, samples, rng
        self.expected_improvement = 1.0  # the last expected improvement, in spreads
        self._radius = c.SURVEY_RADIUS
        self._at_edge = False
        self._lengths = Lengths(space.dimension)
        self._unordered = np.flatnonzero(space.option_counts)

    def untried_option(self) -> Floats | None:
        """The record with one choice changed to an option that no trial has had, and no model can predict."""
        points = self._samples.points
        for axis in self._unordered:
            count = self._space.option_counts[axis]
            untried = np.setdiff1d(np.arange(count), (points.units[: points.count, axis] * count).astype(int))
            if len(untried):
                point: Floats = points.units[self._samples.best].copy()
                point[axis] = (self._rng.choice(untried) + 0.5) / count
                return point
        return None

    def propose(self, region: Region) -> Floats | None:
        samples, units = self._samples, self._samples.points.units
        base, per_axis, most = c.SURVEY_POINTS
        count = min(base + per_axis * self._space.dimension, most)
        near = samples.around(samples.best, 2 * count, c.SURVEY_SPACING * self._radius)
        usable, told = ~np.isnan(samples.values[near]), samples.told[near]
        rows = np.append(samples.best, near[usable][: count - 1])
        if len(rows) < 3:
            return None
        known, failed = units[rows], units[near[told & ~usable]]
        process = GaussianProcess(known, samples.merits[rows], self._unordered, self._lengths)
        if not usable.all():
            process.rule_out(units[near[~usable][:count]], pending=~told[~usable][:count])

        # With noise, the lowest fitted value is a better guide than the record.
        centre = known[process.fitted.argmin()]
        logs = np.log(process.lengths)
        stretch = np.minimum(
            np.maximum(np.exp(logs - logs.sum() / len(logs)), 1 / c.MOST_STRETCH), c.MOST_STRETCH
        )
        widths = np.maximum(stretch * self._radius, self._space.gaps(centre))
        points, scores = self._candidates(
            lambda points: process.log_improvement(points) + _log_safety(points, known, failed),
            centre,
            widths,
        )
        for index in (-scores).argsort(kind="stable"):
            point: Floats = points[index]
            if region.find(point.tolist()) is None:
                self.expected_improvement = (
                    math.exp(min(float(scores[index]), 100)) * process.unit / samples.spread
                )
                self._at_edge = bool((np.abs(point - centre) > 0.8 * widths).any())
                return point
        self.expected_improvement = 0.0
        self.learn(improved=False)
        return None

    def learn(self, improved: bool) -> None:
        if not improved:
            self._radius *= c.SURVEY_SHRINK ** (self._space.dimension**-0.5)
            if self._radius < c.SURVEY_LEAST_RADIUS:
                self._radius = c.SURVEY_RADIUS
        elif self._at_edge:
            self._radius = min(self._radius * c.SURVEY_GROW, 0.5)

    def _candidates(
        self, score: Callable[[Floats], Floats], centre: Floats, widths: Floats
    ) -> tuple[Floats, Floats]:
        """Points and their scores, from three rounds: at every scale, near the best, and uphill."""
        low, high = np.maximum(centre - widths, 0), np.minimum(centre + widths, 1)
        scatter = self._rng.standard_normal((3, c.CANDIDATES, len(centre))) * widths
        shares = self._rng.random((2, c.CANDIDATES, 1))
        points, scores = np.empty(scatter.shape), np.full(scatter.shape[:2], -math.inf)

        def play(number: int, start: Floats, moves: Floats) -> tuple[Floats, float]:
            """Returns the best point so far, and its mean distance from the centre in widths."""
            points[number] = self._with_options(start, np.minimum(np.maximum(start + moves, low), high))
            scores[number] = score(points[number])
            best = points.reshape(-1, len(centre))[scores.argmax()]
            away = (best - centre) / widths
            return best, max(math.sqrt(away @ away / len(away)), 0.02)

        best, reach = play(0, centre, scatter[0] * 0.02 ** shares[0])
        best, reach = play(1, best, scatter[1] * (0.6 * reach))
        uphill = points[1, scores[1].argsort()[-8:]].sum(axis=0) / 8 - points[1].sum(axis=0) / c.CANDIDATES
        play(2, best, scatter[2] * (0.2 * reach) + 3 * shares[1] * uphill)
        return points.reshape(-1, len(centre)), scores.ravel()

    def _with_options(self, start: Floats, points: Floats) -> Floats:
        """The points with the options of `start`, some changed at random, and rounded."""
        if count := len(self._unordered):
            chance, other = self._rng.random((2, len(points), count))
            changed = chance < c.OPTION_CHANGES / count
            points[:, self._unordered] = np.where(changed, other, start[self._unordered])
        return self._space.snap(points)


def _log_safety(points: Floats, known: Floats, failed: Floats) -> Floats | float:
    """The logarithm of a chance to succeed, which falls steeply where a failure is the nearer neighbour."""
    if not len(failed):
        return 0.0
    to_known, to_failed = (
        squared_distances(points, others).min(axis=1) + 1e-30 for others in (known, failed)
    )
    logs: Floats = -np.log1p((to_known / to_failed) ** 4)
    return logs
