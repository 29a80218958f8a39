"""The global search. Each interval of the curve gives a candidate, which is scored by its nearest sample."""

import math
from itertools import pairwise

import numpy as np

from peano_tell._curve import NonUnivalentCurve
from peano_tell._models.arrays import Floats, Rows, grown
from peano_tell._search.auto.samples import Samples
from peano_tell._search.auto.strategy import Proposal, Strategy
from peano_tell._search.nodes import SortedNodes
from peano_tell._space import Region

_RESCORED_TOGETHER = 8
_SCORED_AT_ONCE = 32  # keeps their distances to all samples in the processor's cache
_MAX_EMBEDDED = 12
_MAX_BACKLOG = 2048  # of intervals without a candidate, so that a long import does not hold up the next ask
_MAX_TAKEN = 16  # in a row, before the search gives up on a nearly exhausted space


class CurveSearch(Strategy):
    """Keeps one candidate per interval, with a score that is checked again only when it leads."""

    derived = ("_curve", "_stretch")

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self._dimension = self.space.dimension
        self._level = max(10, 40 // self._dimension)  # some 2^40 nodes or more
        self.derive()
        self.owners: dict[int, int] = {}  # the row that fills each node
        self._cuts = SortedNodes(self._curve.last_node)  # the intervals' ends
        self._slots: dict[int, int] = {}  # of the intervals in the arrays below, by left end
        self._lefts: list[int] = []
        self._candidates = np.zeros((0, self._dimension))
        self._scores = np.zeros(0)
        self._holes = np.zeros(0)  # a second score, by distance alone
        self._neighbours = np.zeros(0, np.intp)  # the row of each candidate's nearest sample
        self._without_candidate = [0]  # left ends
        self._proposals = 0
        self._epoch = -1

    def derive(self) -> None:
        self._curve = NonUnivalentCurve(self._dimension, self._level)
        self._stretch = 3 ** self.last_node.bit_length()  # spreads 64 random bits over a node's many more

    @property
    def last_node(self) -> int:
        return self._curve.last_node

    def place(self, row: int) -> int:
        """Put an evaluation on the curve, and return how many nodes it filled."""
        nodes = [node for node in self._images(row) if node not in self.owners]
        for node in nodes:
            self.owners[node] = row
            self._cut(node)
        if len(self._without_candidate) > _MAX_BACKLOG and not self.space.constraints:
            self._make_candidates(None)
        return len(nodes)

    def review(self, row: int) -> None:
        """Score again the candidates nearest to a pending trial that was told or cancelled."""
        self._unscore(np.flatnonzero(self._neighbours == row))

    def propose(self, region: Region) -> Proposal:
        self._proposals += 1
        for _ in range(_MAX_TAKEN):
            slot = self._leader(region, largest_hole=self._proposals % self.settings.hole_period == 0)
            candidate: Floats = region.repair(self._candidates[slot].copy())
            if region.is_free(candidate):
                break
            self._without_candidate.append(self._lefts[slot])
        return Proposal(candidate)

    def _images(self, row: int) -> list[int]:
        """The node at the point, and the inverse images of its vertex on the grid that the search resolves.

        The curve of a coarser level passes its vertices at the same positions as the finer one does.
        """
        unit = self.samples.points.units[row].tolist()
        count = self.samples.told_count
        nodes = self._curve.nodes_near(unit, 0)
        level = min(round(math.log2(count) / self._dimension) + 1, self._level)
        apart = self.last_node // (count + 1)  # nearer images would only make slivers
        for image in NonUnivalentCurve(self._dimension, level).nodes_near(unit, self.settings.image_axes):
            node = image << (self._dimension * (self._level - level))
            if all(abs(node - kept) > apart for kept in nodes):
                nodes.append(node)
        return nodes

    def _cut(self, node: int) -> None:
        if node < self.last_node and (left := self._cuts.around(node)[0]) != node:
            self._cuts.add(node)
            self._without_candidate += [left, node]

    def _cut_wide_intervals(self) -> None:
        """Keeps candidates in every part of the box, so that in the limit the search visits all of it."""
        widest = self.last_node // int(
            self.settings.first_intervals + self.settings.intervals_per_trial * self.samples.told_count
        )
        for left, right in list(pairwise(self._cuts)):
            pieces = (right - left) // widest + 1
            for piece in range(1, pieces):
                self._cut(left + (right - left) * piece // pieces)

    def _make_candidates(self, region: Region | None) -> None:
        lefts = list(dict.fromkeys(self._without_candidate))
        self._without_candidate = []
        for left in lefts:
            if self._slots.setdefault(left, len(self._lefts)) == len(self._lefts):
                self._lefts.append(left)
        self._candidates, self._scores, self._holes, self._neighbours = (
            grown(array, len(self._lefts))
            for array in (self._candidates, self._scores, self._holes, self._neighbours)
        )
        slots = [self._slots[left] for left in lefts]
        points = self.space.snap(self._points_inside(lefts))
        if region is not None and region.constrained:
            self._move_inside(region.unfixed(), points)
        self._candidates[slots] = points
        self._unscore(slots)

    def _move_inside(self, region: Region, points: Floats) -> None:
        """Embedding is slow, so it is done for some forbidden points, and the others become their copies."""
        forbidden = self.rng.permutation(np.flatnonzero(~region.allows(points)))
        embedded = [region.embed(point) for point in points[forbidden[:_MAX_EMBEDDED]]]
        points[forbidden] = np.resize(embedded, (len(forbidden), self._dimension))

    def _unscore(self, slots: Rows | list[int] | slice) -> None:
        self._scores[slots] = self._holes[slots] = math.inf

    def _points_inside(self, lefts: list[int]) -> Floats:
        """For each interval, a random node of its middle half."""
        points = []
        for left, draw in zip(lefts, self.rng.bit_generator.random_raw(len(lefts)).tolist(), strict=True):
            width = self._cuts.around(left)[1] - left
            points.append(self._curve.point(left + width // 4 + draw * self._stretch % (width // 2 + 1)))
        return np.array(points)

    def _score(self, slots: Rows) -> None:
        """Far from every sample is good, and so is a low nearest sample."""
        samples, candidates = self.samples, self._candidates[slots]
        distances, rows = samples.points.nearest_to_each(candidates)
        self._holes[slots] = np.where(np.isnan(samples.values[rows]), distances / 2, distances)
        # Half of what a point at a wall would show lies outside the box.
        distances = np.minimum(distances, np.minimum(candidates, 1 - candidates).min(axis=1) + distances / 2)
        above = np.minimum(
            np.abs(samples.merits[rows] - samples.lowest) / samples.spread, self.settings.failed_merit
        )
        self._scores[slots] = distances**2 / (above + self.settings.optimism) ** self.settings.greed
        self._neighbours[slots] = rows

    def _leader(self, region: Region, largest_hole: bool) -> int:
        """The slot of the best candidate."""
        new_epoch = self._epoch != self.samples.epoch
        if new_epoch:
            self._epoch = self.samples.epoch
            self._cut_wide_intervals()
        if self._without_candidate:
            self._make_candidates(region)
        if new_epoch:
            self._unscore(slice(None))
        scores = (self._holes if largest_hole else self._scores)[: len(self._lefts)]
        # A new sample lowers the scores around it, so a leader must be scored again to count.
        while True:
            slots = _unscored_and_leading(scores)
            for start in range(0, len(slots), _SCORED_AT_ONCE):
                self._score(slots[start : start + _SCORED_AT_ONCE])
            leader = int(slots[scores[slots].argmax()])
            if scores[leader] >= scores.max():
                return leader


def _unscored_and_leading(scores: Floats) -> Rows:
    """Ranks the peaks of a few hundred blocks, since ranking all scores would slow a long run down."""
    peaks = np.maximum.reduceat(scores, np.arange(0, len(scores), len(scores) // 256 + 1))
    leading = np.sort(peaks[peaks < math.inf])[-_RESCORED_TOGETHER:]
    return np.flatnonzero(scores >= leading.min(initial=math.inf))
