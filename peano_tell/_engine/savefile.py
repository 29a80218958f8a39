"""A run's document as a JSON file with a checksum."""

import hashlib
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from peano_tell._engine.document import FORMAT, VERSION
from peano_tell._files import StrPath, write_atomically


def _checksum(document: dict[str, Any]) -> str:
    """Of the content rather than the bytes, so that other line ends or indentation do no harm."""
    return hashlib.sha256(json.dumps(document, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def write_option(option: Any) -> Any:
    """A Choice's option as JSON. What JSON would change comes as an object that names the type."""
    if type(option) is float and not math.isfinite(option):
        return {"float": repr(option)}
    if option is None or type(option) in (bool, int, float, str):
        return option
    if type(option) in (list, tuple):
        return {type(option).__name__: [write_option(item) for item in option]}
    if type(option) is dict:
        return {"dict": [[write_option(key), write_option(item)] for key, item in option.items()]}
    raise TypeError(
        f"The choice {option!r} cannot be saved: use strings, numbers, booleans, None, or tuples, lists "
        "and dicts of those. Choose a name, and look the object up by it."
    )


def read_option(entry: Any) -> Any:
    match entry:
        case {"float": text}:
            return float(text)
        case {"list": items}:
            return [read_option(item) for item in items]
        case {"tuple": items}:
            return tuple(read_option(item) for item in items)
        case {"dict": pairs}:
            return {read_option(key): read_option(item) for key, item in pairs}
    return entry


def convert_options(space: list[dict[str, Any]], convert: Any) -> list[dict[str, Any]]:
    """The entries with each option converted, in their choices and in their conditions."""

    def condition(when: Any) -> Any:
        if isinstance(when, dict):
            return {name: [convert(value) for value in values] for name, values in when.items()}
        return [condition(clause) for clause in when]

    return [
        entry
        | ({"choices": [convert(option) for option in entry["choices"]]} if "choices" in entry else {})
        | ({"when": condition(entry["when"])} if "when" in entry else {})
        for entry in space
    ]


def check_constraints_are_text(constraints: Iterable[object]) -> None:
    for constraint in constraints:
        if not isinstance(constraint, str):
            raise TypeError(
                f"The parameter constraint {getattr(constraint, '__name__', constraint)} is a function, "
                "which a file cannot hold. Write it as text, such as 'a + b <= 1', or pickle an Optimizer."
            )


def save_document(document: dict[str, Any], path: StrPath) -> None:
    check_constraints_are_text(document["parameter_constraints"])
    document = document | {"space": convert_options(document["space"], write_option)}
    document["checksum"] = _checksum(document)
    write_atomically(path, (json.dumps(document, allow_nan=False) + "\n").encode())


def load_document(path: StrPath) -> dict[str, Any]:
    remedy = "Load a file that Optimizer.save wrote, or restore it from a backup."
    with Path(path).open("rb") as file:
        start = file.read(1024)  # a large foreign file is refused unread
        try:
            document = json.loads(start + file.read()) if b"{" in start else None
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path} is damaged or not a saved run: {error}. {remedy}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is damaged or not a saved run. {remedy}")
    if isinstance(document.get("version"), int) and document["version"] > VERSION:
        return document  # its reader says to upgrade
    if document.pop("checksum", None) != _checksum(document):
        raise ValueError(f"{path} is damaged or was edited: its checksum does not match. {remedy}")
    return document | {"space": convert_options(document["space"], read_option)}
