"""Checks that the values which --last takes belong to the same iteration of the solver."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import permutations
from typing import NamedTuple, TypeVar

from peano_tell._simulator.readers.fields import Unreadable

_Match = TypeVar("_Match")


class Series(NamedTuple):
    """All that a pattern, a column or a key matches, of which --last takes the last."""

    name: str  # for a message
    starts: Sequence[int]  # of the lines, tables or documents
    has_settled: bool  # whether the last match only repeats the one before it


def check_same_iteration(series: Sequence[Series]) -> None:
    """If the last iteration lacks a value, that of the iteration before must not stand in for it."""
    for new, old in permutations(series, 2):
        if new.has_settled or new.starts[-1] <= old.starts[-1]:
            continue
        merged = sorted([*((start, 0) for start in new.starts), *((start, 1) for start in old.starts)])
        turns = [whose for _, whose in merged]
        alternate = turns == [0, 1] * len(old.starts) + [0] or (
            len(old.starts) > 1 and turns == [1, 0] * len(old.starts) + [0]
        )
        if alternate or old.starts[-1] in new.starts:
            raise Unreadable(
                f"The output is ambiguous: its last iteration gives {new.name}, but not {old.name}. "
                "Print all the values in each iteration, or use one --pattern with a group for each."
            )


def has_settled(matches: Sequence[_Match], read: Callable[[_Match], object]) -> bool:
    with suppress(Unreadable, ValueError):
        return len(matches) > 1 and read(matches[-2]) == read(matches[-1])
    return False
