"""Takes a finished attempt's result from its folder, if that result is the attempt's own."""

import math
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from peano_tell._history import Trial
from peano_tell._history.outcomes import Outcome, failure
from peano_tell._simulator import dakota
from peano_tell._simulator.endings import exit_code, reason_for
from peano_tell._simulator.program import script_fault
from peano_tell._simulator.readers import Unreadable
from peano_tell._simulator.setup import Setup
from peano_tell._simulator.supervisor.attempt import STDERR, STDOUT
from peano_tell._simulator.supervisor.log import GAP, WHOLE_BYTES
from peano_tell._simulator.units import check_units
from peano_tell._text.decoding import as_western, decode, plain_newlines

_EXCERPT_BYTES = 900  # of each stream
_TOO_LONG = f"is over {WHOLE_BYTES // 2**20} MB. Write the result to a file of its own."


def _text(data: bytes) -> str:
    return plain_newlines(as_western(decode(data)))


def _excerpt(folder: Path) -> str:
    parts = []
    for name in (STDOUT, STDERR):
        with suppress(OSError), (folder / name).open("rb") as file:  # the simulator may have tidied up
            file.seek(max(file.seek(0, os.SEEK_END) - _EXCERPT_BYTES, 0))
            parts.append(_text(file.read(_EXCERPT_BYTES)).strip())
    return "\n".join(filter(None, parts))


def _check_not_shared(folder: Path, name: str) -> None:
    """A link to a scratch folder of the trial's own is fine."""
    if (real := os.path.realpath(folder / name)).startswith(f"{folder}{os.sep}"):
        return
    for other in folder.parent.iterdir():
        if other.name.partition(".")[0] != folder.name and os.path.realpath(other / name) == real:
            raise Unreadable(
                f"{name} leads to {real}, which trial {other.name} shares. Give each trial its own."
            )


@dataclass(frozen=True)
class Results:
    setup: Setup
    read: Callable[[str], list[float]]
    number_count: int | None  # that a result has; None if the study leaves it open
    objectives: tuple[str, ...]
    units: Path  # of the study's earlier results

    def outcome(self, folder: Path, trial: Trial, ending: str) -> Outcome:
        excerpt, code = _excerpt(folder), exit_code(ending)
        if code == 0:
            return self._parsed(folder, trial)._replace(output=excerpt)
        reason = reason_for(ending, self.setup.command(trial)[0], self.setup.results)
        if self.setup.protocol == "dakota" and code in dakota.OVERLOOKED_EXIT_CODES:
            if not (outcome := self._parsed(folder, trial)).failed:
                return outcome._replace(output=excerpt)
            reason += f" {outcome.reason}"
        if ending.startswith("unstarted") or code in (126, 127):
            program, path = self.setup.command(trial)[0], self.setup.environment(folder, trial)["PATH"]
            script = str(folder / program) if os.sep in program else shutil.which(program, path=path)
            reason += f" {script_fault(script or '', path) or ''}".rstrip()
        return failure(reason, excerpt)

    def _parsed(self, folder: Path, trial: Trial) -> Outcome:
        try:
            numbers = self._numbers(self._output(folder, trial))
            check_units(numbers, self.units)
        except Unreadable as error:
            return failure(str(error))
        numbers = list(map(float, numbers))
        count = len(self.objectives)
        values, constraints = tuple(numbers[:count]), tuple(numbers[count:])
        is_complete = bool(numbers) and self.number_count in (None, len(numbers))
        for name, value in zip(self.objectives, values, strict=False):
            if math.isfinite(value):
                continue
            if is_complete and count > 1:
                return Outcome(values, (), f"The simulator gave {value} for {name}.")
            return Outcome((value,), (), f"The simulator gave {value}.")  # the others' places are not certain
        if not is_complete:
            objectives = "the objective" if count == 1 else f"the objectives {', '.join(self.objectives)}"
            return failure(
                f"The output has {len(numbers)} number{'s' * (len(numbers) != 1)}, and the study takes "
                f"{self.number_count or 1}: {objectives}, and the constraints that the problem declares."
            )
        return Outcome(values, constraints)

    def _output(self, folder: Path, trial: Trial) -> bytes:
        name = self.setup.results or STDOUT
        if not (path := folder / name).is_file():
            raise Unreadable(f"The simulator ended without writing {name}.")
        _check_not_shared(folder, name)
        if path.stat().st_size > WHOLE_BYTES:
            raise Unreadable(f"{name} {_TOO_LONG}")
        data = path.read_bytes()
        if name != STDOUT and name in self.setup.file_names() and data == self.setup.inputs(trial).get(name):
            raise Unreadable(f"The simulator left {name} as it was given, so that holds no result.")
        return data

    def _numbers(self, data: bytes) -> list[float]:
        start, gap, end = data.partition(GAP)
        if not gap:
            return self.read(_text(data))
        # Of a very long log only the two ends are kept. The result must stand in the last, and fit the first.
        with suppress(Unreadable):
            numbers = self.read(_text(end))
            if repr(numbers) == repr(self.read(_text(start[: start.rfind(b"\n") + 1] + end))):
                return numbers
        raise Unreadable(f"The end of the output does not give the result, and the whole {_TOO_LONG}")
