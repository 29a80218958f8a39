"""The box that is searched. On a side without a bound it is a window, which follows the best point."""

import math
from collections.abc import Sequence

import numpy as np

import peano_tell as pt
from peano_tell_nevergrad._layout import Point
from peano_tell_nevergrad._leaves import Axis, Floats

_FIRST_RADIUS = 3.0  # in sigmas
_EDGE = 0.1  # a best point within this share of the width from an open side moves the window
_GROWTH = 2.0  # of the width, at each move


class Window:
    def __init__(self, axes: Sequence[Axis], ends: Sequence[Sequence[float]] | None = None) -> None:
        start, sigma, self._floor, self._ceiling, self._open_low, self._open_high, self._kinds = map(
            np.array, zip(*axes, strict=True)
        )
        self._whole = self._kinds != "float"
        self.low: Floats = self._floor
        self.high: Floats = self._ceiling
        if ends is not None:
            self.low, self.high = np.array(ends)
        else:
            self._centre_on(start, _FIRST_RADIUS * sigma)

    def space(self) -> list[pt.Float | pt.Int | pt.Choice]:
        return [_parameter(*each) for each in zip(self._kinds, self.low, self.high, strict=True)]

    def __contains__(self, point: Point) -> bool:
        return bool(np.all((self.low <= point) & (point <= self.high)))

    def snap_to_centre(self, point: Point) -> Point:
        """Undo rounding around the centre, which the search would otherwise evaluate a second time."""
        width = self.high - self.low
        centre = self.low + 0.5 * width
        return tuple(np.where(~self._whole & (abs(point - centre) < 1e-12 * width), centre, point).tolist())

    def draw(self, random: np.random.RandomState, anchor: Point, reach: float) -> Point:
        """A random point, pulled towards `anchor` until only the share `reach` of the way is left."""
        margin = 0.5 * self._whole
        anywhere = random.uniform(self.low - margin, self.high + margin)
        some = np.where(random.uniform(size=anywhere.size) < reach, anywhere, anchor)
        near = anchor + reach * (anywhere - anchor)
        # Rounding would undo a short step in a short range, so there only some of the numbers move.
        drawn = np.where(self._whole, np.round(np.where(np.round(near) == anchor, some, near)), near)
        drawn = np.where(self._kinds == "choice", np.round(some), drawn)
        return tuple(np.clip(drawn, self.low, self.high).tolist())

    def follow(self, best: Point) -> bool:
        """Grow around `best` if it is near an open side or past it. Tells if the window changed."""
        width = self.high - self.low
        below = self._open_low & (self.low > self._floor) & (best < self.low + _EDGE * width)
        above = self._open_high & (self.high < self._ceiling) & (best > self.high - _EDGE * width)
        # All open axes grow alike. Stretching only some would turn a round bowl into a narrow valley.
        return bool((below | above).any()) and self._centre_on(np.array(best), _GROWTH * width / 2)

    def widen(self) -> bool:
        """Grow on every open side. Tells if there was room."""
        radius = (self.high - self.low) / 2
        return self._centre_on(self.low + radius, _GROWTH * radius)

    def _centre_on(self, centre: Floats, radius: Floats) -> bool:
        centre = np.clip(centre, self._floor, self._ceiling)
        radius = np.maximum(radius, 1e-9 * np.abs(centre))  # keeps enough floats between the ends
        low, high = centre - radius, centre + radius
        low, high = np.where(self._whole, (np.floor(low), np.ceil(high)), (low, high))
        low = np.where(self._open_low, np.maximum(low, self._floor), self.low)
        high = np.where(self._open_high, np.minimum(high, self._ceiling), self.high)
        changed = bool(np.any((low != self.low) | (high != self.high)))
        self.low, self.high = low, high
        return changed


def _parameter(kind: str, low: float, high: float) -> pt.Float | pt.Int | pt.Choice:
    if kind == "float":
        return pt.Float(low, high)
    if kind == "choice":
        return pt.Choice(range(math.ceil(high) + 1))
    return pt.Int(int(low), int(high), log=kind == "log int")
