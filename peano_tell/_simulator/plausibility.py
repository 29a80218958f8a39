"""Warns of results that were read beyond doubt, and still may not be what the user means."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from peano_tell._history import Evaluation
from peano_tell._history.outcomes import Outcome
from peano_tell._simulator.failures import shortage_in
from peano_tell._simulator.fingerprint import files_in
from peano_tell._simulator.readers.nomad import DECLARE_OUTPUTS
from peano_tell._simulator.setup import Setup
from peano_tell._text.numbers import DECIMAL, parse_number

_SAME_RESULTS = 5
_TAIL_BYTES = 1000
_FEWEST_DIGITS = 3  # a rounder number stands in many a file by chance


class Plausibility:
    """Gives each warning once in a run."""

    def __init__(self, setup: Setup, root: Path, guesses_outputs: bool, warn: Callable[[str], None]) -> None:
        self._setup, self._root, self._guesses_outputs, self._warn = setup, root, guesses_outputs, warn
        self._first: list[Evaluation] = []
        self._named_a_copy = self._named_a_shortage = False

    def update(self, told: Evaluation, outcome: Outcome) -> None:
        if told.failed:
            return
        if self._guesses_outputs and told.constraints:
            self._guesses_outputs = False
            self._warn(
                f"The blackbox prints {1 + len(told.constraints)} outputs, and the study declares no "
                "constraints. The first output is taken as the objective, and each other as a constraint "
                f"that is feasible at or below zero. {DECLARE_OUTPUTS}"
            )
        if len(self._first) < _SAME_RESULTS:
            self._first.append(told)
            results = {(each.value, each.constraints) for each in self._first}
            if len(self._first) == _SAME_RESULTS and len(results) == 1:
                self._warn(
                    f"The first {_SAME_RESULTS} results of this run are all the same. Check that the "
                    "simulator reads the parameters, and prints no old file's number."
                )
        if not self._named_a_shortage and (line := shortage_in(outcome.output)):
            self._named_a_shortage = True
            self._warn(
                f'Trial {told.id} gave {told.value!r}, but its output also says "{line[:100]}". If the '
                "solver did not run, the value is wrong. Let the script exit with an error in that case."
            )
        if not self._named_a_copy and (copy := self._unchanged_copy_with(told)):
            self._named_a_copy = True
            self._warn(
                f"The result of trial {told.id}, {told.value!r}, also stands in {copy}, which was copied and "
                "not written again. If that is an earlier run's output, delete it, and let the script stop "
                "when the solver fails."
            )

    def _unchanged_copy_with(self, told: Evaluation) -> Path | None:
        for source, name in self._copied_numbers.get(told.value, ()):
            with suppress(OSError):
                if (self._root / str(told.id) / name).stat().st_mtime == source.stat().st_mtime:
                    return name
        return None

    @cached_property
    def _copied_numbers(self) -> dict[float | None, list[tuple[Path, Path]]]:
        """Those at the end of each copied file, with its path and its name in a trial's folder."""
        numbers: dict[float | None, list[tuple[Path, Path]]] = {}
        for copy in self._setup.copies:
            for path in filter(Path.is_file, files_in(copy)):
                with suppress(OSError), path.open("rb") as file:
                    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
                    for text in re.findall(DECIMAL, file.read().decode("latin-1")):
                        if len(re.sub(r"[eEdD].*|\D", "", text).strip("0")) >= _FEWEST_DIGITS:
                            place = path, path.relative_to(copy.parent)
                            numbers.setdefault(parse_number(text), []).append(place)
        return numbers
