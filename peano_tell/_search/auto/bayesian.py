"""Bayesian optimization, which sees through the ripples and noise that trap a trust region."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.acquisition import log_chance_of_success, log_expected_improvement
from peano_tell._models.arrays import Floats, Rows, squared_distances
from peano_tell._models.gaussian_process import GaussianProcess
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.strategy import Proposal, Strategy
from peano_tell._space import Region

_REPAIRS = 4  # of the best forbidden candidates in a round
MOST_FIT_STEPS = 16

Score = Callable[[Floats], Floats]


def scored(region: Region, score: Score, points: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """The points and their scores. Of forbidden points, the best are repaired and the rest ruled out."""
    scores = score(points)
    if len(forbidden := np.flatnonzero(~region.allows(points))):
        best = forbidden[(-scores[forbidden]).argsort(kind="stable")[:_REPAIRS]]
        points[best] = [region.repair(point, region.snap(centre)) for point in points[best]]
        scores[forbidden] = -math.inf
        scores[best] = score(points[best])
    return points, scores


class BayesianSearch(Strategy):
    """Proposes the point of greatest expected improvement under a Gaussian process.

    A global model spans the space. A local one spans a box around the incumbent, as in TuRBO (Eriksson et al.
    2019), which shrinks while nothing is gained, and then starts wide again.
    """

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self.expected_improvement = 1.0  # the last, in spreads
        self._radius = self.settings.box_init
        self._unordered = np.flatnonzero(self.space.option_counts)
        self._process = self._new_process()
        self._centre = -1  # the row with the lowest fitted value
        self._fits = self._pending = 0

    def propose(self, region: Region) -> Proposal | None:
        samples, units, process = self.samples, self.samples.points.units, self._process
        noisy, is_global = samples.is_noisy(region.may_repeat), samples.needs_global_model(region.may_repeat)
        if not is_global and self._pending > self.space.dimension + 1:
            return None  # the box is crowded, so further workers had better explore
        rows, others = self._fit(noisy, is_global)
        if not len(rows):
            return None
        # With noise, the lowest fitted value is a better guide than the incumbent.
        fitted = np.where(samples.allowed[rows], process.fitted, math.inf)
        ranked, levels = rows[fitted.argsort(kind="stable")], np.sort(fitted)
        self._centre, target, branch = int(ranked[0]), float(levels[0]), None
        if (rival := self._rival(ranked)) is not None:
            target, branch = float(levels[rival]), self.space.active(units[ranked[rival]])
            ranked = np.append(ranked[rival], ranked)
        pending = units[others[~samples.told[others]]]
        if len(pending) and branch is None:
            target = min(target, float(process.predict(pending)[0].min()))
        if len(others):
            process.believe(units[others])

        radius = 0.5 if is_global else self._radius

        # With noise the improvement is sought around the model's minimum, which would never be evaluated.
        exploits = noisy and not any(self.space.discrete) and not len(pending)
        exploits = exploits and self._fits % self.settings.option_period == 1

        def score(points: Floats) -> Floats:
            means, deviations = process.predict(points)
            logs = log_expected_improvement(target - means, deviations, process.noise_variance * is_global)
            if exploits:
                logs = target - means
            return self._discounted(logs, points, rows, others, radius, branch)

        points, scores = self._candidates(
            region, score, self._start(ranked), process.lengths, radius, is_global
        )
        if (index := self._best_free(region, points, scores, noisy)) is None:
            self.expected_improvement = 0.0
            self._shrink()
            return None
        if branch is None and not exploits:
            self.expected_improvement = math.exp(min(scores[index], 100)) * process.knee / samples.spread
        self._pending += 1
        return Proposal(points[index].copy())

    def observe(self, proposal: Proposal, row: int) -> None:
        self._pending -= 1
        if self.samples.best != row:
            self._shrink()

    def cancel(self, proposal: Proposal) -> None:
        self._pending -= 1

    def _new_process(self, length: float = 1.0) -> GaussianProcess:
        return GaussianProcess(np.array(self.space.option_counts) > 0, length)

    def _shrink(self) -> None:
        self._radius *= self.settings.shrink ** (
            self.space.dimension**-0.5
        )  # a miss says less among more axes
        if self._radius < self.settings.box_final:
            self._radius = self.settings.box_init

    def _fit(self, noisy: bool, is_global: bool) -> tuple[Rows, Rows]:
        """Returns the rows that the process was fitted to, if any, and the pending and failed ones nearby."""
        samples, s = self.samples, self.settings
        base, per_axis, most = s.process_points
        count = s.global_points if is_global else min(base + per_axis * self.space.dimension, most)
        anchor = self._centre if noisy and self._centre >= 0 else samples.best
        anchor = anchor if samples.informative(np.array([anchor]))[0] else samples.best
        rows, others = self._neighbours(
            anchor, count, noisy, s.box_final if is_global else s.spacing * self._radius
        )
        rows, data = samples.observations(rows, samples.merits, count, noisy)
        if len(rows) < 3 - noisy or not samples.allowed[rows].any():
            return rows[:0], rows[:0]
        # Few points would mislead the hyperparameters, so these settle slowly unless a history was added.
        steps = 1 + is_global
        if not self._fits:
            steps = min(len(rows) if is_global else 1 + len(rows) // 16, MOST_FIT_STEPS)
        self._process.fit(data, noisy, is_global, steps, s.pessimism * any(self.space.discrete))
        self._fits += 1
        return rows, others

    def _neighbours(self, anchor: int, count: int, noisy: bool, spacing: float) -> tuple[Rows, Rows]:
        """The rows to model, from the anchor outwards, and the pending and failed ones among them."""
        if noisy:  # close points are averaged, not left out
            near = self.samples.around(anchor, 6 * count, 0)
        else:
            near = self.samples.around(anchor, 2 * count, spacing)
        usable = self.samples.informative(near)
        return np.append(anchor, near[usable]), near[~usable][:count]

    def _discounted(
        self,
        logs: Floats,
        points: Floats,
        rows: Rows,
        others: Rows,
        radius: float,
        branch: NDArray[np.bool_] | None,
    ) -> Floats:
        """The points' scores, lowered beside pending and failed trials and outside the chosen branch."""
        units, told = self.samples.points.units, self.samples.told[others]
        if not told.all():  # beside a pending trial, another would teach nothing new
            nearest = squared_distances(points, units[others[~told]]).min(axis=1)
            logs[nearest < (self.settings.spacing * radius) ** 2] -= 1e6
        if branch is not None:
            logs[(self.space.active(points) != branch).any(axis=1)] -= 1e9
        return logs + log_chance_of_success(points, units[rows], units[others[told]])

    @staticmethod
    def _best_free(region: Region, points: Floats, scores: Floats, noisy: bool) -> int | None:
        ranked = (-scores).argsort(kind="stable")[: np.count_nonzero(scores > -math.inf)].tolist()
        return next((i for i in ranked if (region.may_repeat and noisy) or region.is_free(points[i])), None)

    def _rival(self, ranked: Rows) -> int | None:
        """In turns, the place of a lesser branch's best point, since a branch shows its worth only if tuned.

        Better branches, those with more parameters of their own, and those with fewer samples come first.
        """
        if not self.space.conditional or self._fits % self.settings.option_period:
            return None
        active = self.space.active(self.samples.points.units[ranked[self.samples.allowed[ranked]]])
        branches, places, sizes = np.unique(active, axis=0, return_index=True, return_counts=True)
        own: NDArray[np.intp] = np.count_nonzero(branches & ~active[0], axis=1)
        claims = own * self.settings.branch_ratio ** places.argsort().argsort() / sizes
        return int(places[claims.argmax()]) if claims.any() else None

    def _start(self, ranked: Rows) -> Floats:
        """The first point. Its inactive coordinates come from the best points at which they are active."""
        units = self.samples.points.units[ranked]
        start: Floats = units[self.space.active(units).argmax(axis=0), np.arange(self.space.dimension)]
        return start

    def _candidates(
        self, region: Region, score: Score, centre: Floats, lengths: Floats, radius: float, is_global: bool
    ) -> tuple[Floats, Floats]:
        """Points and their scores, from three rounds: at every scale, near the best, and uphill."""
        count, most, logs = self.settings.candidates, self.settings.reach, np.log(lengths)
        stretch = np.minimum(np.maximum(np.exp(logs - logs.sum() / len(logs)), 1 / most), most)
        widths = np.maximum(stretch * radius, self.space.gaps(centre))
        low, high = np.maximum(centre - widths, 0), np.minimum(centre + widths, 1)
        scatter = self.rng.standard_normal((3, count, len(centre))) * widths
        if is_global:  # half of the first round moves only about two axes, as in Regis and Shoemaker (2013)
            scatter[0, ::2] *= self.rng.random((count // 2, len(centre))) < 2 / len(centre)
        shares = self.rng.random((2, count, 1))
        points, scores = np.empty(scatter.shape), np.full(scatter.shape[:2], -math.inf)
        tangents = region.tangents(region.snap(centre)) if region.constrained else None

        def play(number: int, start: Floats, moves: Floats) -> tuple[Floats, float]:
            """Returns the best point so far, and its mean distance from the centre in widths."""
            moved = start + (moves if tangents is None else moves @ tangents @ tangents.T)
            tried = region.snap(self._with_options(start, np.minimum(np.maximum(moved, low), high)))
            points[number], scores[number] = scored(region, score, tried, centre)
            top = points.reshape(-1, len(centre))[scores.argmax()]
            top = np.where(self.space.active(top), top, centre)
            away = (top - centre) / widths
            return top, max(math.sqrt(away @ away / len(away)), 0.02)

        best, reach = play(0, centre, scatter[0] * 0.02 ** shares[0])
        best, reach = play(1, best, scatter[1] * (0.6 * reach))
        uphill = points[1, scores[1].argsort()[-8:]].sum(axis=0) / 8 - points[1].sum(axis=0) / count
        play(2, best, scatter[2] * (0.2 * reach) + 3 * shares[1] * uphill)
        return points.reshape(-1, len(centre)), scores.ravel()

    def _with_options(self, start: Floats, points: Floats) -> Floats:
        """The points with the options of their `start`, some changed at random."""
        if count := len(self._unordered):
            chance, other = self.rng.random((2, len(points), count))
            changed = chance < self.settings.option_changes / count
            points[:, self._unordered] = np.where(changed, other, start[..., self._unordered])
        return points
