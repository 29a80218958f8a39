"""Shows a search's progress on standard error."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from peano_tell._history import Evaluation
from peano_tell._history.outcomes import Outcome
from peano_tell._runner.loop import Storage


class Progress:
    """Shows nothing but warnings."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage

    def update(self, evaluation: Evaluation, outcome: Outcome) -> None:
        pass

    def say(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        self._write(f"Warning: {message}")

    def close(self) -> None:
        pass

    def _write(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def _count(self) -> int:
        return len(self._storage.engine.ledger.history)

    def _best(self) -> str:
        engine = self._storage.engine
        if len(engine.directions) > 1:
            size = len(engine.pareto_front)
            return f"Pareto front: {size} point{'s' * (size > 1)}" if size else "Pareto front: none yet"
        best = engine.best
        return "best: none yet" if best is None else f"best: {best.value:.6g}"


def _describe(evaluation: Evaluation, outcome: Outcome) -> str:
    values = ", ".join(f"{value:.6g}" for value in evaluation.values)
    if evaluation.failed:
        subject = "The value is" if len(evaluation.values) == 1 else "The values are"
        return f"trial {evaluation.id} failed ({outcome.reason or f'{subject} {values}.'})"
    return f"trial {evaluation.id} gave {values}{'' if evaluation.feasible else ', infeasible'}"


class _Lines(Progress):
    def update(self, evaluation: Evaluation, outcome: Outcome) -> None:
        budget = self._storage.engine.max_evals
        count = f"{self._count()}/{budget}" if budget else self._count()
        self.say(f"[{count}] {_describe(evaluation, outcome)}; {self._best()}")

    def say(self, message: str) -> None:
        self._write(message)


class _Bar(Progress):
    def __init__(self, storage: Storage) -> None:
        from tqdm import tqdm

        super().__init__(storage)
        size = shutil.get_terminal_size()  # tqdm alone draws nothing on a terminal that reports no size
        self._bar = tqdm(
            total=storage.engine.max_evals,
            initial=self._count(),
            unit="eval",
            postfix=self._best(),
            ncols=(size.columns or 80) - 1,
            nrows=size.lines or 24,
            miniters=1,
        )

    def update(self, evaluation: Evaluation, outcome: Outcome) -> None:
        self._bar.set_postfix_str(self._best(), refresh=False)
        self._bar.update(self._count() - self._bar.n)
        if outcome.reason:
            self.say(_describe(evaluation, outcome))

    def say(self, message: str) -> None:
        self._write(message)

    def _write(self, message: str) -> None:
        self._bar.write(message, file=sys.stderr)

    def close(self) -> None:
        self._bar.close()


@contextmanager
def show_progress(storage: Storage, style: Literal["bar", "lines"] | None) -> Iterator[Progress]:
    progress = {"bar": _Bar, "lines": _Lines, None: Progress}[style](storage)
    try:
        yield progress
    finally:
        progress.close()
