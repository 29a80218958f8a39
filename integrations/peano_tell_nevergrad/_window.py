"""The box that is searched. On a side without a bound it is a window, which follows the best points."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

import peano_tell as pt
from peano_tell_nevergrad._layout import Layout, Params
from peano_tell_nevergrad._leaves import Floats

_FIRST_RADIUS = 3.0  # in sigmas
_EDGE = 0.1  # a best point within this share of the width from an open side moves the window
_BEYOND = np.array([0, 1, 2, 4, 8, 16])  # in widths, how far past a forbidden side to look


class Window:
    """It never changes. Its methods return another window, or itself if that would be the same."""

    def __init__(self, layout: Layout, ends: Sequence[Sequence[float]] | None = None) -> None:
        start, sigma, self._floor, self._ceiling, self._open_low, self._open_high, self._kinds = map(
            np.array, zip(*layout.axes, strict=True)
        )
        self._layout, self._whole = layout, self._kinds != "float"
        self.low: Floats
        self.high: Floats
        self.low, self.high = self._ends(start, _FIRST_RADIUS * sigma) if ends is None else np.array(ends)

    def space(self, conditional: bool = True) -> dict[str, pt.Float | pt.Int | pt.Choice]:
        conditions = self._layout.conditions if conditional else {}
        sides = zip(self._layout.names, self._kinds, self.low, self.high, strict=True)
        return {name: _parameter(kind, low, high, conditions.get(name)) for name, kind, low, high in sides}

    def is_same(self, params: Params, other: Params) -> bool:
        """Whether `other` has these values. A candidate remade from its value differs in the last digits."""
        rounding = 1e-14 * np.maximum(np.abs(self.low), np.abs(self.high))
        apart = np.abs(self._row(params) - self._row(other)) > rounding
        return not apart.any() and params.keys() <= other.keys()

    def inside(self, params: Params) -> dict[str, float] | None:
        """The point without its rounding at the ends and the centre, or None if it lies outside."""
        row, centre = self._row(params), self.low + 0.5 * (self.high - self.low)
        central = ~self._whole & (abs(row - centre) < 1e-14 * np.maximum(np.abs(self.low), np.abs(self.high)))
        clipped = self._layout.named(np.where(central, centre, np.clip(row, self.low, self.high)).tolist())
        moved = {name: clipped[name] for name in params}
        return moved if self.is_same(moved, params) and np.isfinite(list(moved.values())).all() else None

    def following(self, best: Params, others: Sequence[Params] = ()) -> "Window":
        """Twice as wide, if `best` is near an open side or a constraint alone keeps it away from one.

        The new window lies around `best` and the `others`, which are best in the other objectives.
        """
        row, width = self._row(best), self.high - self.low
        below = self._open_low & (self.low > self._floor) & (row < self.low + _EDGE * width)
        above = self._open_high & (self.high < self._ceiling) & (row > self.high - _EDGE * width)
        if not ((below | above).any() or self._hides_allowed(best)):
            return self
        rows = np.array([row, *map(self._row, others)])
        least, spans = np.fmin.reduce(rows), np.fmax.reduce(rows) - np.fmin.reduce(rows)
        is_wider = (self._open_low | self._open_high) & (spans > width)
        factor = 2 * np.max(spans[is_wider] / width[is_wider], initial=1)
        return self.grown(factor, self._layout.named(least + spans / 2))

    def _hides_allowed(self, best: Params) -> bool:
        """Whether an open side is forbidden straight out from `best`, and allowed again further on."""
        layout, width = self._layout, self.high - self.low
        sides = [(self._open_low, self.low, -1), (self._open_high, self.high, 1)] * bool(layout.checks)
        for is_open, ends, sign in sides:
            for i in np.flatnonzero(is_open):
                ray = np.clip(ends[i] + sign * width[i] * _BEYOND, self._floor[i], self._ceiling[i])
                allowed = (layout.allows({**best, layout.names[i]: each}) for each in ray)
                if not next(allowed) and any(allowed):
                    return True
        return False

    def grown(self, factor: float, centre: Params | None = None) -> "Window":
        """All open axes grow alike. Stretching only some would turn a round bowl into a narrow valley."""
        row, radius, other = self._row(centre or {}), (self.high - self.low) / 2, copy.copy(self)
        other.low, other.high = self._ends(np.where(np.isnan(row), self.low + radius, row), factor * radius)
        return self if np.array_equal([other.low, other.high], [self.low, self.high]) else other

    def _row(self, params: Params) -> Floats:
        return np.array([params.get(name, np.nan) for name in self._layout.names], float)

    def _ends(self, centre: Floats, radius: Floats) -> tuple[Floats, Floats]:
        centre = np.clip(centre, self._floor, self._ceiling)
        radius = np.maximum(radius, 1e-9 * np.abs(centre))  # keeps enough floats between the ends
        low, high = centre - radius, centre + radius
        low, high = np.where(self._whole, (np.floor(low), np.ceil(high)), (low, high))
        return (
            np.where(self._open_low, np.maximum(low, self._floor), self._floor),
            np.where(self._open_high, np.minimum(high, self._ceiling), self._ceiling),
        )


def _parameter(kind: str, low: float, high: float, when: Any) -> pt.Float | pt.Int | pt.Choice:
    if kind == "float":
        return pt.Float(low, high, when=when)
    if kind == "choice":
        return pt.Choice(range(int(high) + 1), when=when)
    return pt.Int(int(low), int(high), log=kind == "log int", when=when)
