"""Reads a result by its line and field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from peano_tell._simulator.readers.fields import (
    Unreadable,
    fields_of,
    number_in,
)


@dataclass(frozen=True)
class ByPosition:
    places: tuple[tuple[int | None, int], ...]  # line and field, from 1, or from -1 backwards

    @classmethod
    def of(cls, positions: Sequence[str | int]) -> "ByPosition":
        places = []
        for position in positions:
            if not (found := re.fullmatch(r"(?:(-?[1-9]\d*):)?(-?[1-9]\d*)", str(position).strip())):
                raise ValueError(
                    f"A position is FIELD or LINE:FIELD, counted from 1 or back from -1, not {position!r}."
                )
            places.append((int(found[1]) if found[1] else None, int(found[2])))
        return cls(tuple(places))

    def __call__(self, text: str) -> list[float]:
        lines = [line for line in text.split("\n") if line.strip()]
        return [
            number_in(_nth(fields_of(text if line is None else _nth(lines, line, "line")), field, "field"))
            for line, field in self.places
        ]


def _nth(items: Sequence[str], number: int, what: str) -> str:
    if abs(number) > len(items):
        raise Unreadable(f"The output has no {what} {number}: there are {len(items)}.")
    return items[number - 1 if number > 0 else number]
