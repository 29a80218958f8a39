"""The rule that ends a run whose simulator never works."""

import math
from pathlib import Path

from peano_tell._history import Evaluation
from peano_tell._history.outcomes import Outcome


class FirstFailures:
    """Stops a run whose first trials all fail, which is seldom the parameters' fault."""

    def __init__(self, limit: int, root: Path) -> None:
        self._limit, self._root = limit, root
        self._failures: list[tuple[int, Outcome]] = []
        self._any_worked = False

    def note(self, evaluation: Evaluation, outcome: Outcome) -> None:
        self._any_worked |= math.isfinite(evaluation.value)
        if not self._any_worked and self._limit:
            self._failures.append((evaluation.id, outcome))

    def stop_reason(self) -> str | None:
        return self.explanation() if len(self._failures) >= self._limit else None

    def explanation(self) -> str | None:
        """Why the trials failed, if all did."""
        if self._any_worked or not self._failures:
            return None
        trial_id, outcome = self._failures[-1]
        output = "".join(f"\n  | {line}" for line in outcome.output.splitlines()[-12:])
        ending = f"Its output ends:{output}" if output else "It printed nothing."
        count = len(self._failures)
        opening = f"The first {count} trials of this run all" if count > 1 else "The first trial of this run"
        return (
            f"{opening} failed. "
            f"Trial {trial_id}: {outcome.reason}\nIts folder is {self._root / str(trial_id)}. {ending}\n"
            "Fix the cause and repeat the command. These trials stay in the study as failures: to be rid of "
            "them, start a new one. If so many failures are normal, raise --give-up-after."
        )
