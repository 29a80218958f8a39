"""The syntax of a NOMAD parameter file, of version 3 or 4: keys, and vectors in their several forms."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from peano_tell._problems.problem import within
from peano_tell._text.decoding import read_text
from peano_tell._text.numbers import parse_number

# Blackboxes print it for "no value", and it stands for "no bound".
_INFINITY = 1e20

_MAX_MEGABYTES = 8
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(#.*)|([()\[\]]|[^\s()\[\]#]+)""")
_RANGE = re.compile(r"(\*|\d{1,9})(?:-(\*|\d{1,9}))?")
_T = TypeVar("_T")


class Entry(NamedTuple):
    place: str  # for messages
    words: list[str]


def _words(line: str) -> list[str]:
    return [found[found.lastindex or 0] for found in _WORD.finditer(line) if not found[3]]


def number(word: str) -> float | None:
    """None where NOMAD takes it as undefined."""
    if (value := math.nan if word == "-" else parse_number(word)) is None:
        raise ValueError(f'"{word[:60]}" is not a number. Write it like 0.5, with blanks between numbers.')
    return value if abs(value) < _INFINITY else None


def failure_in(outputs: Iterable[float]) -> str:
    """The reason, if a blackbox says by these outputs that it has failed."""
    for output in outputs:
        if 0.999999 * _INFINITY <= abs(output) < math.inf:  # single precision may round it down
            return f"The simulator gave {output:g}, which NOMAD's blackboxes print for a failure."
    return ""


def without_brackets(words: list[str]) -> list[str]:
    return words[1:-1] if words and words[0] + words[-1] in ("()", "[]") else words


class ParameterFile:
    """Remembers which keys were asked for, so that the others can be listed."""

    def __init__(self, text: str, folder: Path) -> None:
        self.folder, self.dimension = folder, 0
        self._entries: defaultdict[str, list[Entry]] = defaultdict(list)
        self._used: set[str] = set()
        for count, line in enumerate(text.split("\n"), 1):
            if words := _words(line):
                key = words[0].upper()
                if "\x1b" in key:  # its bracket would hide the real key
                    raise ValueError(f"line {count}: It has a terminal's control code. Delete that code.")
                self._entries[key].append(Entry(f"line {count}, {key[:60]}", words[1:]))

    def all(self, key: str) -> list[Entry]:
        self._used.add(key)
        return self._entries.get(key, [])

    def one(self, key: str) -> Entry | None:
        entries = self.all(key)
        for other in entries:
            if other.words != entries[0].words:
                raise ValueError(f"{other.place}: It is given twice. Keep one.")
        return entries[0] if entries else None

    def single(self, key: str, read: Callable[[str], _T | None]) -> _T | None:
        if (entry := self.one(key)) is None:
            return None
        with within(entry.place):
            if len(entry.words) != 1:
                raise ValueError(f"It takes one value, and has {len(entry.words)}.")
            return read(entry.words[0])

    def pass_over(self, key: str) -> None:
        self._used.discard(key)

    def unused(self) -> list[str]:
        return [key for key in self._entries if key not in self._used]

    def indices(self, word: str) -> range:
        """Of `*`, `3` or `1-4`."""
        if not (found := _RANGE.fullmatch(word)):
            raise ValueError(
                f'"{word[:60]}" is no index, range such as 0-3, or *. Put a vector in parentheses.'
            )
        first = 0 if found[1] == "*" else int(found[1])
        last = self.dimension - 1 if (found[2] or found[1]) == "*" else int(found[2] or found[1])
        if not first <= last < self.dimension:
            raise ValueError(
                f"{word} is not among the variables, which count from 0 to {self.dimension - 1}."
            )
        return range(first, last + 1)

    def is_index(self, word: str) -> bool:
        return _RANGE.fullmatch(word) is not None

    def vectors_in(self, name: str) -> list[list[str]]:
        """Those in a file of numbers."""
        if not (path := self.folder / name.removeprefix("$")).is_file():
            raise ValueError(f'"{name[:100]}" is neither a file, nor a vector such as ( 1 2 ) or * 1.')
        lines = read_text(path, _MAX_MEGABYTES).split("\n")
        words = [word for line in lines for word in _words(line) if word not in "()[]"]
        if not words or len(words) % self.dimension:
            raise ValueError(f"{path} has {len(words)} values, and DIMENSION is {self.dimension}.")
        return [words[start : start + self.dimension] for start in range(0, len(words), self.dimension)]

    def assignments(self, words: list[str]) -> Iterator[tuple[int, str]]:
        """Variables and their words, from `( 1 2 3 )`, `0-2 1`, `* 1` or the name of a file."""
        if len(words) == 1 and len(words[0]) > 1 and words[0][0] == "*":
            words = ["*", words[0][1:]]
        if (inside := without_brackets(words)) is not words or len(words) == 1:
            vector, *others = [inside] if inside is not words else self.vectors_in(words[0])
            if others or len(vector) != self.dimension:
                count = len(vector) * (1 + len(others))
                raise ValueError(f"It has {count} values, and DIMENSION is {self.dimension}.")
            return enumerate(vector)
        if len(words) != 2:
            raise ValueError("Write it on one line, as ( v0 v1 ... ), as * v, or as i-j v.")
        return ((index, words[1]) for index in self.indices(words[0]))

    def vector(
        self, key: str, read: Callable[[str], _T | None], complete: Callable[[list[str]], list[str]] = list
    ) -> list[_T | None]:
        """Later lines change what earlier ones set. `complete` rewrites the short forms that a key has."""
        values: list[_T | None] = [None] * self.dimension
        for entry in self.all(key):
            with within(entry.place):
                for index, word in self.assignments(complete(entry.words)):
                    values[index] = read(word)
        return values
