"""Evaluates one trial with the simulator. This is what runs on a worker."""

import errno
import math
import os
import signal
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from peano_tell._history import Trial
from peano_tell._history.outcomes import Outcome, failure
from peano_tell._simulator.folders import TrialFolder
from peano_tell._simulator.launch import supervise
from peano_tell._simulator.readers import Unreadable
from peano_tell._simulator.setup import STDERR, STDOUT, Setup
from peano_tell._text.decoding import as_western, decode, plain_newlines

_MAX_OUTPUT_MEGABYTES = 256
_EXCERPT_BYTES = 900  # of each stream
_STOPPED = "stopped"


def _text(data: bytes) -> str:
    return plain_newlines(as_western(decode(data)))


def _excerpt(folder: Path) -> str:
    parts = []
    for name in (STDOUT, STDERR):
        try:
            with (folder / name).open("rb") as file:
                file.seek(max(file.seek(0, os.SEEK_END) - _EXCERPT_BYTES, 0))
                parts.append(_text(file.read(_EXCERPT_BYTES)).strip())
        except OSError:  # the simulator has tidied up
            continue
    return "\n".join(filter(None, parts))


def _signal_name(number: int) -> str:
    return next((known.name for known in signal.Signals if known == number), f"signal {number}")


@dataclass(frozen=True)
class Simulator:
    setup: Setup
    read: Callable[[str], list[float]]
    number_count: int | None  # that a result has; None if the study leaves it open
    timeout: float | None
    retries: int

    def evaluate(self, folder: TrialFolder, trial: Trial) -> Outcome | None:
        """The result, or None if the trial was stopped before it had one."""
        with folder.locked() as state:
            ending = folder.ending(state)
            outcome = None if ending in (None, _STOPPED) else self._outcome(folder.path, str(ending))
            for _ in range(self.retries + (outcome is None)):
                if outcome is not None and math.isfinite(outcome.value):
                    break
                if folder.stop_file.exists() or (ending := self._attempt(folder, state, trial)) == _STOPPED:
                    return None
                outcome = self._outcome(folder.path, str(ending))
            return outcome

    def _attempt(self, folder: TrialFolder, state: int, trial: Trial) -> str:
        folder.start_afresh(state)
        self.setup.write_files(folder.path, trial)
        environment = os.environ | self.setup.environment(trial) | {"PWD": str(folder.path)}
        with (folder.path / STDOUT).open("wb") as stdout, (folder.path / STDERR).open("wb") as stderr:
            files = [state, stdout.fileno(), stderr.fileno()]
            seconds = float(self.timeout or math.inf)
            supervise(self.setup.command(trial), environment, files, str(folder.stop_file), seconds)
        return folder.ending(state) or "lost"

    def _outcome(self, folder: Path, ending: str) -> Outcome:
        excerpt = _excerpt(folder)
        if ending != "exit 0":
            return failure(self._reason(ending), excerpt)
        try:
            numbers = self.read(self._output(folder))
        except Unreadable as error:
            return failure(str(error), excerpt)
        if numbers and not math.isfinite(numbers[0]):
            return Outcome(numbers[0], (), f"The simulator gave {numbers[0]}.", excerpt)
        if not numbers or self.number_count not in (None, len(numbers)):
            return failure(
                f"The output has {len(numbers)} numbers, and the study takes {self.number_count or 1}: "
                "the objective, and the constraints that the problem declares.",
                excerpt,
            )
        return Outcome(numbers[0], tuple(numbers[1:]), "", excerpt)

    def _output(self, folder: Path) -> str:
        name = self.setup.results or STDOUT
        if not (path := folder / name).is_file():
            raise Unreadable(f"The simulator ended without writing {name}.")
        if path.stat().st_size > _MAX_OUTPUT_MEGABYTES * 2**20:
            raise Unreadable(
                f"{name} is over {_MAX_OUTPUT_MEGABYTES} MB. Write the result to a file of its own."
            )
        return _text(path.read_bytes())

    def _reason(self, ending: str) -> str:
        match ending.split():
            case ["timeout"]:
                limit = f" of {self.timeout:g} s" if self.timeout else ""
                return f"The simulator timed out at its time limit{limit}."
            case ["exit", code] if int(code) < 0:
                return f"The simulator was killed by {_signal_name(-int(code))}."
            case ["exit", code]:
                return f"The simulator ended with exit code {code}."
            case ["unstarted", code]:
                hint = " A script needs a first line such as #!/bin/sh." if int(code) == errno.ENOEXEC else ""
                return f"Cannot start {self.setup.arguments[0]}: {os.strerror(int(code))}.{hint}"
        return "The process that watched the simulator was killed, or could not record its end."
