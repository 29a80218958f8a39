"""The intervals between filled nodes, ranked by their characteristics (Steps 1 to 4)."""

from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import exp, isnan, log, nan

from peano_tell._search.nodes import SortedNodes
from peano_tell._search.paper.merits import Merits
from peano_tell._snapshot import Stateful

# A plain tuple, for speed. It holds, in order: the characteristic; minus the width, so that ties go to the
# widest and a flat function is covered evenly; the left end; the merits of both ends, NaN where pending
# or unusable; (width / length)^(1/N); and the share of the width from the left end to d.
_Interval = tuple[float, int, int, float, float, float, float]


class Partition(Stateful):
    """Every characteristic depends on H, which changes rarely: they stay in a heap until it does."""

    derived = ("_heap", "_intervals", "_changed", "_fresh", "_guessed", "_highest", "_steepest", "_holder")

    def __init__(self, last_node: int, dimension: int, r: float, xi: float) -> None:
        self.nodes = SortedNodes(last_node)
        self.owners: dict[int, int] = {}  # the trial that fills each node
        self.merits = Merits()
        self.smallest_width = last_node
        self._last_node = last_node
        self._log_length = log(last_node)
        self._power = 1 / dimension
        self._r = r
        self._xi = xi
        self.derive()

    def derive(self) -> None:
        # An interval goes by its left end.
        self._heap: list[_Interval] = []
        self._intervals: dict[int, _Interval] = {}  # other entries of the heap are outdated
        self._changed = dict(pairwise(self.nodes))  # with their right ends
        self._fresh: set[int] = set()  # inner nodes with a changed interval on both sides
        self._guessed: set[int] = set()  # those whose characteristic depends on the highest merit
        self._highest = self.merits.highest
        self._steepest = -1  # the one that sets H
        self._holder = self._xi

    def fill(self, node: int, trial_id: int) -> None:
        if 0 < node < self._last_node:
            left, right = self.nodes.around(node)
            self.nodes.add(node)
            self.smallest_width = min(self.smallest_width, node - left, right - node)
            self._changed[left], self._changed[node] = node, right
            self._fresh.add(node)
        else:
            self.touch(node)
        self.owners[node] = trial_id

    def clear(self, node: int) -> None:
        del self.owners[node]
        if 0 < node < self._last_node:
            self.nodes.remove(node)
            left, right = self.nodes.around(node)
            self._changed[left] = right
            self._changed.pop(node, None)
            self._intervals.pop(node, None)
            self._guessed.discard(node)
            if self._steepest == node:
                self._steepest = left
        else:
            self.touch(node)

    def touch(self, node: int) -> None:
        """Note that the merit at `node` changed."""
        if node not in self._fresh:
            self._changed.update(
                self.nodes.around(at) for at in (node - 1, node) if 0 <= at < self._last_node
            )

    def touch_all(self) -> None:
        self.derive()

    def slope(self) -> float:
        """r H, the slope of the minorant."""
        self._refresh()
        return self._r * self._holder

    def best_node(self) -> tuple[int, int, int] | None:
        """The node for the next trial, and its interval's ends. None if no interval has an inner node."""
        self._refresh()
        heap = self._heap
        while heap:
            _, negative_width, left, _, _, _, share = best = heap[0]
            if negative_width < -1 and self._intervals.get(left) is best:
                width = -negative_width
                numerator, denominator = share.as_integer_ratio()
                # The node next to d on its left, moved inside the interval if need be.
                return left + min(width * numerator // denominator or 1, width - 1), left, left + width
            heappop(heap)
        return None

    def _refresh(self) -> None:
        changed, intervals = self._changed, self._intervals
        merit, owner = self.merits.of.get, self.owners.get
        if self._highest != self.merits.highest:
            self._highest = self.merits.highest
            changed.update(map(self.nodes.around, self._guessed))
        self._guessed.difference_update(changed)
        holder = self._holder
        may_fall = self._steepest in changed
        for left, right in changed.items():
            z_left, z_right = merit(owner(left, -1), nan), merit(owner(right, -1), nan)
            # Through logarithms, since the quotient underflows for large N.
            reach = exp((log(right - left) - self._log_length) * self._power)
            steepness = abs(z_right - z_left) / reach
            if steepness > holder:  # (9)
                holder, self._steepest, may_fall = steepness, left, False
            elif isnan(steepness):
                self._guessed.add(left)
            intervals[left] = interval = self._rank(left - right, left, z_left, z_right, reach)
            heappush(self._heap, interval)
        changed.clear()
        self._fresh.clear()
        if may_fall:
            holder, self._steepest = self._find_steepest()
        if holder != self._holder:
            self._holder = holder
            self._rank_all()

    def _find_steepest(self) -> tuple[float, int]:
        holder, steepest = self._xi, -1
        for _, _, left, z_left, z_right, reach, _ in self._intervals.values():
            if (steepness := abs(z_right - z_left) / reach) > holder:
                holder, steepest = steepness, left
        return holder, steepest

    def _rank_all(self) -> None:
        rank, intervals = self._rank, self._intervals
        for _, negative_width, left, z_left, z_right, reach, _ in intervals.values():
            intervals[left] = rank(negative_width, left, z_left, z_right, reach)
        self._heap = list(intervals.values())
        heapify(self._heap)

    def _rank(self, negative_width: int, left: int, z_left: float, z_right: float, reach: float) -> _Interval:
        power = self._power
        drop = self._r * self._holder * reach
        rise = z_right - z_left
        if isnan(rise):
            guess = self._guess(left, left - negative_width, drop * 0.5**power)
            return guess, negative_width, left, z_left, z_right, reach, 0.5
        lean = rise / (2 * drop) if -drop < rise < drop else 0.0  # (10)
        # Symmetric in the two ends, so that an interval ties exactly with its mirror image.
        from_left, from_right = z_left - drop * (0.5 - lean) ** power, z_right - drop * (0.5 + lean) ** power
        lowest = from_left if from_left < from_right else from_right  # (11)
        return lowest, negative_width, left, z_left, z_right, reach, 0.5 - lean

    def _guess(self, left: int, right: int, drop: float) -> float:
        """The characteristic at the middle of an interval with a pending or unusable end."""
        merits, highest = self.merits.of, self.merits.highest
        ids = self.owners.get(left, -1), self.owners.get(right, -1)
        known = [merit for trial_id in ids if not isnan(merit := merits.get(trial_id, nan))]
        pending = any(trial_id not in merits for trial_id in ids)
        if not known:
            # Failed regions are still searched, in case they hide an island, but half as keenly.
            return highest - (drop if pending else drop / 2)
        # Expecting the worst of a pending trial sends the next ones elsewhere.
        return (known[0] + highest) / 2 - drop if pending else known[0] - drop
