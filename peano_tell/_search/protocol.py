"""What the optimizer and a search know of each other."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

# The id of the evaluated or pending trial that a point of the cube rounds to, or None if the point is free.
Finder = Callable[[Sequence[float]], int | None]


class Cube(Protocol):
    """The space as a search sees it: [0, 1] on each axis."""

    dimension: int
    discrete: tuple[bool, ...]
    option_counts: tuple[int, ...]  # of an axis whose values have no order; 0 on the others

    def snap(self, units: NDArray[np.float64]) -> NDArray[np.float64]:
        """Move points, one a row, to where their rounded values lie."""

    def gaps(self, unit: NDArray[np.float64]) -> NDArray[np.float64]:
        """On each axis, about how far the next allowed value lies from a point; 0 if continuous."""


class CurveView(NamedTuple):
    """The curve as a search has filled it."""

    positions: list[float]  # of the filled nodes, ascending, from 0 to 1
    trial_ids: list[int]  # whose evaluation, told or pending, fills each node
    slope: float | None  # r H of the paper's minorant, if the method keeps one


class Search(Protocol):
    """Chooses points. Each trial is opened once, then recorded or cancelled once."""

    def propose(self, find: Finder) -> Sequence[float] | None:
        """The next point, or None if the method has none for now.

        A search that keeps meeting taken points may return one, and the optimizer then picks a free one.
        """

    def open(self, trial_id: int, unit: Sequence[float], proposed: bool) -> None:
        """Note a pending trial: the last proposal after rounding, or a point chosen elsewhere."""

    def record(self, trial_id: int, value: float, constraints: Sequence[float]) -> int:
        """Take a trial's value, which is NaN if it failed. Returns how many nodes it filled."""

    def cancel(self, trial_id: int) -> None:
        """Forget a pending trial."""

    def stop_reason(self, find: Finder) -> str | None:
        """Why the method will propose no more, if so. Called whenever no trial is left pending."""

    def view(self) -> CurveView: ...
