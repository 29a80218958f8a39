"""The calls that change a study: each goes to the engine and to the file."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from sqlite3 import Connection

from peano_tell._bound.gap import GapCloser
from peano_tell._engine import Engine
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem
from peano_tell._space import Point, PointLike
from peano_tell._storage import rows
from peano_tell._storage.replica import Replica
from peano_tell._text.decoding import plain_newlines

_MAX_NOTE = 2000  # characters
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", plain_newlines(text)).strip()


def _check_constraint_count(problem: Problem, outcome: Outcome) -> None:
    declared, given = len(problem.constraints), len(outcome.constraints)
    if declared and given != declared and (given or math.isfinite(outcome.value)):
        raise ValueError(
            f"The study has {declared} constraints ({', '.join(problem.constraints[:10])}), but {given} "
            "came with the value. Give all of them, in this order."
        )


class Changes:
    def __init__(self, problem: Problem, engine: Engine, connection: Connection) -> None:
        self.engine, self.connection = engine, connection
        self._problem, self._ledger = problem, engine.ledger

    def ask(self, count: int, owner: str | None = None, closer: GapCloser | None = None) -> list[Trial]:
        trials = self.engine.ask_up_to(count, closer)
        for trial in trials:
            kind = "reserve" if closer and trial.id in closer.chosen else "ask"
            rows.write_event(self.connection, kind, trial.id, self._point(trial.id), None, owner)
        return trials

    def reserve(self, point: PointLike, owner: str) -> Trial:
        trial = self.engine.reserve(self.engine.space.point_of(point))
        rows.write_event(self.connection, "reserve", trial.id, self._point(trial.id), None, owner)
        return trial

    def tell(self, trial: Trial | int, outcome: Outcome) -> Evaluation:
        trial_id = self._known_id(trial)
        if (state := self.state_of(trial_id)) == "cancelled":
            raise ValueError(f"Trial {trial_id} was cancelled. Add or import its result, with its point.")
        if state == "pending":
            _check_constraint_count(self._problem, outcome)
            told = self.engine.tell(trial, outcome)
            return self._write("tell", told, outcome)
        told = self.evaluation_of(trial_id)
        if not outcome.repeats(told):
            constraints = f" and the constraints {list(told.constraints)}" if told.constraints else ""
            raise ValueError(
                f"Trial {trial_id} was already told, with the value {told.value!r}{constraints}, and that "
                "stands. Check the id, or add or import the new result as a repeated evaluation."
            )
        return told

    def add(self, point: PointLike, outcome: Outcome, wanted_id: int | None = None) -> Evaluation:
        _check_constraint_count(self._problem, outcome)
        if wanted_id is None or self.state_of(wanted_id) is not None:
            wanted_id = self._ledger.next_id
        with self.engine.next_id(wanted_id):
            told = self.engine.add(self.engine.space.point_of(point), outcome)
        return self._write("add", told, outcome)

    def cancel(self, trial: Trial | int) -> None:
        trial_id = self._known_id(trial)
        if (state := self.state_of(trial_id)) == "pending":
            point = self._point(trial_id)
            self.engine.cancel(trial)
            rows.write_event(self.connection, "cancel", trial_id, point, None, None)
        elif state != "cancelled":
            raise ValueError(f"Trial {trial_id} was already told. Only a pending trial can be cancelled.")

    def state_of(self, trial_id: int) -> str | None:
        if not 0 <= trial_id < self._ledger.next_id:
            return None
        row = self.connection.execute("SELECT state FROM trials WHERE id = ?", (trial_id,)).fetchone()
        return None if row is None else str(row[0])

    def evaluation_of(self, trial_id: int) -> Evaluation:
        return next(told for told in reversed(self._ledger.history) if told.id == trial_id)

    def _point(self, trial_id: int) -> Point:
        return self._ledger.points[trial_id]

    def _known_id(self, trial: Trial | int) -> int:
        trial_id = self._ledger.id_of(trial)
        if self.state_of(trial_id) is None:
            raise ValueError(f"Unknown trial id {trial_id}. Use an id that ask gave for this study.")
        return trial_id

    def _write(self, kind: str, told: Evaluation, outcome: Outcome) -> Evaluation:
        rows.write_event(self.connection, kind, told.id, self._point(told.id), told, None)
        note = _printable(outcome.reason[:_MAX_NOTE]), _printable(outcome.output[-_MAX_NOTE:])
        if any(note):
            self.connection.execute("INSERT OR REPLACE INTO notes VALUES (?, ?, ?)", (told.id, *note))
        return told


@contextmanager
def changing(replica: Replica) -> Iterator[Changes]:
    """Changes that all happen, or none."""
    with replica.change() as (engine, connection):
        yield Changes(replica.problem, engine, connection)
