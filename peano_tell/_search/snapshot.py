"""A search's state as text, so that a loaded run goes on exactly as the saved one would have.

The text is JSON, and can build only the classes marked here. It is a cache: one from another release is
refused, and the optimizer then rebuilds the search from its history.
"""

import base64
import json
import zlib
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from peano_tell._search.protocol import Cube, Search
from peano_tell._version import __version__

_CLASSES: dict[str, type["Stateful"]] = {}


class Stateful:
    """A part of a search. Its attributes are JSON values, dicts, arrays, generators and other parts.

    Tuples come back as lists. Attributes named in `derived` are left out, and `derive` makes them again.
    """

    derived: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        _CLASSES[cls.__name__] = cls

    def derive(self) -> None:
        """Set the attributes named in `derived`."""


@cache
def _release() -> str:
    """Changes with the search's source, so no change of its state can meet an older snapshot."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return f"{__version__}+{zlib.crc32(b''.join(source.read_bytes() for source in sources)):08x}"


def take_snapshot(search: Search, cube: Cube) -> str:
    numbers: dict[int, int] = {}  # of the parts written so far, since parts share others

    def encode(item: Any) -> Any:
        if item is cube:
            return {"$": "cube"}
        if id(item) in numbers:
            return {"$": "shared", "number": numbers[id(item)]}
        if isinstance(item, np.ndarray):
            data = base64.b64encode(item.tobytes()).decode()
            return {"$": "array", "type": item.dtype.str, "shape": item.shape, "data": data}
        if isinstance(item, np.generic):
            return item.item()
        numbers[id(item)] = len(numbers)
        if isinstance(item, np.random.Generator):
            return {"$": "generator", "number": numbers[id(item)], "state": item.bit_generator.state}
        state = {
            # JSON would turn integer keys into strings.
            name: {"$": "dict", "keys": list(value), "values": list(value.values())}
            if isinstance(value, dict)
            else value
            for name, value in vars(item).items()
            if name not in item.derived
        }
        return {"$": type(item).__name__, "number": numbers[id(item)], "state": state}

    return f"{_release()} {json.dumps(search, default=encode, separators=(',', ':'))}"


def restore_snapshot(snapshot: str, cube: Cube) -> Search | None:
    """The search, or None if another release took the snapshot."""
    release, _, text = snapshot.partition(" ")
    if release != _release():
        return None
    parts: dict[int, Any] = {}

    def decode(item: dict[str, Any]) -> Any:
        match item.get("$"):
            case None:
                return item
            case "cube":
                return cube
            case "shared":
                return parts[item["number"]]
            case "dict":
                return dict(zip(item["keys"], item["values"], strict=True))
            case "array":
                return (
                    np.frombuffer(base64.b64decode(item["data"]), item["type"]).reshape(item["shape"]).copy()
                )
            case "generator":
                part: Any = np.random.default_rng(0)
                part.bit_generator.state = item["state"]
            case name:
                part = object.__new__(_CLASSES[name])
                vars(part).update(item["state"])
                part.derive()
        parts[item["number"]] = part
        return part

    search: Search = json.loads(text, object_hook=decode)
    return search
