"""Duels between two methods: who wins, how sure that is, and the tables that show it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

TIE = 1e-8
"""Scores this close are equal. It is the precision at which COCO calls a BBOB problem solved."""


def outcome(mine: float, theirs: float) -> float:
    """1 for a win, 0.5 for a tie, 0 for a loss."""
    return 0.5 if mine == theirs or abs(mine - theirs) <= TIE else float(mine < theirs)


@dataclass(frozen=True)
class Share:
    """Problems won, out of those that both methods ran."""

    won: float
    count: float

    @property
    def value(self) -> float:
        return self.won / self.count if self.count else math.nan

    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval, with each problem as one draw."""
        z = 1.96
        centre = self.won + z**2 / 2
        half = z * math.sqrt(self.won * (1 - self.value) + z**2 / 4)
        return (centre - half) / (self.count + z**2), (centre + half) / (self.count + z**2)


@dataclass
class Duels:
    """Outcomes by task. The runs of one task are related, so they say less than as many tasks would."""

    by_task: dict[str, list[float]] = field(default_factory=dict)

    def add(self, task: str, result: float) -> None:
        self.by_task.setdefault(task, []).append(result)

    def __len__(self) -> int:
        return sum(map(len, self.by_task.values()))

    @property
    def share(self) -> Share:
        return Share(sum(map(sum, self.by_task.values())), len(self))

    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval at the effective sample size of clustered data (Korn and Graubard 1998).

        With one task, it speaks of that task alone.
        """
        from scipy.special import stdtrit

        tasks, count, value = len(self.by_task), float(len(self)), self.share.value
        if tasks > 1:
            residuals = [sum(results) - value * len(results) for results in self.by_task.values()]
            variance = tasks / (tasks - 1) * sum(r**2 for r in residuals) / count**2
            variance *= (stdtrit(tasks - 1, 0.975) / 1.96) ** 2
            if variance > 0:  # It is never taken as less than one duel a task, nor more than all of them.
                count = min(count, max(tasks, value * (1 - value) / variance))
        return Share(value * count, count).interval()

    def percent(self) -> str:
        """The share won and its interval."""
        if not self:
            return "-"
        low, high = self.interval()
        return f"{self.share.value:.0%} ({100 * abs(low):.0f}-{100 * high:.0f})"

    def __str__(self) -> str:
        return f"{self.percent()} of {len(self)}" if self else "-"


def markdown(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table under its caption, or nothing if it has no rows."""
    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    return f"{caption}\n\n{table}" if len(lines) > 2 else ""
