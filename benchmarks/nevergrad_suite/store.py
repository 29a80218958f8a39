"""Finished rows on disk, one file per optimizer and one line per row, so that a run resumes."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import nevergrad

import peano_tell
import peano_tell_nevergrad

from ..compare.methods import source_hash
from .plans import Case

OURS = ("PeanoTell", "PeanoGAP1", "PeanoGAP2", "PeanoMGA")
PEERS = ("NGOpt", "NgIohTuned", "CMA", "TwoPointsDE", "OnePlusOne", "RandomSearch")
_FOLDERS = (Path(peano_tell.__file__).parent, Path(peano_tell_nevergrad.__file__).parent)
# Our rows are kept while this source stays the same, and the peers' while Nevergrad's version does.
_OUR_VERSION = source_hash([file for folder in _FOLDERS for file in sorted(folder.rglob("*.py"))])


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
    version = _OUR_VERSION if optimizer in OURS else nevergrad.__version__
    path = folder / "rows" / f"{optimizer}-{version}.jsonl"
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
