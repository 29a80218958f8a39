"""Reads a result from JSON in the output."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from peano_tell._simulator.readers.fields import (
    TAKE_LAST,
    Output,
    Unreadable,
    labelled,
    number_in,
    overruled,
    repeats,
    the_only,
)
from peano_tell._simulator.readers.iterations import Series, check_same_iteration, has_settled
from peano_tell._tables.json_table import read_json_number, without_repeated_keys

_START = re.compile(r'^[ \t]*(?=\{\s*"|\[\s*[-\d{\[])', re.MULTILINE)
_ITEM_WIDTH = 60  # of a number in a list, with its indentation


class _Document(NamedTuple):
    content: Any
    start: int
    end: int


@dataclass(frozen=True)
class ByKey:
    keys: tuple[str, ...]
    last: bool
    suffixes: str | None = None
    objective_count: int = 1

    def __call__(self, text: str) -> list[float]:
        output = Output(text, self.suffixes)
        numbers, series = list[float](), list[Series]()
        try:
            documents = list(_documents(output.text))
            for key in self.keys:
                found = [(item, each) for each in documents for item in _look_up(each.content, key)]
                if not found:
                    raise Unreadable(f'The output has no JSON with the key "{key}".')
                readings = [self._numbers(item) for item, _ in (found[-1:] if self.last else found)]
                reading = the_only(readings, f'the key "{key}"', TAKE_LAST)
                self._check_length(key, len(reading), len(numbers))
                if reading:
                    later = [each for each in documents if each.start >= found[-1][1].start]
                    _check_later_text(output, key, later, reading)
                numbers += [labelled(number, *key.split("."), key) for number in reading]
                if self.last and self.objective_count > 1:
                    settled = has_settled([item for item, _ in found], self._numbers)
                    series.append(Series(f'the key "{key}"', [each.start for _, each in found], settled))
        except ValueError as error:
            raise Unreadable(f"The JSON output is ambiguous or wrong: {error}") from None
        check_same_iteration(series)
        return numbers

    def _check_length(self, key: str, length: int, place: int) -> None:
        """A list holds all the objectives or none of them, unless it is the whole result."""
        count = self.objective_count
        if len(self.keys) == 1 or place >= count or length == 1 or (place, length) == (0, count):
            return
        wanted = "the objective is one" if count == 1 else f"it must give one objective, or all {count}"
        raise Unreadable(f'The key "{key}" has {length} numbers, and {wanted}.')

    def _numbers(self, item: Any) -> list[float]:
        return [
            number_in(each.strip(), self.suffixes) if isinstance(each, str) else read_json_number(each)
            for each in (item if isinstance(item, list) else [item])
        ]


def _documents(text: str) -> Iterator[_Document]:
    """The JSON that starts on a line of its own, among whatever else was printed."""
    decoder, end, is_open = json.JSONDecoder(object_pairs_hook=without_repeated_keys), 0, False
    for found in _START.finditer(text):
        start = found.end()
        # The entries of a document that was cut short, or is not valid, are no documents themselves.
        if start < end or (is_open and text[max(start - 200, 0) : start].rstrip().endswith(("[", ",", '":'))):
            continue
        # A slice, because an error would count the lines of the whole log each time.
        line_end = text.find("\n", start)
        single = text[start : line_end if line_end >= 0 else None]
        whole = single.count("{") + single.count("[") == single.count("}") + single.count("]")
        try:
            content, length = decoder.raw_decode(single if whole else text[start:])
        except (json.JSONDecodeError, RecursionError):
            is_open = is_open or not whole
        else:
            end, is_open = start + length, False
            yield _Document(content, start, end)


def _check_later_text(
    output: Output, key: str, documents: Sequence[_Document], numbers: Sequence[float]
) -> None:
    """The key may come again in what is not valid JSON, as with a bare nan, or a line that was cut short."""
    name = next((part for part in reversed(key.split(".")) if not part.isdigit()), None)
    if name is None:
        return
    index = key.rpartition(f"{name}.")[2]
    skipped = int(index) if index.isdecimal() else 0
    mention = re.compile(rf"""["']{re.escape(name)}["']\s*:\s*(?:\[\s*)?""")
    ends = [*(each.start for each in documents[1:]), len(output.text)]
    for document, end in zip(documents, ends, strict=True):
        for later in mention.finditer(output.text, document.end, end):
            rest = output.text[later.end() : later.end() + _ITEM_WIDTH * (skipped + len(numbers))]
            items = rest.partition("]")[0].split(",")[skipped : skipped + len(numbers)]
            for item, number in zip_longest(items, numbers):
                if not repeats(item or "", number):
                    raise overruled(output.line_at(later.start()).text, number)


def _look_up(item: Any, path: str) -> list[Any]:
    """What stands at a path such as results.drag or forces.0, in a list of one or none."""
    if isinstance(item, list):
        item = {str(index): each for index, each in enumerate(item)}
    if not isinstance(item, dict):
        return []
    if path in item:
        return [item[path]]
    key, _, rest = path.partition(".")
    if key in item and item[key] is None:  # all that lies below it is missing
        return [None]
    return _look_up(item[key], rest) if rest and key in item else []
