"""Warns of results that were read beyond doubt, and still may not be what the user means."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path

from peano_tell._history import Evaluation
from peano_tell._history.outcomes import Outcome
from peano_tell._simulator.failures import shortage_in
from peano_tell._simulator.fingerprint import Glance, files_in, glance, was_rewritten
from peano_tell._simulator.readers.nomad import DECLARE_OUTPUTS
from peano_tell._simulator.setup import Setup
from peano_tell._text.numbers import DECIMAL, parse_number

_SAME_RESULTS = 5
_LOOKS_AT_SHARED_FILES = 20
_TAIL_BYTES = 1000
_FEWEST_DIGITS = 3  # a rounder number stands in many a file by chance
# What a shell prints when a command dies, before it goes on with the next.
_CRASH = re.compile(
    r"^(?:.*: line \d+: +\d+ )?(?:Killed|Segmentation fault|Aborted|Bus error|Floating point exception)\b.*",
    re.MULTILINE,
)


class Plausibility:
    """Gives each warning once in a run. Create it before the first trial starts."""

    def __init__(
        self,
        setup: Setup,
        root: Path,
        objectives: Sequence[str],
        guesses_outputs: bool,
        is_parallel: bool,
        warn: Callable[[str], None],
    ) -> None:
        self._root, self._objectives, self._warn = root, objectives, warn
        self._results: list[Evaluation] = []
        self._old_numbers = _last_numbers([*setup.copies, *setup.links])
        folders = (word for word in setup.arguments[1:] if os.path.isabs(word) and os.path.isdir(word))
        shared = [*setup.links, *map(Path, folders)] if is_parallel else []
        # The folder of the study changes in any case.
        self._shared = [path for path in shared if not root.is_relative_to(path.resolve())]
        self._glances = self._glance_at_shared()
        self._checks = [self._all_the_same, self._after_trouble, self._from_an_input, self._shared_output]
        self._checks += [self._undeclared_outputs] * guesses_outputs
        self._checks += [self._one_stays_the_same, self._two_are_equal] * (len(objectives) > 1)

    def update(self, told: Evaluation, outcome: Outcome) -> None:
        if told.failed:
            return
        self._results.append(told)
        for check in list(self._checks):
            if warning := check(told, outcome.output):
                self._checks.remove(check)
                self._warn(warning)

    def _undeclared_outputs(self, told: Evaluation, output: str) -> str | None:
        if not told.constraints:
            return None
        return (
            f"The blackbox prints {1 + len(told.constraints)} outputs, and the study declares no "
            "constraints. The first output is taken as the objective, and each other as a constraint "
            f"that is feasible at or below zero. {DECLARE_OUTPUTS}"
        )

    def _all_the_same(self, told: Evaluation, output: str) -> str | None:
        if len(self._results) != _SAME_RESULTS:
            return None
        if any((each.values, each.constraints) != (told.values, told.constraints) for each in self._results):
            return None
        return (
            f"The first {_SAME_RESULTS} results of this run are all the same. Check that the simulator "
            "reads the parameters, and prints no old file's number."
        )

    def _first_values(self) -> dict[str, tuple[float, ...]]:
        """Of each objective, at the one moment when they are judged, and unless all results are the same."""
        if len(self._results) != _SAME_RESULTS or self._all_the_same(self._results[-1], ""):
            return {}
        columns = zip(*(each.values for each in self._results), strict=True)
        return dict(zip(self._objectives, columns, strict=True))

    def _one_stays_the_same(self, told: Evaluation, output: str) -> str | None:
        for name, values in self._first_values().items():
            if len(set(values)) == 1:
                return (
                    f"The objective {name} is {values[0]!r} in each of the first {_SAME_RESULTS} results of "
                    "this run. Check that it is read from the right place, and not from an old file."
                )
        return None

    def _two_are_equal(self, told: Evaluation, output: str) -> str | None:
        for (name, values), (other, others) in combinations(self._first_values().items(), 2):
            if values == others:
                return (
                    f"The objectives {name} and {other} are equal in each of the first {_SAME_RESULTS} "
                    "results of this run. Check that each is read from its own place."
                )
        return None

    def _after_trouble(self, told: Evaluation, output: str) -> str | None:
        if not (line := crash[0] if (crash := _CRASH.search(output)) else shortage_in(output)):
            return None
        values = ", ".join(map(repr, told.values))
        return (
            f'Trial {told.id} gave {values}, but its output also says "{line[:100]}". If the solver '
            "did not finish, the value is wrong. Let the script exit with an error in that case."
        )

    def _from_an_input(self, told: Evaluation, output: str) -> str | None:
        found = ((value, *place) for value in told.values for place in self._old_numbers.get(value, ()))
        for value, name, written in found:
            with suppress(OSError):
                if (self._root / str(told.id) / name).stat().st_mtime == written:
                    return (
                        f"The result of trial {told.id}, {value!r}, also stands in {name}, which the "
                        "trial did not write. If that is an earlier run's output, delete it, and let the "
                        "script stop when the solver fails."
                    )
        return None

    def _shared_output(self, told: Evaluation, output: str) -> str | None:
        if len(self._results) > _LOOKS_AT_SHARED_FILES:
            return None
        for path, before in self._glances.items():
            if path.exists() and was_rewritten(path, before):
                return (
                    f"{path} was rewritten, and all workers share it, so a trial may get another's result. "
                    "If the simulator writes to it, pass it with --copy."
                )
        self._glances = self._glance_at_shared()
        return None

    def _glance_at_shared(self) -> dict[Path, Glance]:
        return {path: glance(path) for top in self._shared for path in files_in(top) if path.is_file()}


def _last_numbers(inputs: Iterable[Path]) -> dict[float | None, list[tuple[Path, float]]]:
    """Those at the end of each file, with the file's name in a trial's folder and its date."""
    numbers: dict[float | None, list[tuple[Path, float]]] = {}
    for top in inputs:
        for path in filter(Path.is_file, files_in(top)):
            with suppress(OSError), path.open("rb") as file:
                place = path.relative_to(top.parent), path.stat().st_mtime
                file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
                for text in re.findall(DECIMAL, file.read().decode("latin-1")):
                    if len(re.sub(r"[eEdD].*|\D", "", text).strip("0")) >= _FEWEST_DIGITS:
                        numbers.setdefault(parse_number(text), []).append(place)
    return numbers
