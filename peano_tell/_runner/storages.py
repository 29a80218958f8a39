"""Where a driver's trials come from and its results go: a study file, or memory."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from peano_tell._bound.gap import GapCloser
from peano_tell._engine import Engine, SearchFinished
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome, checked, failure
from peano_tell._runner.loop import POLL_SECONDS, Result
from peano_tell._storage import rows
from peano_tell._storage.changes import Changes, changing
from peano_tell._storage.lease import Lease, is_alive
from peano_tell._storage.replica import Replica


def storable(outcome: Outcome, engine: Engine, declared_constraints: int = 0) -> Outcome:
    """An outcome with a wrong number of values or constraints becomes a failure that says so.

    Raising instead would undo the other results that are recorded with it.
    """
    count = len(engine.directions)
    if outcome.fits(count):
        outcome = checked(outcome, declared_constraints or engine.ledger.constraint_count)
    else:
        outcome = failure(
            f"It gave the values {list(outcome.values)}, but the search has {count} "
            f"objective{'s' * (count > 1)}. Give one value for each objective.",
            outcome.output,
        )
    return outcome.for_objectives(count)


class StudyStorage:
    """Its trials carry its name. Those of a driver that has ended are taken over before any new one.

    With `keeps_failures`, a failed trial carries the name too, until `confirm` or `withdraw` settles it.
    """

    def __init__(
        self, replica: Replica, closer: GapCloser | None = None, keeps_failures: bool = False
    ) -> None:
        self._replica, self._closer, self._keeps_failures = replica, closer, keeps_failures
        self._reserved: list[Trial] = []
        self.adopted: set[int] = set()  # never cancelled unseen: their results may be waiting
        self._others_are_running = False

    def __enter__(self) -> "StudyStorage":
        self._replica.current()
        self._lease = Lease(self._replica.path)
        return self

    def __exit__(self, *error: object) -> None:
        try:
            if unused := [(trial, None) for trial in self._reserved if trial.id not in self.adopted]:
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

    def pause(self) -> float | None:
        return POLL_SECONDS if self._others_are_running else None

    def adopt_failures(self) -> list[int]:
        """Take over the failures that a driver left unsettled when it ended."""
        if not any(told.failed for told in self.engine.ledger.history):
            return []
        with changing(self._replica) as changes:
            orphans, _ = self._orphans(changes, changes.failed_ids())
            rows.write_owner(changes.connection, orphans, self._lease.owner)
        return orphans

    def confirm(self, failed: Collection[int]) -> None:
        """These failures are their points'."""
        with changing(self._replica) as changes:
            rows.write_owner(changes.connection, self._unsettled(changes, failed), None)

    def withdraw(
        self, failed: Collection[int], results: Sequence[Result] = ()
    ) -> list[tuple[Evaluation, Outcome]]:
        """These failures were an outage's. Their trials wait again, unless `results` has a value for them."""
        with changing(self._replica) as changes:
            changes.retry(self._unsettled(changes, failed))
            return [new for trial, outcome in results if (new := self._record(changes, trial, outcome))]

    def postpone(self, trial: Trial) -> None:
        """Let a pending trial wait for the next ask or run."""
        with changing(self._replica) as changes:
            if changes.state_of(trial.id) == "pending":
                rows.write_owner(changes.connection, [trial.id], rows.WAITING)

    def _unsettled(self, changes: Changes, failed: Collection[int]) -> list[int]:
        """Those that nobody has retried meanwhile."""
        owners = rows.owners(changes.connection, failed)
        return [
            i for i, owner in owners.items() if owner == self._lease.owner and changes.state_of(i) == "failed"
        ]

    def _record(
        self, changes: Changes, trial: Trial, outcome: Outcome | None
    ) -> tuple[Evaluation, Outcome] | None:
        state = changes.state_of(trial.id)
        if outcome is None:
            if state == "pending":
                changes.give_back(trial.id)
            return None
        outcome = storable(outcome, changes.engine, len(self._replica.problem.constraints))
        if state == "pending":
            told = changes.tell(trial.id, outcome)
        elif state != "cancelled" and outcome.repeats(changes.evaluation_of(trial.id)):
            return None
        else:  # Somebody cancelled or told the trial while it ran. Its result is kept all the same.
            told = changes.add(trial.params, outcome)
        if told.failed and self._keeps_failures:
            rows.write_owner(changes.connection, [told.id], self._lease.owner)
        return told, outcome

    def _next(self, changes: Changes, count: int) -> list[Trial]:
        return self._adopt(changes, count) or changes.ask(count, self._lease.owner, self._closer)

    def _orphans(self, changes: Changes, trial_ids: Collection[int]) -> tuple[list[int], bool]:
        """Those of the trials whose driver has ended, and whether a living driver holds any other."""
        owners = rows.owners(changes.connection, trial_ids)
        others = set(owners.values()) - {self._lease.owner, rows.WAITING}
        ended = {owner for owner in others if not is_alive(self._replica.path, owner)}
        return [trial for trial, owner in owners.items() if owner in ended], others != ended

    def _adopt(self, changes: Changes, count: int) -> list[Trial]:
        orphans, self._others_are_running = self._orphans(changes, changes.engine.ledger.pending)
        adopted = orphans[:count]
        self.adopted.update(adopted)
        rows.write_owner(changes.connection, adopted, self._lease.owner)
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
                outcome = storable(outcome, self.engine)
                told.append((self.engine.tell(trial.id, outcome), outcome))
        return told

    def pause(self) -> float | None:
        return None

    def __enter__(self) -> "MemoryStorage":
        return self

    def __exit__(self, *error: object) -> None:
        for trial in self.engine.pending:
            self.engine.cancel(trial)
