"""Reads a result from JSON in the output."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from peano_tell._simulator.readers.fields import (
    TAKE_LAST,
    Unreadable,
    the_only,
)
from peano_tell._tables.json_table import read_json_number, without_repeated_keys


@dataclass(frozen=True)
class ByKey:
    keys: tuple[str, ...]
    last: bool

    def __call__(self, text: str) -> list[float]:
        numbers = []
        try:
            documents = list(_documents(text))
            for key in self.keys:
                items = [item for document in documents for item in _look_up(document, key)]
                if not items:
                    raise Unreadable(f'The output has no JSON with the key "{key}".')
                readings = [
                    [read_json_number(each) for each in (item if isinstance(item, list) else [item])]
                    for item in (items[-1:] if self.last else items)
                ]
                numbers += the_only(readings, f'the key "{key}"', TAKE_LAST)
        except ValueError as error:
            raise Unreadable(f"The JSON output is ambiguous or wrong: {error}") from None
        return numbers


def _documents(text: str) -> Iterator[Any]:
    """The JSON that starts on a line of its own, among whatever else was printed."""
    decoder, end = json.JSONDecoder(object_pairs_hook=without_repeated_keys), 0
    for start in re.finditer(r'^[ \t]*(?=\{\s*"|\[\s*[-\d{\[])', text, re.MULTILINE):
        if start.end() >= end:
            # A slice, because an error would count the lines of the whole log each time.
            line_end = text.find("\n", start.end())
            single = text[start.end() : line_end if line_end >= 0 else None]
            whole = single.count("{") + single.count("[") == single.count("}") + single.count("]")
            with suppress(json.JSONDecodeError, RecursionError):
                document, length = decoder.raw_decode(single if whole else text[start.end() :])
                end = start.end() + length
                yield document


def _look_up(item: Any, path: str) -> list[Any]:
    """What stands at a path such as results.drag or forces.0, in a list of one or none."""
    if isinstance(item, list):
        item = {str(index): each for index, each in enumerate(item)}
    if not isinstance(item, dict):
        return []
    if path in item:
        return [item[path]]
    key, _, rest = path.partition(".")
    return _look_up(item[key], rest) if rest and key in item else []
