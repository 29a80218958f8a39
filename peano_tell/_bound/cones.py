"""The lowest point of max_i(h_i - |x - x_i|) in a box, by branch and bound.

A sub-box's floor is the height of one cone at the sub-box's corner farthest from it. The sub-boxes always
cover the box, so their lowest floor is a true bound wherever the work ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._bound.box import Box, Floats

_Ints = NDArray[np.intp]

_NARROWEST = 1e-13
_LEAST_BATCH = 4096  # pairs of a sub-box and a cone; fewer would take no less time
_MOST_HOLES = 512
_PROBES = (256, 2048)


class Effort(NamedTuple):
    work: int  # in pairs of a sub-box and a cone
    work_per_cone: int
    resolution: float  # a sub-box is split until its diagonal is this share of its depth
    band: float  # holes that are shallower than the deepest by this share are resolved too


class Lowest(NamedTuple):
    floor: float
    holes: Floats  # a point of each of the lowest sub-boxes


class _Boxes(NamedTuple):
    low: Floats
    high: Floats
    floors: Floats
    counts: _Ints  # of the cones that rise above the floor somewhere in each; the rest has an entry for each
    cones: _Ints
    far: Floats  # squared distances
    near: Floats

    def pick(self, chosen: NDArray[np.bool_]) -> "_Boxes":
        pairs = np.repeat(chosen, self.counts)
        low, high, floors, counts, cones, far, near = self
        return _Boxes(
            low[chosen], high[chosen], floors[chosen], counts[chosen], cones[pairs], far[pairs], near[pairs]
        )


def _join(*parts: _Boxes) -> _Boxes:
    return _Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def distances(these: Floats, those: Floats) -> Floats:
    """From each of `these`, by row, to each of `those`."""
    squares = np.zeros((len(these), len(those)))
    for mine, theirs in zip(these.T, those.T, strict=True):
        squares += np.square(mine[:, None] - theirs)
    return np.sqrt(squares)


class Cones:
    """Of slope 1, with tips at `points` and `heights`. Heights count from the lowest value."""

    def __init__(self, box: Box, points: Floats, heights: Floats) -> None:
        self._box, self._points, self._heights = box, points, heights

    def height_at(self, places: Floats) -> Floats:
        cones = self._highest_at(places, np.float64)
        heights: Floats = self._heights[cones] - np.linalg.norm(places - self._points[cones], axis=1)
        return heights

    def lowest(self, effort: Effort) -> Lowest:
        """A few of the cones prove a first floor cheaply, and above it each cone reaches fewer sub-boxes."""
        lowest = Lowest(-np.inf, self._points)
        for count in _PROBES:
            if 4 * count < len(self._points):
                rough = effort._replace(resolution=max(effort.resolution, 0.05), band=0.0)
                if (found := self._thinned(count).branch(rough, lowest.floor)).floor <= lowest.floor:
                    return lowest  # more cones only cost more
                lowest = found
        found = self.branch(effort, lowest.floor)
        return found if found.floor >= lowest.floor else lowest

    def _highest_at(self, places: Floats, precision: type[np.floating]) -> _Ints:
        """Up to rounding, the highest cone at each place."""
        tips = np.column_stack(
            [-2 * self._points, np.square(self._points).sum(axis=1), np.ones(len(self._points))]
        )
        rows = np.column_stack([places, np.ones(len(places)), np.square(places).sum(axis=1)]).astype(
            precision
        )
        columns, heights = tips.T.astype(precision), np.minimum(self._heights, 2).astype(precision)
        highest = []
        for block in np.array_split(rows, min(len(rows), len(rows) * len(heights) // 200_000 + 1)):
            table = np.abs(block @ columns)
            highest.append(np.argmax(np.subtract(heights, np.sqrt(table, out=table), out=table), axis=1))
        return np.concatenate(highest)

    def _thinned(self, count: int) -> "Cones":
        """The cones that are highest at `count` fixed places, which crowd at the walls as holes do."""
        angles = np.random.default_rng(0).uniform(0, np.pi / 2, (count, len(self._box.corner)))
        kept = np.unique(self._highest_at(np.square(np.sin(angles)) * self._box.corner, np.float32))
        return Cones(self._box, self._points[kept], self._heights[kept])

    def branch(self, effort: Effort, known: float) -> Lowest:
        """`known` is a floor that was proved before."""
        boxes, ceiling = self._whole(), 0.0
        work = effort.work + effort.work_per_cone * len(self._points)
        settled = []
        while True:
            diagonals = np.linalg.norm(boxes.high - boxes.low, axis=1)
            wide = diagonals > np.maximum(-effort.resolution * boxes.floors, _NARROWEST)
            live = wide & (boxes.floors < ceiling * (1 - effort.band)) & (work > 0)
            settled.append((boxes.low[~live], boxes.high[~live], boxes.floors[~live]))
            if not live.any():
                break
            # Splitting a fixed share of the lowest keeps the cost of carrying the others in proportion.
            order = np.argsort(np.where(live, boxes.floors, np.inf), kind="stable")[: np.count_nonzero(live)]
            costs = np.cumsum(boxes.counts[order] + 2 * len(self._box.corner))
            last = min(int(np.searchsorted(costs, max(costs[-1] // 3, _LEAST_BATCH))), len(order) - 1)
            work -= 2 * int(costs[last]) + _LEAST_BATCH
            chosen = np.zeros(len(live), bool)
            chosen[order[: last + 1]] = True
            halves = self._halves(boxes.pick(chosen), known)
            ceiling = min(ceiling, *map(self._sounding, halves))
            boxes = _join(boxes.pick(live & ~chosen), *halves)
        low, high, floors = map(np.concatenate, zip(*settled, strict=True))
        lowest = np.argsort(floors, kind="stable")[:_MOST_HOLES]
        return Lowest(float(floors[lowest[0]]), self._middle(low[lowest], high[lowest]))

    def _whole(self) -> _Boxes:
        corner, count = self._box.corner, len(self._points)
        far = np.square(np.maximum(self._points, corner - self._points)).sum(axis=1)
        floor = np.max(self._heights - np.sqrt(far), keepdims=True)
        low = np.zeros((1, len(corner)))
        return _Boxes(low, corner[None], floor, np.array([count]), np.arange(count), far, np.zeros(count))

    def _middle(self, low: Floats, high: Floats, steps: Floats | None = None) -> Floats:
        """On an axis with steps, the last one that is not past the middle."""
        steps = self._box.steps if steps is None else steps
        positions = np.rint((low + high) / np.where(steps > 0, steps, 1.0)) // 2
        return np.where(steps > 0, positions * steps, (low + high) / 2)

    def _sounding(self, boxes: _Boxes) -> float:
        """The true height at a point of the lowest sub-box. Sub-boxes with a floor above it need no work."""
        row = int(np.argmin(boxes.floors))
        start = int(boxes.counts[:row].sum())
        cones = boxes.cones[start : start + boxes.counts[row]]
        offsets = self._points[cones] - self._middle(boxes.low[row], boxes.high[row])
        return float(np.max(self._heights[cones] - np.sqrt(np.einsum("ij,ij->i", offsets, offsets))))

    def _halves(self, boxes: _Boxes, known: float) -> list[_Boxes]:
        """Cut each sub-box across its longest side. Only that axis's share of the distances changes."""
        rows, axes = np.arange(len(boxes.floors)), np.argmax(boxes.high - boxes.low, axis=1)
        start, end, steps = boxes.low[rows, axes], boxes.high[rows, axes], self._box.steps[axes]
        middle = self._middle(start, end, steps)
        owners, firsts = np.repeat(rows, boxes.counts), np.cumsum(boxes.counts) - boxes.counts
        tips, heights = self._points[boxes.cones, axes[owners]], self._heights[boxes.cones]

        def shares(start: Floats, end: Floats) -> tuple[Floats, Floats]:
            offsets, half = np.abs(tips - ((start + end) / 2)[owners]), ((end - start) / 2)[owners]
            return np.square(offsets + half), np.square(np.maximum(offsets - half, 0.0))

        old_far, old_near = shares(start, end)
        halves = []
        for new_start, new_end in ((start, middle), (middle + steps, end)):
            low, high = boxes.low.copy(), boxes.high.copy()
            low[rows, axes], high[rows, axes] = new_start, new_end
            far, near = shares(new_start, new_end)
            far, near = np.abs(boxes.far - old_far + far), np.abs(boxes.near - old_near + near)
            at_worst = heights - np.sqrt(far)
            kept = at_worst == np.maximum.reduceat(at_worst, firsts)[owners]
            # The running distances gather rounding errors, so they only choose the cone for the floor.
            leaders = boxes.cones[kept][np.searchsorted(owners[kept], rows)]
            reach = np.maximum(self._points[leaders] - low, high - self._points[leaders])
            floors = np.maximum(boxes.floors, self._heights[leaders] - np.linalg.norm(reach, axis=1))
            kept |= heights - np.sqrt(near) >= np.maximum(floors, known)[owners]
            counts = np.add.reduceat(kept, firsts, dtype=np.intp)
            halves.append(_Boxes(low, high, floors, counts, boxes.cones[kept], far[kept], near[kept]))
        return halves
