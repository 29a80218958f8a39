"""Where a driver's trials come from and its results go: a study file, or memory."""

from collections.abc import Sequence
from contextlib import suppress

from peano_tell._bound.gap import GapCloser
from peano_tell._engine import Engine, SearchFinished
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome, checked
from peano_tell._runner.loop import Result
from peano_tell._storage.changes import Changes, changing
from peano_tell._storage.lease import Lease, is_alive
from peano_tell._storage.replica import Replica


class StudyStorage:
    """Its trials carry its name. Those of a driver that has ended are taken over before any new one."""

    def __init__(self, replica: Replica, closer: GapCloser | None = None) -> None:
        self._replica, self._closer = replica, closer
        self._reserved: list[Trial] = []
        self._adopted: set[int] = set()  # never cancelled unseen: their results may be waiting
        self._others_are_running = False

    def __enter__(self) -> "StudyStorage":
        self._replica.current()
        self._lease = Lease(self._replica.path)
        return self

    def __exit__(self, *error: object) -> None:
        try:
            if unused := [(trial, None) for trial in self._reserved if trial.id not in self._adopted]:
                with suppress(OSError):  # the next driver takes them over
                    self.record(unused, expect_more=False)
        finally:
            self._lease.release()
        if not any(error):
            self._replica.refresh_cache()

    @property
    def engine(self) -> Engine:
        return self._replica.latest()

    def start_with(self, params: dict[str, object]) -> None:
        with changing(self._replica) as changes:
            ledger = changes.engine.ledger
            if not ledger.is_taken(ledger.space.point_of(params)):
                self._reserved.append(changes.reserve(params, self._lease.owner))

    def take(self, count: int) -> list[Trial]:
        if not self._reserved:
            with changing(self._replica) as changes:
                return self._next(changes, count)
        taken, self._reserved = self._reserved[:count], self._reserved[count:]
        return taken

    def record(self, results: Sequence[Result], expect_more: bool) -> list[tuple[Evaluation, Outcome]]:
        """Workers idle while a commit waits for the disk, so one serves the tells and the next asks."""
        following: list[Trial] = []
        with changing(self._replica) as changes:
            told = [new for trial, outcome in results if (new := self._record(changes, trial, outcome))]
            if expect_more and not self._reserved:
                with suppress(SearchFinished):
                    following = self._next(changes, len(results))
        self._reserved += following
        return told

    def others_are_running(self) -> bool:
        return self._others_are_running

    def _record(
        self, changes: Changes, trial: Trial, outcome: Outcome | None
    ) -> tuple[Evaluation, Outcome] | None:
        state = changes.state_of(trial.id)
        if outcome is None:
            if state == "pending":
                changes.cancel(trial.id)
            return None
        declared = len(self._replica.problem.constraints)
        outcome = checked(outcome, declared or changes.engine.ledger.constraint_count)
        if state == "pending":
            return changes.tell(trial.id, outcome), outcome
        # Somebody cancelled or told the trial while it ran. Its result is kept all the same.
        if state != "cancelled" and outcome.repeats(changes.evaluation_of(trial.id)):
            return None
        return changes.add(trial.params, outcome), outcome

    def _next(self, changes: Changes, count: int) -> list[Trial]:
        return self._adopt(changes, count) or changes.ask(count, self._lease.owner, self._closer)

    def _foreign_owners(self, changes: Changes) -> dict[int, str]:
        """The pending trials of other drivers."""
        query, pending = "SELECT owner FROM trials WHERE id = ?", changes.engine.ledger.pending
        owners = {trial: changes.connection.execute(query, (trial,)).fetchone()[0] for trial in pending}
        return {
            trial: str(owner) for trial, owner in owners.items() if owner not in (None, self._lease.owner)
        }

    def _adopt(self, changes: Changes, count: int) -> list[Trial]:
        owners = self._foreign_owners(changes)
        alive = {owner for owner in set(owners.values()) if is_alive(self._replica.path, owner)}
        self._others_are_running = bool(alive)
        adopted = [trial for trial, owner in owners.items() if owner not in alive][:count]
        self._adopted.update(adopted)
        for trial in adopted:
            changes.connection.execute("UPDATE trials SET owner = ? WHERE id = ?", (self._lease.owner, trial))
        return [changes.engine.ledger.pending[trial] for trial in adopted]


class MemoryStorage:
    def __init__(self, engine: Engine, closer: GapCloser | None = None) -> None:
        self.engine, self._closer = engine, closer
        self._reserved: list[Trial] = []

    def start_with(self, params: dict[str, object]) -> None:
        self._reserved.append(self.engine.reserve(self.engine.space.point_of(params)))

    def take(self, count: int) -> list[Trial]:
        return [self._reserved.pop()] if self._reserved else self.engine.ask_up_to(count, self._closer)

    def record(self, results: Sequence[Result], expect_more: bool) -> list[tuple[Evaluation, Outcome]]:
        told = []
        for trial, outcome in results:
            if trial.id not in self.engine.ledger.pending:
                continue
            if outcome is None:
                self.engine.cancel(trial.id)
            else:
                outcome = checked(outcome, self.engine.ledger.constraint_count)
                told.append((self.engine.tell(trial.id, outcome), outcome))
        return told

    def others_are_running(self) -> bool:
        return False

    def __enter__(self) -> "MemoryStorage":
        return self

    def __exit__(self, *error: object) -> None:
        for trial in self.engine.pending:
            self.engine.cancel(trial)
