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
        if old.starts[-1] in new.starts or _has_one_turn_more(new.starts, old.starts):
            raise Unreadable(
                f"The output is ambiguous: its last iteration gives {new.name}, but not {old.name}. "
                "Print all the values in each iteration, or use one --pattern with a group for each."
            )


def _has_one_turn_more(new: Sequence[int], old: Sequence[int]) -> bool:
    """Whether the two alternate until the last. A single `old` before the others may be a constant."""
    if len(new) != len(old) + 1:
        return False
    first, second = (new, old) if new[0] < old[0] else (old, new)
    turns = [start for pair in zip(first, second, strict=False) for start in pair]
    return turns == sorted(turns) and (first is new or len(old) > 1)


def has_settled(matches: Sequence[_Match], read: Callable[[_Match], object]) -> bool:
    with suppress(Unreadable, ValueError):
        return len(matches) > 1 and read(matches[-2]) == read(matches[-1])
    return False
