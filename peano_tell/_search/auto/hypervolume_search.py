"""The Bayesian search for several objectives."""

import math

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.acquisition import (
    log_chance_below,
    log_expected_improvement,
    log_hypervolume_improvement,
    normal_design,
)
from peano_tell._models.arrays import Floats, Rows, squared_lengths
from peano_tell._models.gaussian_process import GaussianProcess
from peano_tell._models.hypervolume import Hypervolume
from peano_tell._ranking import nondominated
from peano_tell._search.auto.bayesian import MOST_FIT_STEPS, BayesianSearch, Score, scored
from peano_tell._search.auto.pareto import ParetoSamples
from peano_tell._search.auto.settings import ParetoSettings
from peano_tell._search.auto.strategy import Proposal
from peano_tell._space import Region

_MOST_CONSTRAINTS = 5  # that get a model; the last model is of the largest of the rest


class HypervolumeSearch(BayesianSearch):
    """Proposes the point of greatest expected hypervolume improvement (Emmerich et al. 2006).

    Each objective has a Gaussian process, and so have the constraints that are broken most often. While
    nothing is feasible, it lowers the violation as it does with one objective.
    """

    samples: ParetoSamples
    settings: ParetoSettings

    def __init__(self, samples: ParetoSamples) -> None:
        super().__init__(samples)
        self._processes: dict[int, GaussianProcess] = {}  # of the objectives, and then of the constraints

    def propose(self, region: Region) -> Proposal | None:
        samples, units, s = self.samples, self.samples.points.units, self.settings
        if not len(samples.front):
            return super().propose(region)
        noisy, anchor = samples.is_noisy(region.may_repeat), samples.sparse_point()
        near, others = self._neighbours(anchor, s.global_points, noisy, 0)
        if len(near) < 3:
            return None
        rows, objectives = self._fit_objectives(near, noisy)
        constraints = self._fit_constraints(near[: s.global_points])
        self._fits += 1

        ranked = rows[samples.merits[rows].argsort(kind="stable")]
        eligible, branch = self._eligible(rows, ranked)
        if not eligible.any():
            return None
        losses = samples.losses[rows]
        if noisy or not any(self.space.discrete):  # the fitted values see through noise and ripples
            losses = np.column_stack([process.unwarped(process.fitted) for process in objectives])
        places = np.flatnonzero(eligible)[nondominated(losses[eligible])]
        leaders, front = rows[places], losses[places]
        focus = front[squared_lengths(units[leaders] - units[anchor]).argmin()]
        if branch is None:
            unmodelled = np.setdiff1d(samples.front, near if noisy else rows, assume_unique=True)
            front = np.concatenate([front, samples.losses[unmodelled]])
        if len(others):
            front = np.concatenate([front, self._believe(objectives, others)])
        acquisition = self._acquisition(objectives, constraints, front, focus)
        radius = s.box_init
        if samples.told_count > len(rows):  # the models know only this far
            radius = min(radius, 2 * float(np.abs(units[rows] - units[anchor]).mean()) + s.radius_final)

        def score(points: Floats) -> Floats:
            return self._discounted(acquisition(points), points, rows, others, radius, branch)

        seeds, seed_scores = scored(region, score, self._along_front(region, leaders, ranked), units[anchor])
        centre = seeds[seed_scores.argmax()]
        lengths = np.min([p.lengths / np.exp(np.log(p.lengths).mean()) for p in objectives], axis=0)
        points, scores = self._candidates(region, score, centre, lengths, radius, is_global=True)
        points, scores = np.concatenate([seeds, points]), np.append(seed_scores, scores)
        if (index := self._best_free(region, points, scores, noisy)) is None:
            self.expected_improvement = 0.0
            return None
        if branch is None:
            self.expected_improvement = math.exp(min(scores[index], 100))
        self._pending += 1
        return Proposal(points[index].copy())

    def _eligible(self, rows: Rows, ranked: Rows) -> tuple[NDArray[np.bool_], NDArray[np.bool_] | None]:
        """Which rows may be on the front. On a lesser branch's turn, only its own, with its active axes."""
        samples, units = self.samples, self.samples.points.units
        feasible = samples.are_feasible(rows)
        if (rival := self._rival(ranked)) is not None:
            branch = self.space.active(units[ranked[rival]])
            if (within := feasible & (self.space.active(units[rows]) == branch).all(axis=1)).any():
                return within, branch
        return feasible, None

    def _believe(self, objectives: list[GaussianProcess], others: Rows) -> Floats:
        """Let the models expect no news of pending and failed trials. Returns the pending ones' losses."""
        points = self.samples.points.units[others]
        losses = np.column_stack([process.unwarped(process.predict(points)[0]) for process in objectives])
        for process in objectives:
            process.believe(points)
        return losses[~self.samples.told[others]]

    def _acquisition(
        self,
        objectives: list[GaussianProcess],
        constraints: list[GaussianProcess],
        front: Floats,
        focus: Floats,
    ) -> Score:
        """The log of the expected improvement times the chance to be feasible (Gardner et al. 2014)."""
        s, ideal, reference = self.settings, front.min(axis=0), self.samples.reference(front)
        near = Hypervolume(front, reference, focus, self.rng)
        far = Hypervolume(front, self.samples.far_reference(reference), focus, self.rng)
        draws = normal_design(s.draws, len(objectives), self.rng)
        narrowing = min(s.few_objectives / len(objectives), 1) ** 2
        # A model that leaves samples out would take their places for unexplored ones.
        seeks_ends = self.samples.told_count <= s.global_points

        def acquisition(points: Floats) -> Floats:
            outcomes, ends = np.empty((len(points), *draws.shape)), []
            for axis, process in enumerate(objectives):
                means, deviations = process.predict(points)
                deviations *= narrowing
                outcomes[:, :, axis] = process.unwarped(means[:, None] + deviations[:, None] * draws[:, axis])
                if seeks_ends:
                    ends.append(self._beyond_end(process, means, deviations, ideal[axis], reference[axis]))
            logs: Floats = np.logaddexp.reduce(
                [log_hypervolume_improvement(outcomes, near, far, s.far_weight), *ends]
            )
            for process in constraints:
                logs += log_chance_below(process.warped(0.0), *process.predict(points))
            return logs

        return acquisition

    def _beyond_end(
        self, process: GaussianProcess, means: Floats, deviations: Floats, best: float, reference: float
    ) -> Floats:
        """The log of one objective's weighted expected improvement, as a share of the hypervolume's box.

        It is exact, so it counts the rare, large gains that a few draws miss.
        """
        side = reference - best
        target = process.warped(best - self.settings.end_margin * side)
        _, unit = process.unwarp(target, 1)  # of the warped values, at the target
        log_unit = math.log(self.settings.end_weight * unit) - math.log(side)
        return log_expected_improvement(target - means, deviations, 0) + log_unit

    def _process_for(self, column: int, steps: int) -> tuple[GaussianProcess, int]:
        """Also returns the steps for its fit, which are more for a new one."""
        if column in self._processes:
            return self._processes[column], steps
        self._processes[column] = self._new_process()
        return self._processes[column], MOST_FIT_STEPS

    def _fit_objectives(self, near: Rows, noisy: bool) -> tuple[Rows, list[GaussianProcess]]:
        """Also returns the rows that they were fitted to."""
        samples, s, processes = self.samples, self.settings, []
        pessimism = s.pessimism * any(self.space.discrete)
        for column, losses in enumerate(samples.losses.T):
            rows, data = samples.observations(near, losses, s.global_points, noisy)
            process, steps = self._process_for(column, 2)
            process.fit(data, noisy, True, min(steps, len(rows)), pessimism)
            if not noisy and process.noise_share > s.suspect_noise and (self._fits + 1) % s.refit_period == 0:
                # What passes for noise may be the waves of a broken front, which short length scales explain.
                other = self._new_process(s.short_length)
                other.fit(data, noisy, True, MOST_FIT_STEPS, pessimism)
                if other.misfit < process.misfit - 2:  # by more than chance
                    process = self._processes[column] = other
            processes.append(process)
        return rows, processes

    def _fit_constraints(self, rows: Rows) -> list[GaussianProcess]:
        samples, processes = self.samples, []
        margins = np.nan_to_num(samples.constraints[rows] / samples.constraint_scales)
        broken = np.count_nonzero(margins > 0, axis=0)
        columns = (-broken).argsort(kind="stable")[: np.count_nonzero(broken)]
        for place, column in enumerate(columns[:_MOST_CONSTRAINTS].tolist(), 1):
            values = np.zeros(len(samples.values))
            values[rows] = margins[:, columns[place - 1 : place if place < _MOST_CONSTRAINTS else None]].max(
                axis=1
            )
            process, steps = self._process_for(len(samples.scales) + column, 1)
            data = samples.observations(rows, values, len(rows), noisy=False)[1]
            process.fit(data, noisy=False, additive=False, steps=min(steps, len(rows)))
            processes.append(process)
        return processes

    def _along_front(self, region: Region, front: Rows, ranked: Rows) -> Floats:
        """Candidates around the front's points and between them, and some around the next best samples."""
        rng, units, count = self.rng, self.samples.points.units, self.settings.front_candidates
        starts, goals = units[rng.choice(front, (2, count))]
        starts[: count // 4] = units[rng.choice(ranked[: len(front) + self.settings.least_front], count // 4)]
        moves = rng.standard_normal(starts.shape) * self.settings.front_reach * 0.02 ** rng.random((count, 1))
        # Another quarter move only about two axes.
        moves[2::4] *= rng.random(moves[2::4].shape) < 2 / self.space.dimension
        # A quarter have one parameter drawn anew, since a broken front may go on anywhere along an axis.
        jumps = np.arange(0, count, 4)
        axes = rng.integers(self.space.dimension, size=len(jumps))
        moves[jumps], goals[jumps] = 0, starts[jumps]
        moves[jumps, axes] = rng.random(len(jumps)) - starts[jumps, axes]
        if region.constrained and (tangents := region.tangents(region.snap(starts[-1]))) is not None:
            moves = moves @ tangents @ tangents.T
        between = (goals - starts) * rng.uniform(-0.3, 0.7, (count, 1)) + 0.2 * moves
        is_between = (rng.random(count) < 0.5) & (goals != starts).any(axis=1)
        return region.snap(self._with_options(starts, starts + np.where(is_between[:, None], between, moves)))
