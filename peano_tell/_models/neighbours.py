"""Nearest neighbours among a growing set of points."""

from typing import Any

import numpy as np

from peano_tell._models.arrays import Floats, Rows, grown, squared_lengths
from peano_tell._snapshot import Stateful

# Up to this many points, a tree gains too little to pay for importing SciPy in each `peano-tell ask`.
_TREE_FROM = 12_288
# The tree takes in new points this many at a time.
_TREE_STEP = 1024
_FAR_AWAY = 1e6


class Points(Stateful):
    """Points by row. The older ones are in a k-d tree, and the newest are searched directly."""

    derived = ("_tree",)

    def __init__(self, dimension: int) -> None:
        self.count = 0
        # One line per axis, which NumPy runs through fastest, and a last one with half the squared lengths.
        self._lines = np.zeros((dimension + 1, 64))
        self.derive()

    def derive(self) -> None:
        self._tree: Any = None

    @property
    def units(self) -> Floats:
        return self._lines[:-1].T

    def append(self, unit: Floats) -> int:
        if self.count == self._lines.shape[1]:
            self._lines = np.ascontiguousarray(grown(self._lines.T, self.count + 1).T)
        self._put(self.count, unit)
        self.count += 1
        return self.count - 1

    def remove(self, row: int) -> None:
        """The row stays, too far away to be anyone's neighbour."""
        self._put(row, np.full(len(self._lines) - 1, _FAR_AWAY))
        if self._tree is not None and row < self._tree.n:
            self._tree = None

    def nearest(self, point: Floats, count: int) -> tuple[Floats, Rows]:
        """The distances and rows of up to `count` points, nearest first."""
        indexed = self._indexed()
        offsets = self._lines[:-1, indexed : self.count] - point[:, None]
        squares = np.einsum("ij,ij->j", offsets, offsets)
        if count == 1 and len(squares):
            rows = squares.argmin(keepdims=True)
        elif len(squares) > 4 * count:
            rows = np.flatnonzero(squares <= np.partition(squares, count)[count])
        else:
            rows = np.arange(len(squares))
        distances = np.sqrt(squares[rows])
        if indexed:
            in_tree = self._tree.query(point, max(2, min(count, indexed)))
            distances, rows = np.append(in_tree[0], distances), np.append(in_tree[1], rows + indexed)
        order = distances.argsort(kind="stable")[:count]
        order = order[distances[order] < _FAR_AWAY / 2]
        return distances[order], rows[order]

    def nearest_to_each(self, points: Floats) -> tuple[Floats, Rows]:
        """For each of `points`, the distance and row of its one nearest neighbour."""
        indexed = self._indexed()
        extended = np.ones((len(points), len(self._lines)))
        extended[:, :-1] = -points
        rows = (extended @ self._lines[:, indexed : self.count]).argmin(axis=1) + indexed
        distances = np.sqrt(squared_lengths(self.units[rows] - points))
        if not indexed:
            return distances, rows
        tree_distances, tree_rows = self._tree.query(points)
        return np.minimum(distances, tree_distances), np.where(tree_distances < distances, tree_rows, rows)

    def _put(self, row: int, unit: Floats) -> None:
        self._lines[:-1, row] = unit
        self._lines[-1, row] = unit @ unit / 2

    def _indexed(self) -> int:
        """How many points the tree holds. It depends on the count alone, so a loaded run agrees."""
        if self.count <= _TREE_FROM:
            return 0
        indexed = (self.count - 1) // _TREE_STEP * _TREE_STEP
        if self._tree is None or self._tree.n != indexed:
            from scipy.spatial import cKDTree

            self._tree = cKDTree(self.units[:indexed].copy(), balanced_tree=False)
        return indexed
