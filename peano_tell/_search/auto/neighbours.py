"""Nearest neighbours among a growing set of points."""

from typing import Any

import numpy as np

from peano_tell._search.auto.arrays import Floats, Rows, grown, squared_distances, squared_lengths
from peano_tell._search.snapshot import Stateful

# Below this many points, comparing with all of them is faster than a tree.
_TREE_FROM = 2048
# The tree takes in new points this many at a time.
_TREE_STEP = 512
_FAR_AWAY = 1e6


class Points(Stateful):
    """Points by row. The older ones are in a k-d tree, and the newest are searched directly."""

    derived = ("_tree",)

    def __init__(self, dimension: int) -> None:
        self.count = 0
        self.units = np.zeros((64, dimension))
        self.derive()

    def derive(self) -> None:
        self._tree: Any = None

    def append(self, unit: Floats) -> int:
        self.units = grown(self.units, self.count + 1)
        self.units[self.count] = unit
        self.count += 1
        return self.count - 1

    def remove(self, row: int) -> None:
        """The row stays, too far away to be anyone's neighbour."""
        self.units[row] = _FAR_AWAY
        if self._tree is not None and row < self._tree.n:
            self._tree = None

    def nearest(self, point: Floats, count: int) -> tuple[Floats, Rows]:
        """The distances and rows of up to `count` points, nearest first."""
        indexed = self._indexed()
        offsets = self.units[indexed : self.count] - point
        distances = np.sqrt(squared_lengths(offsets))
        rows = np.arange(indexed, self.count)
        if indexed:
            in_tree = self._tree.query(point, max(2, min(count, indexed)))
            distances, rows = np.concatenate([in_tree[0], distances]), np.concatenate([in_tree[1], rows])
        if len(rows) > 4 * count:
            order = np.argpartition(distances, count)[:count]
            order = order[np.argsort(distances[order], kind="stable")]
        else:
            order = np.argsort(distances, kind="stable")[:count]
        order = order[distances[order] < _FAR_AWAY / 2]
        return distances[order], rows[order]

    def nearest_to_each(self, points: Floats) -> tuple[Floats, Rows]:
        """For each of `points`, the distance and row of its one nearest neighbour."""
        indexed = self._indexed()
        squares = squared_distances(points, self.units[indexed : self.count])
        rows = squares.argmin(axis=1)
        distances = np.sqrt(squares[np.arange(len(points)), rows])
        if not indexed:
            return distances, rows
        tree_distances, tree_rows = self._tree.query(points)
        return np.minimum(distances, tree_distances), np.where(
            tree_distances < distances, tree_rows, rows + indexed
        )

    def _indexed(self) -> int:
        """How many points the tree holds. It depends on the count alone, so a loaded run agrees."""
        if self.count <= _TREE_FROM:
            return 0
        indexed = (self.count - 1) // _TREE_STEP * _TREE_STEP
        if self._tree is None or self._tree.n != indexed:
            from scipy.spatial import cKDTree

            self._tree = cKDTree(self.units[:indexed], balanced_tree=False, copy_data=True)
        return indexed
