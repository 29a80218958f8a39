"""Keeps the results of a study in one unit. Some programs print 950 N here, and 1.2 kN there."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from peano_tell._simulator.readers.fields import Quantity, Unreadable

_DURATION = re.compile(r"[num\xb5\u03bc]?s|(?:milli|micro)?sec(?:ond)?s?|min(?:ute)?s?|h|hrs?|hours?|days?")
_PREFIXED = re.compile(
    r"(?:[KMGT]i|[fpnu\xb5\u03bcmckKMGT])?(N|Nm|Pa|bar|J|Wh?|eV|V|A|F|H|S|T|Hz|m|g|[lL]|B|[Oo]hms?|\u03a9)"
)


def _dimension(unit: str) -> str | None:
    if _DURATION.fullmatch(unit):
        return "s"
    return found[1] if (found := _PREFIXED.fullmatch(unit)) else None


def check_units(numbers: Sequence[float], record: Path) -> None:
    """`record` is a file to which every worker adds the units that it is the first to see."""
    for place, number in enumerate(numbers):
        if not isinstance(number, Quantity) or (dimension := _dimension(number.unit)) is None:
            continue
        key, unit = f"{place} {dimension} ", re.sub(r"(?<=\w{3})s\Z", "", number.unit)
        if (first := _first_unit(record, key)) is None:
            with suppress(OSError), record.open("a", encoding="utf-8") as file:
                file.write(f"{key}{unit}\n")
            first = _first_unit(record, key)
        if first not in (None, unit):
            raise Unreadable(
                f"The output gives {number!r} in {number.unit}, but an earlier trial's was in {first}. "
                f"Print {first} in every trial, and retry this one."
            )


def _first_unit(record: Path, key: str) -> str | None:
    with suppress(OSError):
        lines = record.read_text("utf-8", "replace").splitlines()
        return next((line.removeprefix(key) for line in lines if line.startswith(key)), None)
    return None
