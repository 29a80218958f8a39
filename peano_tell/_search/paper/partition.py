"""The intervals between filled nodes, ranked by their characteristics (Steps 1 to 4)."""

import heapq
import math
from itertools import pairwise

from peano_tell._search.nodes import SortedNodes
from peano_tell._search.paper.heights import Heights
from peano_tell._search.snapshot import Stateful

# An interval in the heap, as a plain tuple for speed: its characteristic; minus its width, so that ties go
# to the widest and a flat function is covered evenly; its left end; and the share of the width up to d.
_Entry = tuple[float, int, int, float]


class Partition(Stateful):
    """Every characteristic depends on H, which changes rarely: they stay in a heap until it does."""

    derived = ("_heap", "_current", "_changed", "_steepest", "_holder", "_stale")

    def __init__(self, last_node: int, dimension: int, r: float, xi: float) -> None:
        self.nodes = SortedNodes(last_node)
        self.owners: dict[int, int] = {}  # the trial that fills each node
        self.heights = Heights()
        self.smallest_width = last_node
        self._last_node = last_node
        self._log_length = math.log(last_node)
        self._power = 1 / dimension
        self._r = r
        self._xi = xi
        self.derive()

    def derive(self) -> None:
        self._heap: list[_Entry] = []
        self._current: dict[int, _Entry | None] = {}  # by left end; other entries of the heap are outdated
        self._changed: set[int] = set()  # left ends
        self._steepest = -1  # the left end of the interval that sets H
        self._holder = self._xi
        self._stale = True

    def fill(self, node: int, trial_id: int) -> None:
        if 0 < node < self._last_node:
            left, right = self.nodes.around(node)
            self.nodes.add(node)
            self.smallest_width = min(self.smallest_width, node - left, right - node)
            self._changed.update((left, node))
        else:
            self._stale = True
        self.owners[node] = trial_id

    def clear(self, node: int) -> None:
        self.touch(node)
        del self.owners[node]
        if 0 < node < self._last_node:
            self.nodes.remove(node)

    def touch(self, node: int) -> None:
        """Note that the height at `node` changed."""
        if node > 0:
            self._changed.add(self.nodes.around(node - 1)[0])
        if node < self._last_node:
            self._changed.add(node)

    def touch_all(self) -> None:
        self._stale = True

    def slope(self) -> float:
        """r H, the slope of the minorant."""
        self._refresh()
        return self._r * self._holder

    def best_node(self) -> tuple[int, int, int] | None:
        """The node for the next trial, and its interval's ends. None if no interval has an inner node."""
        self._refresh()
        heap = self._heap
        while heap:
            _, negative_width, left, share = heap[0]
            if self._current[left] is heap[0]:
                width = -negative_width
                numerator, denominator = share.as_integer_ratio()
                # The node next to d on its left, moved inside the interval if need be.
                return left + min(max(width * numerator // denominator, 1), width - 1), left, left + width
            heapq.heappop(heap)
        return None

    def _refresh(self) -> None:
        if self._stale or self._steepest in self._changed:
            self._rebuild()
        heights, owners = self.heights.of, self.owners
        for start in self._changed:
            left, right = self.nodes.around(start)
            self._current[start] = None
            if left != start:  # a cancelled node
                continue
            z_left, z_right = heights.get(owners.get(left, -1)), heights.get(owners.get(right, -1))
            reach = self._reach(right - left)
            if z_left is not None and z_right is not None and abs(z_right - z_left) / reach > self._holder:
                self._rebuild()
                return
            if right - left > 1:
                self._current[left] = entry = self._entry(left, right, z_left, z_right, reach)
                heapq.heappush(self._heap, entry)
        self._changed.clear()

    def _rebuild(self) -> None:
        self.derive()
        self._stale = False
        nodes = list(self.nodes)
        z = [self.heights.of.get(self.owners.get(node, -1)) for node in nodes]
        reaches = [self._reach(right - left) for left, right in pairwise(nodes)]
        for left, z_left, z_right, reach in zip(nodes, z, z[1:], reaches, strict=False):
            if z_left is not None and z_right is not None and abs(z_right - z_left) / reach > self._holder:
                self._holder, self._steepest = abs(z_right - z_left) / reach, left  # (9)
        entries = map(self._entry, nodes, nodes[1:], z, z[1:], reaches)
        self._heap = [entry for entry in entries if entry[1] < -1]  # those with an inner node
        self._current = {entry[2]: entry for entry in self._heap}
        heapq.heapify(self._heap)

    def _reach(self, width: int) -> float:
        """(width / length)^(1/N), through logarithms, since the quotient underflows for large N."""
        return math.exp((math.log(width) - self._log_length) * self._power)

    def _entry(
        self, left: int, right: int, z_left: float | None, z_right: float | None, reach: float
    ) -> _Entry:
        power = self._power
        drop = self._r * self._holder * reach
        if z_left is None or z_right is None:
            return self._guess(left, right, drop * 0.5**power), left - right, left, 0.5
        lean = (z_right - z_left) / (2 * drop) if drop > abs(z_right - z_left) else 0.0  # (10)
        # Symmetric in the two ends, so that an interval ties exactly with its mirror image.
        from_left, from_right = z_left - drop * (0.5 - lean) ** power, z_right - drop * (0.5 + lean) ** power
        return from_left if from_left < from_right else from_right, left - right, left, 0.5 - lean  # (11)

    def _guess(self, left: int, right: int, drop: float) -> float:
        """The characteristic at the middle of an interval with a pending or unusable end."""
        heights, highest = self.heights.of, self.heights.highest
        ids = self.owners.get(left, -1), self.owners.get(right, -1)
        known = [height for trial_id in ids if (height := heights.get(trial_id)) is not None]
        pending = any(trial_id not in heights for trial_id in ids)
        if not known:
            # Failed regions are still searched, in case they hide an island, but with half the hope.
            return highest - (drop if pending else drop / 2)
        # Expecting the worst of a pending trial sends the next ones elsewhere.
        return (known[0] + highest) / 2 - drop if pending else known[0] - drop
