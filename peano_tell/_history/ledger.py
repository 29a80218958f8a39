"""The record of a run: what was evaluated and what is pending. Everything else can be rebuilt from it."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from peano_tell._history.limits import Limit, margins
from peano_tell._history.records import Evaluation, Recommendation, Trial, VectorEvaluation
from peano_tell._ranking import nondominated, rank
from peano_tell._space import Point, Region, Space

_Record = TypeVar("_Record", bound=Trial | Evaluation | Recommendation)


class Ledger:
    def __init__(self, space: Space, signs: tuple[float, ...], limits: tuple[Limit, ...] = ()) -> None:
        self.space = space
        self.signs = signs  # times the objectives' values, they give what the search minimizes
        self.limits = limits  # one a constraint, or none if each must be at most zero
        self.next_id = 0
        self.points: dict[int, Point] = {}  # of evaluated and pending trials
        self.pending: dict[int, Trial] = {}
        self.history: list[Evaluation] = []
        # The best in the first objective or, while none is feasible, the nearest to being so.
        self.leader: Evaluation | None = None
        self.constraint_count = 0
        self._first_at: dict[Point, int] = {}
        self._allowed: dict[int, Point] = {}  # of those points, if the space has parameter constraints
        self._front: list[Evaluation] = []
        self._front_covers = 0  # this many of the history

    @property
    def sign(self) -> float:
        """Of the only objective."""
        (sign,) = self.signs
        return sign

    @property
    def best(self) -> Evaluation | None:
        self.require_one_objective("`best`")
        return self.leader if self.leader is not None and self.leader.feasible else None

    def require_one_objective(
        self, what: str, remedy: str = "Choose among the evaluations of `pareto_front`."
    ) -> None:
        if len(self.signs) > 1:
            raise ValueError(f"{what} is for one objective, and this search has {len(self.signs)}. {remedy}")

    def pareto_front(self) -> list[Evaluation]:
        """The feasible evaluations that none dominates, from the best in the first objective to the worst."""
        if new := [told for told in self.history[self._front_covers :] if told.feasible]:
            rivals = self._front + new
            losses = np.array([told.values for told in rivals]) * self.signs
            self._front = [rivals[row] for row in nondominated(losses, known=len(self._front))]
        self._front_covers = len(self.history)
        return list(self._front)

    @property
    def full(self) -> bool:
        """Whether every point of the space is evaluated or pending."""
        return len(self._first_at) >= self.space.size

    def is_taken(self, point: Point) -> bool:
        return point in self._first_at

    def region(self, fixed: Mapping[int, Any] | None = None, may_repeat: bool = False) -> Region:
        """Where the next trial may lie."""
        return Region(self.space, self._first_at, self._allowed, fixed or {}, may_repeat)

    def allows(self, trial_id: int) -> bool:
        """Whether a trial meets the parameter constraints."""
        return not self.space.constraints or trial_id in self._allowed

    def margins(self, constraints: tuple[float, ...]) -> tuple[float, ...]:
        """What the search sees of the constraints as they were told: numbers that must be at most zero."""
        return margins(constraints, self.limits)

    def describe(self, kind: type[_Record], trial_id: int, point: Point, *more: Any, **named: Any) -> _Record:
        """A point as the user sees it."""
        space = self.space
        inactive = tuple(i for i, code in enumerate(point) if code is None) if space.conditional else ()
        return kind(
            trial_id, space.names, space.values_of(point), space.numeric, *more, _inactive=inactive, **named
        )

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
        if constraints and len(self.limits) not in (0, len(constraints)):
            raise ValueError(
                f"Got {len(constraints)} constraints, but {len(self.limits)} have limits. Tell them all."
            )
        if constraints and self.constraint_count not in (0, len(constraints)):
            raise ValueError(
                f"Got {len(constraints)} constraints, but earlier evaluations had {self.constraint_count}. "
                "Tell the same constraints each time."
            )

    def open(self, trial_id: int, point: Point) -> Trial:
        self._take(trial_id, point)
        self.pending[trial_id] = trial = self.describe(Trial, trial_id, point)
        return trial

    def close(
        self,
        trial_id: int,
        point: Point,
        values: tuple[float, ...],
        constraints: tuple[float, ...],
        nodes_filled: int,
        allowed: bool | None = None,
    ) -> Evaluation:
        """Record the evaluation of a trial, pending or new. `allowed` spares checking a new point again."""
        if self.pending.pop(trial_id, None) is None:
            self._take(trial_id, point, allowed)
        known = {"_allowed": self.allows(trial_id), "_limits": self.limits}
        if len(values) == 1:
            told = self.describe(Evaluation, trial_id, point, values[0], constraints, nodes_filled, **known)
        else:
            told = self.describe(
                VectorEvaluation, trial_id, point, constraints, nodes_filled, values=values, **known
            )
        self.history.append(told)
        self.constraint_count = self.constraint_count or len(constraints)
        if self.leader is None or self._rank(told) < self._rank(self.leader):
            self.leader = told
        return told

    def reopen(self, trial_ids: Collection[int]) -> list[Trial]:
        """Make failed trials pending again."""
        wanted = set(trial_ids)
        self.history = [told for told in self.history if told.id not in wanted]
        self.constraint_count = max((len(told.constraints) for told in self.history), default=0)
        self._front, self._front_covers = [], 0
        self.leader = min(self.history, key=self._rank, default=None)
        return [self.open(trial_id, self.points[trial_id]) for trial_id in sorted(wanted)]

    def cancel(self, trial_id: int) -> None:
        shared = len(self.points) > len(self._first_at)  # some point has several trials
        del self.pending[trial_id]
        point = self.points.pop(trial_id)
        del self._first_at[point]
        self._allowed.pop(trial_id, None)
        if shared and (others := [other for other, at in self.points.items() if at == point]):
            self._first_at[point] = min(others)

    def _rank(self, told: Evaluation) -> tuple[bool, bool, float, float]:
        loss = math.nan if told.failed else self.signs[0] * told.values[0]
        return rank(loss, self.margins(told.constraints), self.allows(told.id))

    def _take(self, trial_id: int, point: Point, allowed: bool | None = None) -> None:
        # First, since a user's function may raise.
        if self.space.constraints and (self.space.allows(point) if allowed is None else allowed):
            self._allowed[trial_id] = point
        self.next_id = max(self.next_id, trial_id + 1)
        self.points[trial_id] = point
        if self._first_at.setdefault(point, trial_id) > trial_id:
            self._first_at[point] = trial_id
