"""Reads the output of a blackbox that was written for NOMAD."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from peano_tell._problems.nomad_syntax import failure_in
from peano_tell._simulator.readers.fields import (
    Output,
    Span,
    Unreadable,
    is_damaged_number,
    looks_numeric,
    number_in,
    overruled,
    split,
)

DECLARE_OUTPUTS = (
    "Declare the constraints in problem.toml, make the study from NOMAD's parameter file, or pick outputs "
    "with --position."
)


@dataclass(frozen=True)
class NomadLine:
    """The first line holds the outputs. NOMAD 3 also lets them stand on several."""

    count: int | None  # None takes the whole first line, as the objective and then constraints
    places: tuple[int, ...]  # of each objective and constraint
    suffixes: str | None = None
    objective_count: int = 1

    def __call__(self, text: str) -> list[float]:
        output, fields = Output(text, self.suffixes), list[Span]()
        lines = output.lines_from()
        if self.count is None:
            count = max(len(split(next(lines, Span("", 0)))), 1)
            return NomadLine(count, tuple(range(count)), self.suffixes)(text)
        for line in lines:
            cells = split(line)
            if fields and not _are_numbers(cells):
                break
            if len(fields := fields + cells) >= self.count:
                break
        if len(fields) != self.count:
            check_no_failure([number_in(field.text) for field in fields[:1]])
            raise self._miscount(len(fields))
        numbers: list[float] = [output.number(fields[place]) for place in self.places]
        for distance, line in enumerate(islice(lines, 10_000)):
            cells = split(line)
            if self.objective_count > 1 and not distance and len(cells) != self.count and _are_numbers(cells):
                raise self._miscount(self.count + len(cells))
            same_shape = len(cells) == self.count and _are_numbers(cells)
            if same_shape and repr([output.number(cells[place]) for place in self.places]) != repr(numbers):
                raise overruled(line.text, numbers[0])
        return numbers

    def _miscount(self, given: int) -> Unreadable:
        remedy = DECLARE_OUTPUTS if given > (self.count or 0) else "Check that the blackbox prints them all."
        return Unreadable(
            f"The output has {given} value{'s' * (given != 1)}, and the study takes {self.count}. {remedy}"
        )


def _are_numbers(cells: Sequence[Span]) -> bool:
    return all(looks_numeric(cell.text) or is_damaged_number(cell.text) for cell in cells)


def check_no_failure(numbers: list[float]) -> list[float]:
    if reason := failure_in(numbers):
        raise Unreadable(reason)
    return numbers
