"""The intervals between filled nodes, ranked by their characteristics (Steps 1 to 4)."""

import heapq
import math
from itertools import pairwise
from typing import NamedTuple

from peano_tell._search.nodes import SortedNodes
from peano_tell._search.paper.heights import Heights
from peano_tell._search.snapshot import Stateful


class Interval(NamedTuple):
    characteristic: float
    negative_width: int  # ties go to the widest, so a flat function is covered evenly
    left: int
    right: int
    share: float  # of the width, from the left end to the point d

    def trial_node(self) -> int:
        """The node next to d on its left, moved inside the interval if need be."""
        numerator, denominator = self.share.as_integer_ratio()
        node = self.left - self.negative_width * numerator // denominator
        return min(max(node, self.left + 1), self.right - 1)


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
        self._heap: list[Interval] = []
        self._current: dict[int, Interval | None] = {}  # by left end; other entries of the heap are outdated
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

    def best_interval(self) -> Interval | None:
        """The interval with the least characteristic, of those that have an inner node."""
        self._refresh()
        heap = self._heap
        while heap and self._current.get(heap[0].left) is not heap[0]:
            heapq.heappop(heap)
        return heap[0] if heap else None

    def _refresh(self) -> None:
        if self._stale or self._steepest in self._changed:
            self._rebuild()
        for start in self._changed:
            left, right = self.nodes.around(start)
            self._current[start] = None
            if left != start:  # a cancelled node
                continue
            interval, steepness = self._measure(left, right)
            if steepness > self._holder:
                self._rebuild()
                return
            if right - left > 1:
                self._current[left] = interval
                heapq.heappush(self._heap, interval)
        self._changed.clear()

    def _rebuild(self) -> None:
        self.derive()
        self._stale = False
        heights, owners = self.heights.of, self.owners
        for left, right in pairwise(self.nodes):
            z_left, z_right = heights.get(owners.get(left, -1)), heights.get(owners.get(right, -1))
            if z_left is not None and z_right is not None:
                steepness = abs(z_right - z_left) / self._reach(right - left)
                if steepness > self._holder:  # (9)
                    self._holder, self._steepest = steepness, left
        self._heap = [self._measure(a, b)[0] for a, b in pairwise(self.nodes) if b - a > 1]
        self._current = {interval.left: interval for interval in self._heap}
        heapq.heapify(self._heap)

    def _reach(self, width: int) -> float:
        """(width / length)^(1/N), through logarithms, since the quotient underflows for large N."""
        return math.exp((math.log(width) - self._log_length) * self._power)

    def _measure(self, left: int, right: int) -> tuple[Interval, float]:
        """The interval with its characteristic, and its estimate of H."""
        heights = self.heights.of
        ids = self.owners.get(left, -1), self.owners.get(right, -1)
        z_left, z_right = heights.get(ids[0]), heights.get(ids[1])
        reach = self._reach(right - left)
        drop = self._r * self._holder * reach
        if z_left is None or z_right is None:
            return Interval(self._guess(ids, drop * 0.5**self._power), left - right, left, right, 0.5), 0.0
        steepness = abs(z_right - z_left) / reach
        share = 0.5 - (z_right - z_left) / (2 * drop) if steepness <= self._holder and drop else 0.5  # (10)
        lowest = min(z_left - drop * share**self._power, z_right - drop * (1 - share) ** self._power)  # (11)
        return Interval(lowest, left - right, left, right, share), steepness

    def _guess(self, ids: tuple[int, int], drop: float) -> float:
        """The characteristic at the middle of an interval with a pending or unusable end."""
        heights, highest = self.heights.of, self.heights.highest
        known = [height for trial_id in ids if (height := heights.get(trial_id)) is not None]
        pending = any(trial_id not in heights for trial_id in ids)
        if not known:
            # Failed regions are still searched, in case they hide an island, but with half the hope.
            return highest - (drop if pending else drop / 2)
        # Expecting the worst of a pending trial sends the next ones elsewhere.
        return (known[0] + highest) / 2 - drop if pending else known[0] - drop
