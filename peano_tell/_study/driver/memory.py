"""A driver's book that lives in memory."""

from peano_tell._optimizer import Evaluation, Optimizer, SearchFinished, Trial
from peano_tell._study.outcome import Outcome


def ask_up_to(optimizer: Optimizer, count: int) -> list[Trial]:
    """One to `count` trials, or `SearchFinished`."""
    trials = [optimizer.ask()]
    try:
        while len(trials) < count:
            trials.append(optimizer.ask())
    except SearchFinished:
        pass
    return trials


class MemoryBook:
    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer
        self._reserved: list[Trial] = []

    def start_with(self, params: dict[str, object]) -> None:
        self._reserved.append(self.optimizer.reserve(params))

    def take(self, count: int) -> list[Trial]:
        return [self._reserved.pop()] if self._reserved else ask_up_to(self.optimizer, count)

    def record(self, trial: Trial, outcome: Outcome) -> Evaluation | None:
        if trial.id not in self.optimizer._ledger.pending:
            return None
        return self.optimizer.tell(trial.id, outcome.value, outcome.constraints)

    def cancel(self, trial: Trial) -> None:
        self.optimizer.cancel(trial.id)

    def others_are_running(self) -> bool:
        return False

    def __enter__(self) -> "MemoryBook":
        return self

    def __exit__(self, *error: object) -> None:
        for trial in self.optimizer.pending:
            self.cancel(trial)
