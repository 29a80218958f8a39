"""Imports a table into a study, and exports one from it."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from peano_tell._files import StrPath
from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem
from peano_tell._space import Point
from peano_tell._storage import rows
from peano_tell._storage.changes import changing
from peano_tell._study import Study, replica_of
from peano_tell._tables.csv_writer import write_csv
from peano_tell._tables.json_table import read_json, write_json
from peano_tell._tables.layout import read_layout
from peano_tell._tables.nomad_history import looks_like_history, read_history
from peano_tell._tables.objectives import read_value_columns
from peano_tell._tables.record import Record, Table
from peano_tell._tables.table_reader import read_table
from peano_tell._tables.workbook import read_workbook
from peano_tell._text.decoding import as_western, decode, read_bytes

_MAX_MEGABYTES = 256
_JSON_START = re.compile(r'\s*(?:\{\s*["}\']|\[\s*[{\]])')


class ImportOptions(NamedTuple):
    value_columns: Sequence[str] = ()
    sheet: str | None = None
    nomad: bool = False  # the file is NOMAD's history
    skip_outside: bool = False


def _read(path: StrPath, problem: Problem, options: ImportOptions) -> Table:
    chosen = read_value_columns(options.value_columns, problem.objectives)
    data = read_bytes(path, _MAX_MEGABYTES)
    if data.startswith(b"PK\x03\x04"):
        return read_table(read_workbook(data, problem, options.sheet), problem, chosen)
    if options.sheet is not None:
        raise ValueError("It is no .xlsx workbook, so it has no sheets. Drop --sheet.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("It is an old or encrypted workbook. Save it as .xlsx or CSV, and import that.")
    if data.startswith(b"SQLite format 3\0"):
        data = export_table(Study(path), "json")
    # A wrong guess of the code page cannot pass, since names and choices must match the study's.
    text = as_western(decode(data)).rstrip("\x1a\0")
    if _JSON_START.match(text) or str(path).lower().endswith(".json"):
        return read_json(text, problem, chosen)
    if options.nomad or (problem.nomad_outputs and looks_like_history(text, problem)):
        if chosen and len(problem.objectives) > 1:
            raise ValueError("NOMAD's history has no names for its columns. Drop --value-column.")
        return read_history(text, problem)
    try:
        layout = read_layout(text, problem)
    except ValueError as error:
        if looks_like_history(text, problem):
            raise ValueError(
                f"{error} For NOMAD's history with the objectives first, give --format nomad."
            ) from None
        raise
    return read_table(layout, problem, chosen)


def import_table(study: Study, path: StrPath, options: ImportOptions) -> tuple[int, Table]:
    """Add all the file's evaluations that the study lacks, or none. Returns their number, and the table."""
    if study.path.samefile(path):
        raise ValueError(
            f"{path} is a database, and the study itself. Name the file to import after the study."
        )
    try:
        table = _read(path, replica_of(study).problem, options)
        if table.outside and not (table.from_optimizer or options.skip_outside):
            raise ValueError(f"{table.outside[0]} To leave out such points, give --skip-outside.")
        return _add_new(study, table.records), table
    except ValueError as error:
        raise ValueError(f"{path}: {error} Nothing was imported.") from None


def _add_new(study: Study, records: list[Record]) -> int:
    space, added = replica_of(study).problem.space, 0
    with changing(replica_of(study)) as changes:
        ledger = changes.engine.ledger
        # Counted, so that a measurement that was made twice comes in twice, and only twice.
        known = Counter((ledger.points[t.id], Outcome(t.values, t.constraints).key) for t in ledger.history)
        asked = defaultdict[Point, list[int]](list)
        for trial_id in rows.unowned_pending(changes.connection):
            asked[ledger.points[trial_id]].append(trial_id)
        # A file from before a retry still has the failures that were taken back.
        retried = {ledger.points[trial_id] for trial_id in rows.waiting(changes.connection, ledger.pending)}
        for record in records:
            if known[key := (record.point, record.outcome.for_objectives(len(ledger.signs)).key)] > 0:
                known[key] -= 1
                continue
            if record.point in retried and record.outcome.failed:
                continue
            try:
                if waiting := asked.get(record.point):
                    place = waiting.index(record.id) if record.id in waiting else 0
                    changes.tell(waiting.pop(place), record.outcome)
                else:
                    changes.add(space.params_of(record.point), record.outcome, record.id)
            except ValueError as error:
                raise ValueError(f"{record.place}: {error}") from None
            added += 1
    return added


def export_table(study: Study, kind: str) -> bytes:
    """The evaluations in the order told, as "csv" or "json"."""
    ledger, notes = replica_of(study).current().ledger, study.notes
    records = [
        Record("", t.id, ledger.points[t.id], Outcome(t.values, t.constraints, *notes.get(t.id, ("", ""))))
        for t in ledger.history
    ]
    front = {told.id for told in ledger.pareto_front()} if len(ledger.signs) > 1 else None
    return (write_json if kind == "json" else write_csv)(replica_of(study).problem, records, front)
