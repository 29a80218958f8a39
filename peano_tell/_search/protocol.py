"""What the engine and a search know of each other."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from peano_tell._space import Region


class CurveView(NamedTuple):
    """The curve as a search has filled it."""

    positions: list[float]  # of the filled nodes, ascending, from 0 to 1
    trial_ids: list[int]  # whose evaluation, told or pending, fills each node
    slope: float | None  # r H of the paper's minorant, if the method keeps one


class Search(Protocol):
    """Chooses points. Each trial is opened once, then recorded or cancelled once."""

    def propose(self, region: Region) -> Sequence[float] | None:
        """The next point, or None if the method has none for now.

        A search that keeps meeting taken points may return one, and the engine then picks a free one.
        """

    def open(self, trial_id: int, unit: Sequence[float], proposed: bool) -> None:
        """Note a pending trial: the last proposal after rounding, or a point chosen elsewhere."""

    def record(
        self, trial_id: int, values: Sequence[float], constraints: Sequence[float], allowed: bool
    ) -> int:
        """Take a trial's value of each objective, all NaN if it failed. Returns how many nodes it filled.

        A point is not `allowed` if it was added although it breaks a parameter constraint.
        """

    def cancel(self, trial_id: int) -> None:
        """Forget a pending trial."""

    def stop_reason(self, region: Region) -> str | None:
        """Why the method will propose no more, if so. Called whenever no trial is left pending."""

    def view(self) -> CurveView: ...
