"""An optimizer that is kept up to date with one branch of a study."""

import math
from typing import NamedTuple

from peano_tell import GAP1, GAP2, MGA, Optimizer, SearchFinished, Trial
from peano_tell_optuna._branch import Branch, Record
from peano_tell_optuna._history import History
from peano_tell_optuna._parameters import Codes, Parameter, contains, share_of

Method = str | MGA | GAP1 | GAP2


class Region(NamedTuple):
    """The part of a branch that a trial can reach."""

    ranges: dict[str, Parameter]
    fixed: Codes
    floating: frozenset[str]  # searched as a share of whatever range the trial is given


class LiveOptimizer:
    def __init__(self, history: History, branch: Branch, region: Region, method: Method, seed: int) -> None:
        self.region = region
        self._history = history
        self._branch = branch
        self._basis = self._current_basis()
        self._optimizer = Optimizer(region.ranges, method, seed=seed)
        self._members_read = 0
        self._asked: dict[int, Trial] = {}
        self._reserved: dict[int, Trial] = {}

    @property
    def is_outdated(self) -> bool:
        return self._basis != self._current_basis()

    def ask(self, number: int) -> Codes | None:
        """A point for the trial with this number, or None if the region has no more."""
        self._tell_finished()
        self._reserve_unfinished(number)
        try:
            self._asked[number] = self._optimizer.ask()
        except SearchFinished:
            return None
        return self._asked[number].params

    def cancel(self, number: int) -> None:
        if number in self._asked:
            self._optimizer.cancel(self._asked.pop(number))

    def refuse(self, number: int) -> None:
        """The point that was asked does not exist in this branch."""
        self._optimizer.tell(self._asked.pop(number), math.nan)

    def _current_basis(self) -> object:
        """What told values depend on: the list of constraints, and a final value to judge pruned ones by."""
        return self._history.constraint_names, self._history.best is None

    def _tell_finished(self) -> None:
        history, optimizer = self._history, self._optimizer
        for record in self._branch.members[self._members_read :]:
            loss, point = history.loss(record), self._point(record)
            constraints = [record.constraints.get(name, 0.0) for name in history.constraint_names]
            outcome = loss, constraints if record.constraints else None
            if record.number in self._reserved:
                optimizer.cancel(self._reserved.pop(record.number))
            asked = self._asked.pop(record.number, None)
            if asked is not None:
                # Also if a value was overwritten on the way: this is what asking for that point leads to.
                optimizer.tell(asked, *outcome)
            if point is not None and (asked is None or self._differ(asked.params, point)):
                optimizer.add(point, *outcome)
            self._members_read += 1
        for number in [number for number in self._asked if number not in history.unfinished]:
            self.refuse(number)

    def _reserve_unfinished(self, own_number: int) -> None:
        points = {
            number: self._point(record)
            for number, record in self._history.unfinished.items()
            if number != own_number and number not in self._asked
        }
        for number in [
            number for number, trial in self._reserved.items() if trial.params != points.get(number)
        ]:
            self._optimizer.cancel(self._reserved.pop(number))
        for number, point in points.items():
            if point is not None and number not in self._reserved:
                self._reserved[number] = self._optimizer.reserve(point)

    def _point(self, record: Record) -> Codes | None:
        """Where a trial lies for the optimizer, or None if it is outside the region."""
        ranges, fixed, floating = self.region
        if record.names != self._branch.names or not fixed.items() <= record.codes.items():
            return None
        point = {}
        for name, parameter in ranges.items():
            own_range = record.parameters.get(name) if name in floating else parameter
            code = record.codes[name]
            if own_range is None or not contains(own_range, code):
                return None
            point[name] = share_of(own_range, code) if name in floating else code
        return point

    def _differ(self, asked: Codes, point: Codes) -> bool:
        return any(asked[name] != point[name] for name in point if name not in self.region.floating)
