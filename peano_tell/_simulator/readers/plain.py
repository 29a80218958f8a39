"""Reads a result that stands by itself in the output."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from peano_tell._problems.problem import other_names
from peano_tell._simulator.readers.fields import (
    Unreadable,
    fields_of,
    looks_numeric,
    number_in,
    the_only,
)
from peano_tell._text.numbers import OVERFLOW, is_overflow

_SAY_WHERE = "Say where the result is with --pattern, --position or --json-key."


@dataclass(frozen=True)
class Plain:
    """Lines that hold nothing but numbers, or lines such as `value = 1.5` with the study's names."""

    objective_names: frozenset[str]
    constraints: tuple[str, ...]

    @classmethod
    def of(cls, objective: str, constraints: tuple[str, ...], parameters: Sequence[str]) -> "Plain":
        others = {name.casefold() for name in (*parameters, *constraints)}
        return cls(
            frozenset({objective.casefold(), *set(other_names(objective, parameters)) - others}), constraints
        )

    def __call__(self, text: str) -> list[float]:
        bare: list[float] = []
        labelled: dict[str, list[str]] = {}
        for line in text.split("\n"):
            if line.lstrip()[:1] in "+-.0123456789nNiI" and all(
                map(looks_numeric, fields := fields_of(line))
            ):
                bare += map(number_in, fields)
            elif found := re.fullmatch(r"([^=:]{1,100})[=:]\s*(\S+)\s*", line):
                labelled.setdefault(found[1].strip().casefold(), []).append(found[2])
        wanted = 1 + len(self.constraints)
        if len(bare) > wanted:
            shown = ", ".join(map(repr, bare[:4])) + (", ..." if len(bare) > 4 else "")
            raise Unreadable(
                f"The output is ambiguous: it has {len(bare)} numbers ({shown}), and the study "
                f"takes {wanted}. {_SAY_WHERE}"
            )
        readings = [reading for reading in (bare, self._named(labelled)) if reading]
        if not readings:
            if any(map(is_overflow, text.split("\n"))):
                raise Unreadable(f"The output has no number on a line of its own, only {OVERFLOW}.")
            several = sum(map(looks_numeric, fields_of(text[:100_000]))) > wanted
            cause = "is ambiguous: it has several numbers, but none" if several else "has no number"
            raise Unreadable(f"The output {cause} on a line of its own. {_SAY_WHERE}")
        return the_only(readings, "the result", _SAY_WHERE)

    def _named(self, labelled: dict[str, list[str]]) -> list[float]:
        numbers = []
        for names in (sorted(self.objective_names), *([name.casefold()] for name in self.constraints)):
            fields = [
                f for name in names for f in labelled.get(name, ()) if looks_numeric(f) or is_overflow(f)
            ]
            if not fields:
                return []
            numbers += the_only([[number_in(field)] for field in fields], "the result", _SAY_WHERE)
        return numbers
