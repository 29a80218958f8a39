"""A search's state as text, so that a loaded run goes on exactly as the saved one would have.

The text is JSON, and can build only the classes marked here. It is a cache: one with another version is
refused, and the optimizer then rebuilds the search from its history.
"""

import base64
import json
from typing import Any, ClassVar

import numpy as np

# Raise it when a part gains, loses or reinterprets an attribute. A test holds this version's attributes.
VERSION = 3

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


def take_snapshot(search: object, space: object) -> str:
    numbers: dict[int, int] = {}  # of the parts written so far, since parts share others

    def encode(item: Any) -> Any:
        if item is space:
            return {"$": "space"}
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

    return f"{VERSION} {json.dumps(search, default=encode, separators=(',', ':'))}"


def restore_snapshot(snapshot: str, space: object) -> Any:
    """The search, or None if the snapshot has another version."""
    version, _, text = snapshot.partition(" ")
    if version != str(VERSION):
        return None
    parts: dict[int, Any] = {}

    def decode(item: dict[str, Any]) -> Any:
        match item.get("$"):
            case None:
                return item
            case "space":
                return space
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

    return json.loads(text, object_hook=decode)
