"""The record of a run: what was evaluated and what is pending. Everything else can be rebuilt from it."""

import random
from collections.abc import Collection, Sequence
from numbers import Integral

from peano_tell._history.records import Evaluation, Trial
from peano_tell._space import Point, Space

_RANDOM_TRIES = 32


class Ledger:
    def __init__(self, space: Space, sign: float) -> None:
        self.space = space
        self.sign = sign  # times a value, gives what the search minimizes
        self.next_id = 0
        self.points: dict[int, Point] = {}  # of evaluated and pending trials
        self.pending: dict[int, Trial] = {}
        self.history: list[Evaluation] = []
        self.best: Evaluation | None = None
        self.constraint_count = 0
        self._first_at: dict[Point, int] = {}

    @property
    def full(self) -> bool:
        """Whether every point of the space is evaluated or pending."""
        return len(self._first_at) >= self.space.size

    def is_taken(self, point: Point) -> bool:
        return point in self._first_at

    def find(self, unit: Sequence[float]) -> int | None:
        return self._first_at.get(self.space.point_at(unit))

    def free_point(self, seed: int) -> Point:
        """Some point that is neither evaluated nor pending, in a space that is not full."""
        draw = random.Random(f"{seed} {self.next_id}").random
        for _ in range(_RANDOM_TRIES):
            point = self.space.point_at([draw() for _ in range(self.space.dimension)])
            if not self.is_taken(point):
                return point
        while self.is_taken(point):
            point = self.space.point_after(point)
        return point

    @staticmethod
    def id_of(trial: Trial | int) -> int:
        if isinstance(trial, Trial):
            return trial.id
        if isinstance(trial, Integral) and not isinstance(trial, bool):
            return int(trial)
        raise TypeError(f"Expected a trial from ask() or its id, not {trial!r}. For a point, use add().")

    def pending_id(self, trial: Trial | int) -> int:
        """The id of a pending trial, or an error that says what became of it."""
        trial_id = self.id_of(trial)
        ours = self.pending.get(trial_id)
        if ours is None:
            if trial_id in self.points:
                raise ValueError(f"Trial {trial_id} was already told. Use add() for a repeated evaluation.")
            if 0 <= trial_id < self.next_id:
                raise ValueError(f"Trial {trial_id} was cancelled. Use add() if it was evaluated after all.")
            raise ValueError(f"Unknown trial id {trial_id}. Use an id from ask(), or add() for a new point.")
        if isinstance(trial, Trial) and trial is not ours and not self._matches(trial, ours):
            raise ValueError(f"Trial {trial_id} comes from another optimizer. Use add() for its point.")
        return trial_id

    def _matches(self, trial: Trial, ours: Trial) -> bool:
        # A copy of an arbitrary option need not equal the original, so only plain values are compared.
        theirs = trial.params
        return theirs.keys() == ours.params.keys() and all(
            theirs[name] == value or value != value
            for name, value in ours.params.items()
            if isinstance(value, int | float | str)
        )

    def check_constraints(self, constraints: tuple[float, ...]) -> None:
        if constraints and self.constraint_count not in (0, len(constraints)):
            raise ValueError(
                f"Got {len(constraints)} constraints, but earlier evaluations had {self.constraint_count}. "
                "Tell the same constraints each time."
            )

    def open(self, trial_id: int, point: Point) -> Trial:
        space = self.space
        trial = Trial(trial_id, space.names, space.values_of(point), space.numeric)
        self.next_id = max(self.next_id, trial_id + 1)
        self.pending[trial_id] = trial
        self._take(trial_id, point)
        return trial

    def close(
        self, trial_id: int, point: Point, value: float, constraints: tuple[float, ...], nodes_filled: int
    ) -> Evaluation:
        """Record the evaluation of a trial, pending or new."""
        space = self.space
        told = Evaluation(
            trial_id, space.names, space.values_of(point), space.numeric, value, constraints, nodes_filled
        )
        self.history.append(told)
        if self.pending.pop(trial_id, None) is None:
            self.next_id = max(self.next_id, trial_id + 1)
            self._take(trial_id, point)
        self.constraint_count = self.constraint_count or len(constraints)
        if (self.best is None or self.sign * value < self.sign * self.best.value) and told.feasible:
            self.best = told
        return told

    def reopen(self, trial_ids: Collection[int]) -> list[Trial]:
        """Make failed trials pending again."""
        wanted = set(trial_ids)
        self.history = [told for told in self.history if told.id not in wanted]
        self.constraint_count = max((len(told.constraints) for told in self.history), default=0)
        return [self.open(trial_id, self.points[trial_id]) for trial_id in sorted(wanted)]

    def cancel(self, trial_id: int) -> None:
        shared = len(self.points) > len(self._first_at)  # some point has several trials
        del self.pending[trial_id]
        point = self.points.pop(trial_id)
        del self._first_at[point]
        if shared and (others := [other for other, at in self.points.items() if at == point]):
            self._first_at[point] = min(others)

    def _take(self, trial_id: int, point: Point) -> None:
        self.points[trial_id] = point
        if self._first_at.setdefault(point, trial_id) > trial_id:
            self._first_at[point] = trial_id
