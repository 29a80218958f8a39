"""Finished rows on disk, one file per optimizer and one line per row, so that a run resumes."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import nevergrad

import peano_tell
import peano_tell_nevergrad

from .plans import Case

OURS = ("PeanoTell", "PeanoGAP1", "PeanoGAP2", "PeanoMGA")
PEERS = ("NGOpt", "NgIohTuned", "CMA", "TwoPointsDE", "OnePlusOne", "RandomSearch")
_SOURCES = (Path(peano_tell.__file__).parent / "_search", Path(peano_tell_nevergrad.__file__).parent)


def _version(optimizer: str) -> str:
    """Rows are kept for as long as this stays the same."""
    if optimizer not in OURS:
        return str(nevergrad.__version__)
    files = [file for folder in _SOURCES for file in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:10]


def _read(path: Path) -> dict[str, dict[str, Any]]:
    rows = {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            row = json.loads(line)
        except ValueError:  # cut short by an interruption
            continue
        rows[row["case"]] = row
    return rows


def rows_of(optimizer: str, cases: Iterable[Case], folder: Path) -> list[dict[str, Any]]:
    """A row for each case. Those that are missing, or had an error, are run."""
    path = folder / "rows" / f"{optimizer}-{_version(optimizer)}.jsonl"
    path.parent.mkdir(parents=True, exist_ok=True)
    known = _read(path)
    rows = []
    for case in cases:
        if case.key not in known or known[case.key]["error"]:
            known[case.key] = case.run(optimizer)
            with path.open("a") as file:
                file.write("\n" + json.dumps(known[case.key]))
        rows.append(known[case.key])
    return rows
