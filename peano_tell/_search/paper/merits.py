"""The value z that the paper's methods give each trial, extended to failures and constraints."""

from collections.abc import Sequence
from math import nan

from peano_tell._ranking import HUGE, Penalties, violation
from peano_tell._snapshot import Stateful


class Merits(Stateful):
    """`of[id]` is a told trial's z, or NaN if it is unusable: failed, a penalty or infeasible.

    Until a feasible point is known, z is the violation of the constraints.
    """

    def __init__(self) -> None:
        self.of: dict[int, float] = {}
        self.lowest = HUGE
        self.highest = -HUGE
        self._feasible_values: dict[int, float] = {}
        self._penalties = Penalties()

    def record(self, trial_id: int, value: float, constraints: Sequence[float]) -> bool:
        """Returns whether the merits of other trials changed."""
        excess = violation(constraints)
        self.of[trial_id] = nan
        if value < HUGE and excess == 0:
            self._feasible_values[trial_id] = value = max(value, -HUGE)
            if self._penalties.observe(value) or len(self._feasible_values) == 1:
                self._set_all()
                return True
            if value < self._penalties.ceiling:
                self._set(trial_id, value)
        elif value < HUGE and excess < HUGE and not self._feasible_values:
            self._set(trial_id, excess)
        return False

    def _set(self, trial_id: int, merit: float) -> None:
        self.of[trial_id] = merit
        if merit < self.lowest:
            self.lowest = merit
        if merit > self.highest:
            self.highest = merit

    def _set_all(self) -> None:
        self.of = dict.fromkeys(self.of, nan)
        self.lowest, self.highest = HUGE, -HUGE
        for trial_id, value in self._feasible_values.items():
            if value < self._penalties.ceiling:
                self._set(trial_id, value)
