"""Imports a table into a study, and exports one from it."""

import re
from collections import Counter

from peano_tell._files import StrPath
from peano_tell._history.outcomes import Outcome
from peano_tell._storage import rows
from peano_tell._storage.changes import changing
from peano_tell._study import Study, replica_of
from peano_tell._tables.csv_reader import read_csv
from peano_tell._tables.csv_writer import write_csv
from peano_tell._tables.json_table import read_json, write_json
from peano_tell._tables.record import Record
from peano_tell._text.decoding import as_western, decode, read_bytes

_MAX_MEGABYTES = 256
_JSON_START = re.compile(r'\s*(?:\{\s*["}\']|\[\s*[{\]])')
_NOT_TEXT = {b"PK\x03\x04": "a workbook", b"\xd0\xcf\x11\xe0": "a workbook", b"SQLi": "a database"}


def import_table(study: Study, path: StrPath, value_column: str | None = None) -> tuple[int, int]:
    """Add all the file's evaluations that the study lacks, or none. Returns how many were new and known."""
    problem, data = replica_of(study).problem, read_bytes(path, _MAX_MEGABYTES)
    if data[:4] in _NOT_TEXT and b"\0" in data[:100]:
        raise ValueError(f"{path} is {_NOT_TEXT[data[:4]]}. Save or export it as CSV, and import that.")
    # A wrong guess of the code page cannot pass, since names and choices must match the study's.
    text = as_western(decode(data)).rstrip("\x1a\0")
    is_json = _JSON_START.match(text) or str(path).lower().endswith(".json")
    try:
        records = read_json(text, problem) if is_json else read_csv(text, problem, value_column)
        added = _add_new(study, records)
    except ValueError as error:
        raise ValueError(f"{path}: {error} Nothing was imported.") from None
    return added, len(records) - added


def _add_new(study: Study, records: list[Record]) -> int:
    space, added = replica_of(study).problem.space, 0
    with changing(replica_of(study)) as changes:
        ledger = changes.engine.ledger
        # Counted, so that a measurement that was made twice comes in twice, and only twice.
        known = Counter((ledger.points[t.id], Outcome(t.value, t.constraints).key) for t in ledger.history)
        asked = {ledger.points[trial_id]: trial_id for trial_id in rows.unowned_pending(changes.connection)}
        for record in records:
            if known[key := (record.point, record.outcome.key)] > 0:
                known[key] -= 1
                continue
            try:
                if record.point in asked:
                    changes.tell(asked.pop(record.point), record.outcome)
                else:
                    changes.add(space.values_of(record.point), record.outcome, record.id)
            except ValueError as error:
                raise ValueError(f"{record.place}: {error}") from None
            added += 1
    return added


def export_table(study: Study, kind: str) -> bytes:
    """The evaluations in the order told, as "csv" or "json"."""
    ledger, notes = replica_of(study).current().ledger, study.notes
    records = [
        Record("", t.id, ledger.points[t.id], Outcome(t.value, t.constraints, *notes.get(t.id, ("", ""))))
        for t in ledger.history
    ]
    return (write_json if kind == "json" else write_csv)(replica_of(study).problem, records)
