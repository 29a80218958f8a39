"""The default method: it asks its parts for points as the schedule says, and tells them what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peano_tell._models.arrays import Floats
from peano_tell._search.auto import constants as c
from peano_tell._search.auto.bayesian import BayesianSearch
from peano_tell._search.auto.curve_search import CurveSearch
from peano_tell._search.auto.multistart import Multistart
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.schedule import CURVE, DESCENT, LEAD, SURVEY, Schedule
from peano_tell._search.auto.trust_region import Step, TrustRegion
from peano_tell._search.protocol import CurveView
from peano_tell._snapshot import Stateful
from peano_tell._space import Region, Space


@dataclass
class _Proposal(Stateful):
    point: Floats
    part: str | None  # None outside the schedule
    descent: TrustRegion | None = None
    step: Step | None = None
    row: int = -1


class AutoSearch(Stateful):
    def __init__(self, space: Space, seed: int) -> None:
        self._space = space
        self._rng = np.random.default_rng(seed)
        self._samples = Samples(space.dimension)
        self._explorer = CurveSearch(space, self._samples, self._rng)
        self._leads = Multistart(space, self._samples, self._rng)
        self._survey = BayesianSearch(space, self._samples, self._rng)
        self._descent: TrustRegion | None = None  # from the record
        self._schedule = Schedule(space.dimension)
        self._proposal: _Proposal | None = None
        self._pending: dict[int, _Proposal] = {}
        self._trial_ids: list[int] = []  # by row

    def propose(self, region: Region) -> Sequence[float]:
        self._proposal = self._opening(region) or self._scheduled(region)
        point: list[float] = self._proposal.point.tolist()
        return point

    def open(self, trial_id: int, unit: Sequence[float], proposed: bool) -> None:
        point = self._space.snap(np.array(unit))
        proposal = self._proposal if proposed and self._proposal else _Proposal(point, None)
        proposal.row = self._samples.open(point, proposal.part == CURVE if proposal.part else None)
        if proposal.descent and proposal.step:
            proposal.descent.begin(proposal.step)
        self._proposal = None
        self._pending[trial_id] = proposal
        self._trial_ids.append(trial_id)

    def record(self, trial_id: int, value: float, constraints: Sequence[float], allowed: bool) -> int:
        samples, proposal = self._samples, self._pending.pop(trial_id)
        row, earlier_best = proposal.row, samples.best
        samples.record(row, value if allowed else np.nan, constraints)
        gain = float(samples.merits[earlier_best]) - samples.lowest if earlier_best >= 0 else 0.0
        self._schedule.learn(proposal.part, max(gain, 0.0), samples.spread)
        if proposal.descent and proposal.step:
            proposal.descent.learn(proposal.step, row)
            if samples.best == row and proposal.descent in self._leads.descents:
                self._leads.descents.remove(proposal.descent)
                self._descent = proposal.descent
        elif proposal.part == SURVEY:
            self._survey.learn(improved=samples.best == row)
        elif samples.broad[row]:
            self._leads.consider(row)
        if self._descent and self._descent.centre != samples.best:
            self._descent.move_to(samples.best)
        self._explorer.review(row)
        return self._explorer.place(row)

    def cancel(self, trial_id: int) -> None:
        proposal = self._pending.pop(trial_id)
        if proposal.descent and proposal.step:
            proposal.descent.cancel(proposal.step)
        self._samples.points.remove(proposal.row)
        self._explorer.review(proposal.row)

    def stop_reason(self, region: Region) -> None:
        """Never: the curve always has another node."""

    def view(self) -> CurveView:
        owners, last_node = self._explorer.owners, self._explorer.last_node
        nodes = sorted(owners)
        return CurveView(
            [node / last_node for node in nodes], [self._trial_ids[owners[n]] for n in nodes], None
        )

    def _opening(self, region: Region) -> _Proposal | None:
        """The centre of the box, nodes of the curve until some evaluation has worked, and each option."""
        samples, dimension = self._samples, self._space.dimension
        centre = np.full(dimension, 0.5)
        if samples.told_count + len(self._pending) <= dimension and region.find(centre.tolist()) is None:
            return _Proposal(centre, CURVE)
        if samples.best < 0:
            return _Proposal(self._explorer.propose(region), CURVE)
        point = None if samples.points.count % c.OPTION_EVERY else self._survey.untried_option()
        return None if point is None else _Proposal(point, None)

    def _scheduled(self, region: Region) -> _Proposal:
        descent = self._descent = self._descent or self._first_descent()
        for part in self._schedule.turn(descent, self._survey.expected_improvement):
            proposal = None
            if part == CURVE:
                break
            if part == SURVEY and (point := self._survey.propose(region)) is not None:
                proposal = _Proposal(point, part)
            elif part == DESCENT and (step := descent.propose(region)):
                proposal = _Proposal(step.point, part, descent, step)
            elif part == LEAD and (followed := self._leads.propose(region)):
                proposal = _Proposal(followed[1].point, part, *followed)
            if proposal:
                self._schedule.charge(part)
                return proposal
        self._schedule.charge(CURVE)
        return _Proposal(self._explorer.propose(region), CURVE)

    def _first_descent(self) -> TrustRegion:
        samples, dimension = self._samples, self._space.dimension
        radius = c.FIRST_RADIUS * self._rng.uniform(0.9, 1.1)  # so that seeds differ from the second point on
        distances = samples.points.nearest(samples.points.units[samples.best], 2 * dimension + 1)[0]
        resumed = len(distances) > 2 * dimension and 0 < distances[-1] < radius  # an added history
        descent = TrustRegion(
            self._space, samples, self._rng, samples.best, float(distances[-1]) if resumed else radius
        )
        descent.axis_probes = 0 if resumed else self._space.option_counts.count(0)
        return descent
