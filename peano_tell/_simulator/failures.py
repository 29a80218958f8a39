"""Sorts failures into those that are their points' and those that may be an outage's."""

import math
import re
from collections import deque
from dataclasses import dataclass, field

from peano_tell._history import Trial
from peano_tell._history.outcomes import Outcome
from peano_tell._simulator.endings import was_killed

_USUAL_STREAK = 2  # so many failures in a row raise no doubt
_SHORTAGE_REPEATS, _KNOWN_SHORTAGE_REPEATS = 3, 20
_TROUBLE = (
    r"(?:\bno\b|\bnot\b|n't|cannot|unable|unavailable|unreachable|fail|error|lost|denied|refused|expired"
    r"|missing|invalid|in use|busy|reached|exceeded|\bdown\b|timed? ?out)"
)
_LICENCE = r"(?:licen[cs](?:e(?!d to)|ing)|flex(?:lm|net)|lmgrd)"
_SHORTAGE = re.compile(
    rf"{_TROUBLE}.{{0,60}}{_LICENCE}|{_LICENCE}.{{0,60}}{_TROUBLE}"
    r"|no space left|disk (?:is )?full|quota exceeded|stale file handle|input/output error"
    r"|connection (?:refused|reset|timed out)|no route to host|network is unreachable|temporary failure"
    r"|temporarily unavailable|fork: cannot allocate|cancelled at .* due to",
    re.IGNORECASE,
)
# Numbers, paths and the names of hosts and jobs differ between failures that have one cause.
_PARTICULARS = re.compile(r"\S*[\d/\\]\S*|\s+")


def shortage_in(output: str) -> str | None:
    """The line that speaks of a missing licence, a full disk or the like."""
    return next((line.strip() for line in output.splitlines() if _SHORTAGE.search(line)), None)


@dataclass(eq=False)
class Failure:
    trial: Trial
    outcome: Outcome
    ended: int  # in the order of the run's starts and ends
    streak: float = 0  # the most failures that were open together with it, itself included
    was_quick: bool = False  # beside a trial that works, so that to repeat it costs little
    repeats: int = 0

    @property
    def kind(self) -> str:
        """Equal for failures that look alike."""
        last_line = self.outcome.output.rstrip().rpartition("\n")[2]
        code = "".join(re.findall(r"exit code (\d+)", self.outcome.reason))
        return code + _PARTICULARS.sub("", f"{self.outcome.reason} | {last_line[:200]}")

    @property
    def is_inherited(self) -> bool:
        """Whether an earlier run ended on it."""
        return self.ended == 0

    @property
    def is_shortage(self) -> bool:
        return shortage_in(self.outcome.output) is not None

    @property
    def looks_external(self) -> bool:
        return self.is_shortage or was_killed(self.outcome.reason)


@dataclass(eq=False)
class Doubt:
    """Failures of one kind, and the one or two of them that are repeated on behalf of all."""

    failures: list[Failure]
    samples: list[Failure]


@dataclass
class Failures:
    """A failure is open until a trial that started after it has worked. Then it is confirmed, or in doubt."""

    open: list[Failure] = field(default_factory=list)
    doubts: deque[Doubt] = field(default_factory=deque)
    _usual: dict[str, float] = field(default_factory=dict)  # by kind, the longest streak that raises no doubt

    def add(self, failure: Failure) -> None:
        self.open.append(failure)
        for each in self.open:
            each.streak = max(each.streak, len(self.open))

    def is_suspect(self, failure: Failure) -> bool:
        usual = 0 if failure.looks_external or failure.was_quick else _USUAL_STREAK
        return failure.streak > self._usual.get(failure.kind, usual)

    def worked_since(self, start: int) -> list[Failure]:
        """A trial that started then has worked. Returns the failures that this confirms."""
        kinds: dict[str, list[Failure]] = {}
        for failure in self.open:
            if failure.ended < start:
                kinds.setdefault(failure.kind, []).append(failure)
        self.open = [failure for failure in self.open if failure.ended >= start]
        confirmed = []
        for alike in kinds.values():
            if any(failure.is_inherited or self.is_suspect(failure) for failure in alike):
                samples = list(dict.fromkeys([alike[-1], alike[(len(alike) - 1) // 2]]))
                self.doubts.append(Doubt(alike, samples))
            else:
                confirmed += alike
        return confirmed

    def failed_again(self, doubt: Doubt, sample: Failure, outcome: Outcome, now: int) -> list[Failure]:
        """Returns the failures that this confirms."""
        sample.repeats += 1
        again = Failure(sample.trial, outcome, now)
        patience = _KNOWN_SHORTAGE_REPEATS if self._usual.get(again.kind) == 0 else _SHORTAGE_REPEATS
        interrupted = again.is_shortage or (again.looks_external and again.kind != sample.kind)
        if interrupted and sample.repeats < patience:
            for failure in doubt.failures:
                failure.ended = now
            self.open += doubt.failures
        elif doubt.samples:
            self.doubts.appendleft(doubt)
        else:
            streak = max((each.streak for each in doubt.failures if each.streak < math.inf), default=0)
            self._usual[sample.kind] = max(_USUAL_STREAK, 1.5 * streak)
            return doubt.failures
        return []

    def note_outage(self, failures: list[Failure]) -> None:
        """From now on, even one failure of these kinds is in doubt."""
        self._usual.update((failure.kind, 0) for failure in failures)

    def take_all(self) -> list[Failure]:
        taken = [*self.open, *(failure for doubt in self.doubts for failure in doubt.failures)]
        self.open, self.doubts = [], deque()
        return taken
