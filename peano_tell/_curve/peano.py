"""The two approximations of the Peano curve in Sergeyev, Nasso and Lera (2022).

Nodes are Python integers from 0 to `last_node`: they outgrow a float's 53 bits at N = 5, level 10.
"""

from collections.abc import Sequence

from peano_tell._curve.hilbert import cell_at, indices_of, segment_at

# A vertex has up to 2^N inverse images; past 2^8, listing them costs more than it gives.
_IMAGE_AXES = 8
# l_M is continuous. This many nodes to a segment keep it in integers, far finer than a cell.
_SEGMENT_NODES = 1 << 16


class NonUnivalentCurve:
    """n_M: walks the edges of the grid with 2^level cells a side, and passes most vertices several times."""

    def __init__(self, dimension: int, level: int) -> None:
        self.dimension = dimension
        self.level = level
        self.side = 1 << level
        self._nodes_per_cell = (1 << dimension) - 1
        self._last_cell = (1 << (level * dimension)) - 1
        self.last_node = self._nodes_per_cell * (self._last_cell + 1)

    def vertex(self, node: int) -> list[int]:
        """The grid vertex, from 0 to `side` on each axis, that `node` maps to."""
        # A cell's last sub-cell and the next cell's first touch the same vertex, and share one node.
        shared = min(node // self._nodes_per_cell, self._last_cell)
        return [(c + 1) >> 1 for c in cell_at(node + shared, self.dimension, self.level + 1)]

    def inverse_images(self, vertex: Sequence[int], max_axes: int = _IMAGE_AXES) -> list[int]:
        """The nodes that map to `vertex`, in order: all of them up to N = `max_axes`.

        Beyond that, only the axes on which the vertex lies on the coarsest planes are crossed, because
        those part the images farthest along the curve.
        """
        side = self.side
        inner_axes = [axis for axis, v in enumerate(vertex) if 0 < v < side]
        if len(inner_axes) > max_axes:
            inner_axes.sort(key=lambda axis: -(vertex[axis] & -vertex[axis]))
        cell = [2 * v - (v == side) for v in vertex]
        indices = indices_of(cell, self.level + 1, inner_axes[:max_axes])
        return sorted({index - (index >> self.dimension) for index in indices})

    def point(self, node: int) -> list[float]:
        """Where `node` lies in the unit cube."""
        side = self.side
        return [v / side for v in self.vertex(node)]

    def image_span(self, point: Sequence[float]) -> int:
        """No two of `nodes_near(point)` are farther apart than this. It is much quicker than listing them.

        They all lie in the sub-cube that the coarsest plane through the vertex halves.
        """
        side = self.side
        coarsest = max([v & -v for u in point if 0 < (v := round(u * side)) < side], default=0)
        return self._nodes_per_cell << (coarsest.bit_length() * self.dimension)

    def nodes_near(self, point: Sequence[float], max_axes: int = _IMAGE_AXES) -> list[int]:
        """The inverse images of the vertex nearest to a point of the unit cube."""
        return self.inverse_images([round(u * self.side) for u in point], max_axes)


class LinearCurve:
    """l_M: joins the centres of the cells, 2^level a side, in Hilbert order."""

    def __init__(self, dimension: int, level: int, segment_nodes: int = _SEGMENT_NODES) -> None:
        self.dimension = dimension
        self.level = level
        self.segment_nodes = segment_nodes
        self.side = segment_nodes << (level + 1)
        self.last_node = ((1 << (level * dimension)) - 1) * segment_nodes

    def vertex(self, node: int) -> list[int]:
        """Where `node` lies, from 0 to `side` on each axis."""
        index, along = divmod(node, self.segment_nodes)
        cell, axis, direction = segment_at(index, self.dimension, self.level)
        vertex = [(2 * c + 1) * self.segment_nodes for c in cell]
        vertex[axis] += 2 * direction * along
        return vertex

    def point(self, node: int) -> list[float]:
        """Where `node` lies in the unit cube."""
        side = self.side
        return [v / side for v in self.vertex(node)]

    def image_span(self, point: Sequence[float]) -> int:
        """Zero: this curve passes a point once."""
        return 0

    def nodes_near(self, point: Sequence[float]) -> list[int]:
        """The one node at the centre of the cell that holds a point of the unit cube."""
        cells = 1 << self.level
        (index,) = indices_of([min(int(u * cells), cells - 1) for u in point], self.level)
        return [index * self.segment_nodes]
