"""The calls that change a study: each goes to the engine and to the file."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from sqlite3 import Connection

from peano_tell._bound.gap import GapCloser
from peano_tell._engine import Engine, SearchFinished
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem
from peano_tell._space import Point, PointLike
from peano_tell._storage import rows
from peano_tell._storage.database import require_version
from peano_tell._storage.replica import Replica
from peano_tell._text.decoding import plain_newlines

_MAX_NOTE = 2000  # characters
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", plain_newlines(text)).strip()


def _check_value_count(problem: Problem, outcome: Outcome) -> None:
    names, given = problem.objectives, len(outcome.values)
    if len(names) > 1 and not outcome.fits(len(names)):
        raise ValueError(
            f"The study has {len(names)} objectives ({', '.join(names)}), but got {given} "
            f"value{'s' * (given != 1)}. Give one for each, in this order, or a single NaN for a failure."
        )


def _check_constraint_count(problem: Problem, outcome: Outcome) -> None:
    declared, given = len(problem.constraints), len(outcome.constraints)
    if declared and given != declared and (given or not outcome.failed):
        raise ValueError(
            f"The study has {declared} constraints ({', '.join(problem.constraints[:10])}), but {given} "
            "came with the value. Give all of them, in this order."
        )


class Changes:
    def __init__(self, problem: Problem, engine: Engine, connection: Connection) -> None:
        self.engine, self.connection = engine, connection
        self._problem, self._ledger = problem, engine.ledger

    def ask(self, count: int, owner: str | None = None, closer: GapCloser | None = None) -> list[Trial]:
        """One to `count` trials: those that wait, whatever the budget, the start point, then new ones."""
        waiting = rows.waiting(self.connection, self._ledger.pending)[:count]
        rows.write_owner(self.connection, waiting, owner)
        trials = [self._ledger.pending[trial_id] for trial_id in waiting]
        if len(trials) < count and (start := self._due_start()) is not None:
            trials.append(self.reserve(start, owner))
        if not trials:
            return self._ask_engine(count, owner, closer)
        if len(trials) < count:
            with suppress(SearchFinished):
                trials += self._ask_engine(count - len(trials), owner, closer)
        return trials

    def reserve(self, point: PointLike, owner: str | None) -> Trial:
        trial = self.engine.reserve(self.engine.space.point_of(point))
        rows.write_event(self.connection, "reserve", trial.id, self._point(trial.id), None, owner)
        return trial

    def tell(self, trial: Trial | int, outcome: Outcome) -> Evaluation:
        trial_id = self._known_id(trial)
        if (state := self.state_of(trial_id)) == "cancelled":
            raise ValueError(f"Trial {trial_id} was cancelled. Add or import its result, with its point.")
        _check_value_count(self._problem, outcome)
        if state == "pending":
            _check_constraint_count(self._problem, outcome)
            told = self.engine.tell(trial, outcome)
            return self._write("tell", told, outcome)
        told = self.evaluation_of(trial_id)
        if not outcome.repeats(told):
            constraints = f" and the constraints {list(told.constraints)}" if told.constraints else ""
            values = f"values {list(told.values)}" if len(told.values) > 1 else f"value {told.values[0]!r}"
            raise ValueError(
                f"Trial {trial_id} was already told, with the {values}{constraints}, and that "
                "stands. Check the id, or add or import the new result as a repeated evaluation."
            )
        return told

    def add(self, point: PointLike, outcome: Outcome, wanted_id: int | None = None) -> Evaluation:
        _check_value_count(self._problem, outcome)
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

    def give_back(self, trial_id: int) -> None:
        """For a pending trial that was not evaluated after all. One that was retried waits again."""
        if rows.was_retried(self.connection, trial_id):
            rows.write_owner(self.connection, [trial_id], rows.WAITING)
        else:
            self.cancel(trial_id)

    def retry(self, trials: Iterable[Trial | Evaluation | int]) -> list[Trial]:
        """Make failed trials wait for the next ask. Naming one that waits already is harmless."""
        named = sorted({self._known_id(each.id if isinstance(each, Evaluation) else each) for each in trials})
        holders = rows.owners(self.connection, named)
        failed = [trial_id for trial_id in named if holders.get(trial_id) != rows.WAITING]
        for trial_id in failed:
            if (state := self.state_of(trial_id)) != "failed":
                raise ValueError(f"Trial {trial_id} is {state}. Only a failed trial can be retried.")
        if failed:
            require_version(self.connection)
            for trial in self.engine.reopen(failed):
                point = self._point(trial.id)
                rows.write_event(self.connection, "retry", trial.id, point, None, rows.WAITING)
                self.connection.execute("DELETE FROM notes WHERE trial = ?", (trial.id,))
        return [self._ledger.pending[trial_id] for trial_id in named]

    def failed_ids(self) -> list[int]:
        return [told.id for told in self._ledger.history if told.failed]

    def state_of(self, trial_id: int) -> str | None:
        if not 0 <= trial_id < self._ledger.next_id:
            return None
        row = self.connection.execute("SELECT state FROM trials WHERE id = ?", (trial_id,)).fetchone()
        return None if row is None else str(row[0])

    def evaluation_of(self, trial_id: int) -> Evaluation:
        return next(told for told in reversed(self._ledger.history) if told.id == trial_id)

    def _ask_engine(self, count: int, owner: str | None, closer: GapCloser | None) -> list[Trial]:
        trials = self.engine.ask_up_to(count, closer)
        for trial in trials:
            kind = "reserve" if closer and trial.id in closer.chosen else "ask"
            rows.write_event(self.connection, kind, trial.id, self._point(trial.id), None, owner)
        return trials

    def _due_start(self) -> PointLike | None:
        """The start point, while it is neither evaluated nor pending and the budget has room."""
        start, ledger = self._problem.start, self._ledger
        if start is None or ledger.is_taken(ledger.space.point_of(start)):
            return None
        return start if len(ledger.points) < (self.engine.max_evals or math.inf) else None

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
