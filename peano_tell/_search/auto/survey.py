"""Steps chosen by a Gaussian process, which sees a trend through the ripples and noise that trap a descent."""

import math

import numpy as np

from peano_tell._search.auto import constants as c
from peano_tell._search.auto.arrays import Floats, squared_distances
from peano_tell._search.auto.process import Lengths, Process
from peano_tell._search.auto.samples import Samples
from peano_tell._search.protocol import Cube, Finder
from peano_tell._search.snapshot import Stateful

_MAX_POINTS = 100  # a fit's time grows with the cube of this


class _Forecast:
    """A process on the samples nearest to the record, of those at least `spacing` from earlier ones."""

    def __init__(self, cube: Cube, samples: Samples, lengths: Lengths, spacing: float, count: int) -> None:
        units = samples.points.units
        rows = samples.points.nearest(units[samples.best], 4 * count)[1]
        usable = ~np.isnan(samples.values[rows])
        self.rows = rows[(usable & (samples.isolation[rows] >= spacing)) | (rows == samples.best)][:count]
        self._known, self._failed = units[self.rows], units[samples.failed(rows)]
        unordered = np.flatnonzero(cube.option_counts)
        self.process = Process(self._known, samples.heights[self.rows], unordered, lengths)
        if len(pending := rows[~samples.told[rows]][:count]):
            self.process.expect(units[pending])

    def scores(self, points: Floats) -> Floats:
        """The logarithm of the expected improvement, less where a failure is the nearer neighbour."""
        scores = self.process.log_improvement(points)
        if len(self._failed):
            to_failed, to_known = (
                squared_distances(points, others).min(axis=1) + 1e-30
                for others in (self._failed, self._known)
            )
            scores -= np.log1p((to_known / to_failed) ** 4)
        return scores


class Survey(Stateful):
    """Searches a box around the record. The box shrinks while nothing is gained, then starts wide again."""

    def __init__(self, cube: Cube, samples: Samples, rng: np.random.Generator) -> None:
        self._cube, self._samples, self._rng = cube, samples, rng
        self.hope = 1.0  # the last expected improvement, in spreads
        self._radius = c.SURVEY_RADIUS
        self._at_edge = False
        self._near_lengths, self._wide_lengths = Lengths(cube.dimension), Lengths(cube.dimension)

    def choose(self, offers: Floats, find: Finder) -> Floats | None:
        """The most promising free one of the curve's offers."""
        forecast = _Forecast(self._cube, self._samples, self._wide_lengths, c.WIDE_THIN, int(c.WIDE_POINTS))
        return _best_free(offers, forecast.scores(offers), find)[0] if len(forecast.rows) > 2 else None

    def propose(self, find: Finder) -> Floats | None:
        samples = self._samples
        count = min(int(c.SURVEY_POINTS0 + c.SURVEY_POINTS * self._cube.dimension), _MAX_POINTS)
        forecast = _Forecast(self._cube, samples, self._near_lengths, c.THINNING * self._radius, count)
        if len(forecast.rows) < 3:
            return None
        # With noise, the lowest fitted value is a better guide than the record.
        centre = samples.points.units[forecast.rows[forecast.process.fitted.argmin()]]
        logs = np.log(forecast.process.lengths)
        shape = np.minimum(np.maximum(np.exp(logs - logs.sum() / len(logs)), 1 / c.SHAPE), c.SHAPE)
        widths = np.maximum(shape * self._radius, self._cube.gaps(centre))
        point, score = _best_free(*self._climb(forecast, centre, widths), find)
        self.hope = math.exp(min(score, 100)) * forecast.process.unit / samples.spread
        if point is None:
            self.learn(improved=False)
        else:
            self._at_edge = bool((np.abs(point - centre) > 0.8 * widths).any())
        return point

    def learn(self, improved: bool) -> None:
        if not improved:
            self._radius *= c.SURVEY_SHRINK ** (self._cube.dimension**-0.5)
            if self._radius < c.SURVEY_LEAST:
                self._radius = c.SURVEY_RADIUS
        elif self._at_edge:
            self._radius = min(self._radius * c.SURVEY_GROW, 0.5)

    def _climb(self, forecast: _Forecast, centre: Floats, widths: Floats) -> tuple[Floats, Floats]:
        """Candidates with their scores: a few rounds, each closer around the best so far."""
        rng, count = self._rng, int(c.CANDIDATES)
        low, high = np.maximum(centre - widths, 0), np.minimum(centre + widths, 1)
        unordered = np.flatnonzero(self._cube.option_counts)
        noise = rng.standard_normal((c.ROUNDS, count, len(centre))) * widths
        shares = rng.random((c.ROUNDS, count, 1))
        rounds: list[tuple[Floats, Floats]] = []
        best, best_score = centre, -math.inf
        moves = noise[0] * np.exp(-c.CMIN * shares[0])
        for number in range(c.ROUNDS):
            points = np.minimum(np.maximum(best + moves, low), high)
            if len(unordered):
                draws = rng.random((2, count, len(unordered)))
                points[:, unordered] = np.where(
                    draws[0] < c.MUTATE / len(unordered), draws[1], best[unordered]
                )
            points = self._cube.snap(points)
            scores = forecast.scores(points)
            rounds.append((points, scores))
            leaders = np.argsort(-scores)[:8]
            if scores[leaders[0]] > best_score:
                best, best_score = points[leaders[0]], scores[leaders[0]]
            if number + 1 < c.ROUNDS:
                away = (best - centre) / widths
                moves = noise[number + 1] * (
                    max(math.sqrt(away @ away / len(away)), 0.02) * c.CW * c.CDEC**number
                )
                if number:
                    uphill = points[leaders].sum(axis=0) / len(leaders) - points.sum(axis=0) / count
                    moves += 3 * shares[number + 1] * uphill
        return np.concatenate([points for points, _ in rounds]), np.concatenate([s for _, s in rounds])


def _best_free(points: Floats, scores: Floats, find: Finder) -> tuple[Floats | None, float]:
    for index in np.argsort(-scores, kind="stable"):
        if find(points[index].tolist()) is None:
            return points[index], float(scores[index])
    return None, -math.inf
