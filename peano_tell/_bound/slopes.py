"""Looks through all pairs of evaluations for one that is steeper than 1."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._bound.box import Floats
from peano_tell._bound.cones import distances

_Rows = NDArray[np.intp]

_TILE = 512
# Of rise^2 - distance^2, in double and in single precision.
_NOISE, _SINGLE_NOISE = 1e-14, 1e-4


class Steepness(NamedTuple):
    pair: tuple[int, int] | None  # the steepest, if one is too steep by more than the slack
    excess: float  # otherwise, the most by which a pair's heights are too far apart


def _tiles(points: Floats, rows: _Rows) -> list[_Rows]:
    """Groups of neighbours."""
    if len(rows) <= _TILE:
        return [rows]
    members = points[rows]
    order = np.argsort(members[:, np.argmax(np.ptp(members, axis=0))], kind="stable")
    return [tile for half in np.array_split(rows[order], 2) for tile in _tiles(points, half)]


class _Screen:
    """Gets rise^2 - distance^2 for many pairs from one product of matrices."""

    def __init__(self, points: Floats, heights: Floats) -> None:
        own, ones = np.square(heights) - np.square(points).sum(axis=1), np.ones(len(points))
        self._left = np.column_stack([2 * points, -2 * heights, own, ones])
        self._right = np.column_stack([points, heights, ones, own])

    def clears(self, these: _Rows, those: _Rows) -> bool:
        left, right = self._left[these], self._right[those].T
        surely = (left.astype(np.float32) @ right.astype(np.float32)).max() < -_SINGLE_NOISE
        return bool(surely or (left @ right).max() <= _NOISE)


def steepest(points: Floats, heights: Floats, slack: float, checked: int = 0) -> Steepness:
    """The pairs among the first `checked` rows are taken as fine."""
    new = _tiles(points, np.arange(checked, len(points))) if checked < len(points) else []
    tiles = new + ([np.arange(checked)] if checked else [])
    table = np.column_stack([points, heights])
    lows, highs = (np.array([extreme(table[tile], axis=0) for tile in tiles]) for extreme in (np.min, np.max))
    tallest = float(heights.max())
    # No distance is above 1, so the steepest pair is steeper than half the tallest height.
    slope, pair, excess = max(1.0, tallest / 2), None, tallest if tallest > 2 else 0.0
    screen = _Screen(points, heights / slope)
    for number, these in enumerate(new):
        apart = np.maximum(np.maximum(lows - highs[number], lows[number] - highs), 0.0)[:, :-1]
        spans = np.maximum(highs[:, -1] - lows[number, -1], highs[number, -1] - lows[:, -1])
        for other in np.flatnonzero(spans > slope * np.linalg.norm(apart, axis=1)):
            those = tiles[other]
            if other < number or screen.clears(these, those):
                continue
            runs = distances(points[these], points[those])
            rises = np.abs(heights[these, None] - heights[those])
            excess = max(excess, float(np.max(rises - runs)))
            with np.errstate(all="ignore"):
                slopes = np.where(rises - slack > runs, (rises - slack) / runs, 0.0)
            mine, theirs = np.unravel_index(np.argmax(slopes), slopes.shape)
            if slopes[mine, theirs] > slope:
                slope, pair = float(slopes[mine, theirs]), (int(these[mine]), int(those[theirs]))
                if math.isinf(slope):
                    return Steepness(pair, excess)
                screen = _Screen(points, heights / slope)
    return Steepness(pair, excess)
