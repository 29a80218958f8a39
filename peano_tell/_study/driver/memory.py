"""A driver's book that lives in memory."""

from collections.abc import Sequence

from peano_tell._optimizer import Evaluation, Optimizer, Trial
from peano_tell._optimizer.bound.gap import GapCloser
from peano_tell._study.asking import ask_up_to
from peano_tell._study.driver.loop import Result
from peano_tell._study.outcome import Outcome, checked


class MemoryBook:
    def __init__(self, optimizer: Optimizer, closer: GapCloser | None = None) -> None:
        self.optimizer, self._closer = optimizer, closer
        self._reserved: list[Trial] = []

    def start_with(self, params: dict[str, object]) -> None:
        self._reserved.append(self.optimizer.reserve(params))

    def take(self, count: int) -> list[Trial]:
        return [self._reserved.pop()] if self._reserved else ask_up_to(self.optimizer, count, self._closer)

    def record(self, results: Sequence[Result], expect_more: bool) -> list[tuple[Evaluation, Outcome]]:
        told = []
        for trial, outcome in results:
            if trial.id not in self.optimizer._ledger.pending:
                continue
            if outcome is None:
                self.optimizer.cancel(trial.id)
            else:
                outcome = checked(outcome, self.optimizer._ledger.constraint_count)
                told.append((self.optimizer.tell(trial.id, outcome.value, outcome.constraints), outcome))
        return told

    def others_are_running(self) -> bool:
        return False

    def __enter__(self) -> "MemoryBook":
        return self

    def __exit__(self, *error: object) -> None:
        for trial in self.optimizer.pending:
            self.optimizer.cancel(trial)
