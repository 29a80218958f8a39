"""The paper's general scheme, split into asking and telling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from peano_tell._curve import LinearCurve, NonUnivalentCurve
from peano_tell._search.methods import GAP1, GAP2, MGA
from peano_tell._search.paper.partition import Partition
from peano_tell._search.paper.selection import distant_images, distinct_images, is_clear_gain
from peano_tell._search.protocol import CurveView
from peano_tell._snapshot import Stateful
from peano_tell._space import Region, Space

# Python refuses to print larger integers, so they could not be saved.
_MAX_NODE_BITS = 14_000
# How many nodes in a row may turn out to be known points. Rounding can make nearly all of them so.
_MAX_REPEATS_ROUNDED = 32
_MAX_REPEATS = 100_000


@dataclass
class _PaperTrial(Stateful):
    unit: Sequence[float]
    node: int | None = None  # None if the point was chosen elsewhere
    interval: Sequence[int] = ()  # that the node was chosen in; empty for the curve's ends
    in_smallest: bool = False
    filled: list[int] = field(default_factory=list)


def _point_for(trial: _PaperTrial, region: Region) -> Sequence[float]:
    """A forbidden node takes the value of an allowed point that stands for it."""
    point: Sequence[float] = region.embed(np.array(trial.unit)).tolist() if region.constrained else trial.unit
    return point


class PaperSearch(Stateful):
    derived = ("_curve",)

    def __init__(self, method: MGA | GAP1 | GAP2, space: Space) -> None:
        if space.dimension * (method.level + 1) > _MAX_NODE_BITS:
            raise ValueError(
                f"level = {method.level} is too fine for {space.dimension} parameters. "
                f"Use at most {_MAX_NODE_BITS // space.dimension - 1}."
            )
        self._kind = type(method).__name__
        self._dimension = space.dimension
        self._level = method.level
        self.derive()
        length = self._curve.last_node
        self._partition = Partition(length, space.dimension, method.r, method.xi)
        self._margin = int(Fraction(method.epsilon) * length) if isinstance(method, GAP1) else 0
        self._accuracy = -1 if method.delta is None else int(Fraction(method.delta) * length)
        self._is_rounded = any(space.discrete) or bool(space.constraints)
        self._max_repeats = _MAX_REPEATS_ROUNDED if self._is_rounded else _MAX_REPEATS
        self._pending: dict[int, _PaperTrial] = {}
        self._next: _PaperTrial | None = None
        self._previous_node: int | None = None

    def derive(self) -> None:
        curve_type = LinearCurve if self._kind == "MGA" else NonUnivalentCurve
        self._curve: LinearCurve | NonUnivalentCurve = curve_type(self._dimension, self._level)

    def propose(self, region: Region) -> Sequence[float] | None:
        trial = self._choose(region)
        return None if trial is None or self._has_converged(trial) else _point_for(trial, region)

    def stop_reason(self, region: Region) -> str | None:
        trial = self._choose(region)
        if trial is None:
            return f"The curve's grid at level {self._level} is exhausted. Raise the level to search finer."
        if self._has_converged(trial):
            return "The search converged: two successive trials are within delta. Lower delta to go on."
        return None

    def open(self, trial_id: int, unit: Sequence[float], proposed: bool) -> None:
        trial = self._next if proposed and self._next else _PaperTrial(unit)
        self._next = None
        self._pending[trial_id] = trial
        if trial.node is None:
            self._fill(trial_id, trial, self._images(trial)[:1])
        else:
            self._fill(trial_id, trial, [trial.node])
            if trial.interval:
                self._previous_node = trial.node

    def record(
        self, trial_id: int, values: Sequence[float], constraints: Sequence[float], allowed: bool
    ) -> int:
        (value,) = values
        self._next = None
        trial = self._pending.pop(trial_id)
        partition, merits = self._partition, self._partition.merits
        record = merits.lowest
        if merits.record(trial_id, value if allowed else math.nan, constraints):
            partition.touch_all()
        for node in trial.filled:
            partition.touch(node)
        if not trial.interval:
            self._fill(trial_id, trial, self._images(trial))
        elif self._kind == "GAP1":
            self._fill_distant(trial_id, trial)
        elif self._kind == "GAP2" and not trial.in_smallest and is_clear_gain(merits.of[trial_id], record):
            self._fill(trial_id, trial, self._images(trial))
        return len(trial.filled)

    def cancel(self, trial_id: int) -> None:
        self._next = self._previous_node = None
        for node in self._pending.pop(trial_id).filled:
            self._partition.clear(node)

    def view(self) -> CurveView:
        owners = self._partition.owners
        nodes = sorted(owners)
        positions = [node / self._curve.last_node for node in nodes]
        return CurveView(positions, [owners[node] for node in nodes], self._partition.slope())

    def _choose(self, region: Region) -> _PaperTrial | None:
        """The next trial. Nodes on the way whose point is already taken are filled without an evaluation."""
        repeats = 0
        while self._next is None:
            trial = self._best_node()
            if trial is None:
                return None
            known = region.find(_point_for(trial, region))
            if (
                known is None
                or (region.may_repeat and self._is_rounded)
                or repeats == self._max_repeats
                or self._has_converged(trial)
            ):
                self._next = trial
            else:
                repeats += 1
                self._repeat(known, trial)
        return self._next

    def _repeat(self, known: int, trial: _PaperTrial) -> None:
        """An iteration whose value is that of an earlier trial. It is no gain, so rule 3.2 keeps no image."""
        if trial.node is not None:
            self._fill(known, self._pending.get(known, trial), [trial.node])
        if trial.interval:
            self._previous_node = trial.node
            if self._kind == "GAP1" and known not in self._pending:
                self._fill_distant(known, trial)

    def _best_node(self) -> _PaperTrial | None:
        partition = self._partition
        for end in (0, self._curve.last_node):  # Step 0
            if end not in partition.owners:
                return _PaperTrial(self._curve.point(end), end)
        best = partition.best_node()
        if best is None:
            return None
        node, left, right = best
        return _PaperTrial(
            self._curve.point(node), node, (left, right), right - left <= partition.smallest_width
        )

    def _has_converged(self, trial: _PaperTrial) -> bool:
        """Step 5."""
        if trial.node is None or self._previous_node is None or not trial.interval:
            return False
        return abs(trial.node - self._previous_node) <= self._accuracy

    def _images(self, trial: _PaperTrial) -> list[int]:
        """Step 7, and the selection rules that GAP1 and GAP2 share."""
        own = trial.filled[0] if trial.filled else None
        return distinct_images(self._curve.nodes_near(trial.unit), own, self._partition.owners)

    def _fill_distant(self, trial_id: int, trial: _PaperTrial) -> None:
        """Rule 3.1. Most vertices have all their images within the margin, and need not list them."""
        if self._curve.image_span(trial.unit) > self._margin:
            left, right = trial.interval
            self._fill(trial_id, trial, distant_images(self._images(trial), left, right, self._margin))

    def _fill(self, trial_id: int, trial: _PaperTrial, nodes: list[int]) -> None:
        trial.filled += nodes
        for node in nodes:
            self._partition.fill(node, trial_id)
