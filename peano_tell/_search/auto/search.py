"""The default method: it asks its strategies for points as the schedule says, and tells them the outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peano_tell._search.auto import settings
from peano_tell._search.auto.pareto import ParetoSamples
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.schedule import Schedule
from peano_tell._search.auto.strategy import Proposal, Strategy
from peano_tell._search.protocol import CurveView
from peano_tell._snapshot import Stateful
from peano_tell._space import Region, Space


@dataclass
class _Trial(Stateful):
    strategy: Strategy | None  # None if the point was chosen elsewhere
    proposal: Proposal
    row: int = -1


class AutoSearch(Stateful):
    def __init__(self, space: Space, seed: int, objectives: int) -> None:
        rng = np.random.default_rng(seed)
        if objectives == 1:
            self._samples = Samples(space, rng, settings.DEFAULT)
        else:
            self._samples = ParetoSamples(space, rng, settings.PARETO, objectives)
        self._schedule = Schedule(self._samples)
        self._proposed: _Trial | None = None
        self._pending: dict[int, _Trial] = {}
        self._trial_ids: list[int] = []  # by row

    def propose(self, region: Region) -> Sequence[float]:
        self._withdraw()
        for strategy in self._schedule.turn(region):
            if (proposal := strategy.propose(region)) is not None:
                self._schedule.charge(strategy)
                self._proposed = _Trial(strategy, proposal)
                point: list[float] = proposal.point.tolist()
                return point
        raise AssertionError("The curve always has a point.")

    def open(self, trial_id: int, unit: Sequence[float], proposed: bool) -> None:
        if not proposed:
            self._withdraw()
        point = self._samples.space.snap(np.array(unit))
        trial, self._proposed = self._proposed or _Trial(None, Proposal(point)), None
        schedule, broad = self._schedule, None
        if trial.strategy not in (None, schedule.options):
            broad = trial.strategy in (schedule.centre, schedule.curve)
        trial.row = self._samples.open(point, broad)
        self._pending[trial_id] = trial
        self._trial_ids.append(trial_id)

    def record(
        self, trial_id: int, values: Sequence[float], constraints: Sequence[float], allowed: bool
    ) -> int:
        samples, trial = self._samples, self._pending.pop(trial_id)
        row = trial.row
        self._schedule.learn(trial.strategy, samples.record(row, values, constraints, allowed))
        if trial.strategy is not None:
            trial.strategy.observe(trial.proposal, row)
        if samples.broad[row]:
            self._schedule.multistart.consider(row)
        self._schedule.local.follow_incumbent()
        self._schedule.curve.review(row)
        return self._schedule.curve.place(row)

    def cancel(self, trial_id: int) -> None:
        trial = self._pending.pop(trial_id)
        if trial.strategy is not None:
            trial.strategy.cancel(trial.proposal)
        self._samples.points.remove(trial.row)
        self._schedule.curve.review(trial.row)

    def stop_reason(self, region: Region) -> None:
        """Never: the curve always has another node."""

    def view(self) -> CurveView:
        owners, last_node = self._schedule.curve.owners, self._schedule.curve.last_node
        nodes = sorted(owners)
        return CurveView(
            [node / last_node for node in nodes], [self._trial_ids[owners[n]] for n in nodes], None
        )

    def _withdraw(self) -> None:
        """The engine did not take the last proposal."""
        if self._proposed is not None and self._proposed.strategy is not None:
            self._proposed.strategy.cancel(self._proposed.proposal)
        self._proposed = None
