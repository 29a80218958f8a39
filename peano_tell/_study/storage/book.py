"""A driver's book that lives in a study file."""

import math

from peano_tell._optimizer import Evaluation, Optimizer, Trial
from peano_tell._study.outcome import Outcome, failure
from peano_tell._study.storage.changes import Changes, changing
from peano_tell._study.storage.lease import Lease, is_alive
from peano_tell._study.storage.replica import Replica


class StudyBook:
    """Its trials carry its name. Those of a driver that has ended are taken over before any new one."""

    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._reserved: list[Trial] = []
        self._others_are_running = False

    def __enter__(self) -> "StudyBook":
        self._replica.current()
        self._lease = Lease(self._replica.path)
        return self

    def __exit__(self, *error: object) -> None:
        self._lease.release()
        if not any(error):
            self._replica.refresh_cache()

    @property
    def optimizer(self) -> Optimizer:
        return self._replica.latest()

    def start_with(self, params: dict[str, object]) -> None:
        with changing(self._replica) as changes:
            ledger = changes.optimizer._ledger
            if not ledger.is_taken(ledger.space.point_of(params)):
                self._reserved.append(changes.reserve(params, self._lease.owner))

    def take(self, count: int) -> list[Trial]:
        if self._reserved:
            return [self._reserved.pop()]
        with changing(self._replica) as changes:
            return self._adopt(changes, count) or changes.ask(count, self._lease.owner)

    def record(self, trial: Trial, outcome: Outcome) -> Evaluation | None:
        with changing(self._replica) as changes:
            outcome = self._checked(outcome, changes.optimizer)
            state = changes.state_of(trial.id)
            if state == "pending":
                return changes.tell(trial.id, outcome)
            # Somebody cancelled or told the trial while it ran. Its result is kept all the same.
            if state != "cancelled" and outcome.repeats(changes.evaluation_of(trial.id)):
                return None
            return changes.add(trial.params, outcome)

    def cancel(self, trial: Trial) -> None:
        with changing(self._replica) as changes:
            if changes.state_of(trial.id) == "pending":
                changes.cancel(trial.id)

    def others_are_running(self) -> bool:
        return self._others_are_running

    def _checked(self, outcome: Outcome, optimizer: Optimizer) -> Outcome:
        """A result that lacks the usual constraints would pass for feasible."""
        usual = len(self._replica.problem.constraints) or optimizer._ledger.constraint_count
        given = len(outcome.constraints)
        if usual in (0, given) or not math.isfinite(outcome.value):
            return outcome
        return failure(f"It gave {given} constraints, and the study has {usual}.", outcome.output)

    def _adopt(self, changes: Changes, count: int) -> list[Trial]:
        connection, pending = changes.connection, changes.optimizer._ledger.pending
        query = "SELECT owner FROM trials WHERE id = ?"
        owners = {trial: connection.execute(query, (trial,)).fetchone()[0] for trial in pending}
        others = set(owners.values()) - {None, self._lease.owner}
        ended = {owner for owner in others if not is_alive(self._replica.path, str(owner))}
        self._others_are_running = others != ended
        adopted = [pending[trial] for trial, owner in owners.items() if owner in ended][:count]
        for trial in adopted:
            connection.execute("UPDATE trials SET owner = ? WHERE id = ?", (self._lease.owner, trial.id))
        return adopted
