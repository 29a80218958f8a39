"""Reads and writes the study file's tables."""

import json
import math
import os
import zlib
from collections.abc import Iterable, Mapping
from sqlite3 import Connection, DatabaseError
from typing import NamedTuple

from peano_tell._history import Evaluation
from peano_tell._problems.problem import Problem
from peano_tell._space import Point
from peano_tell._storage.database import VERSION, require_version

_COUNTS_DISAGREE = """SELECT
    (SELECT count(*) FROM trials) != total(kind IN ('ask', 'reserve', 'add'))
    OR (SELECT total(state != 'pending') FROM trials) != total(kind IN ('tell', 'add', 'cancel'))
        - total(kind = 'retry')
FROM events"""
_TOLD = ("complete", "failed")
_ANY_STATE = (*_TOLD, "pending", "cancelled")
_STATES_AFTER = {
    "ask": _ANY_STATE,
    "reserve": _ANY_STATE,
    "tell": _TOLD,
    "add": _TOLD,
    "cancel": ("cancelled",),
    "retry": _ANY_STATE,
}
WAITING = "waiting"  # the owner of a pending trial that the next ask or run is to take


class StoredTrial(NamedTuple):
    id: int
    state: str
    point: Point
    values: tuple[float, ...]
    constraints: tuple[float, ...]
    nodes_filled: int


Event = tuple[str, StoredTrial]  # the kind of call that changed the study, and its trial as it is now


class Cache(NamedTuple):
    event: int  # the last one that the search has seen
    search: str


def _checksum(*cells: object) -> int:
    # SQLite checks the structure of its pages, but not the cells in them.
    return zlib.crc32(ascii(cells).encode())


def _write_values(values: tuple[float, ...]) -> float | str | None:
    """One value as a number, with NULL for NaN. Several as a JSON list."""
    if len(values) > 1:
        return json.dumps(values)
    return None if math.isnan(values[0]) else values[0]


def _read_values(cell: float | str | None) -> tuple[float, ...]:
    return tuple(json.loads(cell)) if isinstance(cell, str) else (math.nan if cell is None else cell,)


def write_problem(connection: Connection, problem: Problem) -> None:
    if len(problem.objectives) > 1:
        require_version(connection, VERSION)
    cells = os.urandom(8).hex(), json.dumps(problem.as_json())
    connection.execute("INSERT INTO study VALUES (?, ?, ?)", (*cells, _checksum(*cells)))


def read_problem(connection: Connection) -> tuple[str, Problem]:
    """The study's uid and its problem, after a check of the whole file's structure."""
    if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise DatabaseError(verdict.splitlines()[-1])
    row = connection.execute("SELECT uid, problem, checksum FROM study").fetchone()
    if row is None or row[2] != _checksum(*row[:2]):
        raise DatabaseError("its problem does not match its checksum")
    if connection.execute(_COUNTS_DISAGREE).fetchone()[0]:
        raise DatabaseError("its trials and its events disagree")
    return row[0], Problem.from_json(json.loads(row[1]))


def revision(connection: Connection) -> int:
    """A number that `revise` changes."""
    number: int = connection.execute("SELECT checksum FROM study").fetchone()[0]
    return number


def revise(
    connection: Connection, uid: str, problem: Problem, constraints: Mapping[int, tuple[float, ...]]
) -> None:
    """Replace the problem, and the constraints of these told trials."""
    text = json.dumps(problem.as_json() | {"revision": os.urandom(8).hex()})
    connection.execute("UPDATE study SET problem = ?, checksum = ?", (text, _checksum(uid, text)))
    for trial, margins in constraints.items():
        query = "SELECT id, state, point, value, ?, nodes_filled FROM trials WHERE id = ?"
        cells = connection.execute(query, (json.dumps(margins), trial)).fetchone()
        update = "UPDATE trials SET constraints = ?, checksum = ? WHERE id = ?"
        connection.execute(update, (cells[4], _checksum(*cells), trial))
    connection.execute("DELETE FROM cache")


def write_event(
    connection: Connection, kind: str, trial: int, point: Point, told: Evaluation | None, owner: str | None
) -> None:
    cells: tuple[object, ...]
    if told is None:
        state = "cancelled" if kind == "cancel" else "pending"
        cells = (trial, state, json.dumps(point), None, "[]", 0)
    else:
        value = _write_values(told.values)
        state = "failed" if told.failed else "complete"
        cells = (trial, state, json.dumps(point), value, json.dumps(told.constraints), told.nodes_filled)
    row = (*cells, _checksum(*cells), owner)
    connection.execute("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
    connection.execute("INSERT INTO events (kind, trial) VALUES (?, ?)", (kind, trial))


def last_event(connection: Connection) -> int:
    number: int = connection.execute("SELECT coalesce(max(number), 0) FROM events").fetchone()[0]
    return number


def read_events(connection: Connection, after: int) -> list[Event]:
    query = "SELECT number, kind, trial FROM events WHERE number > ? ORDER BY number"
    entries = connection.execute(query, (after,)).fetchall()
    trials = _read_trials(connection, after) if entries else {}
    last_retry = {trial_id: number for number, kind, trial_id in entries if kind == "retry"}
    events = []
    for expected, (number, kind, trial_id) in enumerate(entries, after + 1):
        trial = trials.get(trial_id)
        undone = kind in ("tell", "add") and number < last_retry.get(trial_id, 0)
        states = _ANY_STATE if undone else _STATES_AFTER.get(kind, ())
        if number != expected or trial is None or trial.state not in states:
            raise DatabaseError(f"event {expected} is missing or wrong")
        events.append(("reserve" if undone else kind, trial))  # the failure has left the history
    return events


def _read_trials(connection: Connection, after: int) -> dict[int, StoredTrial]:
    query = "SELECT id, state, point, value, constraints, nodes_filled, checksum FROM trials"
    if after:
        query += f" WHERE id IN (SELECT trial FROM events WHERE number > {after:d})"
    found = connection.execute(query).fetchall()
    for row in found:
        if row[6] != _checksum(*row[:6]):
            raise DatabaseError(f"trial {row[0]} does not match its checksum")
    # One call for all is several times quicker than one a trial.
    points, margins = (json.loads(f"[{','.join(row[column] for row in found)}]") for column in (2, 4))
    return {
        trial: StoredTrial(trial, state, tuple(point), _read_values(value), tuple(each), nodes)
        for (trial, state, _, value, _, nodes, _), point, each in zip(found, points, margins, strict=True)
    }


def read_cache(connection: Connection) -> Cache | None:
    row = connection.execute("SELECT event, search FROM cache").fetchone()
    try:
        event, _, search = zlib.decompress(row[1]).decode().partition(" ")
    except (TypeError, zlib.error):  # absent or damaged, and only a cache
        return None
    return Cache(row[0], search) if event == str(row[0]) and row[0] <= last_event(connection) else None


def pack_cache(cache: Cache) -> bytes:
    return zlib.compress(f"{cache.event} {cache.search}".encode(), 1)


def write_cache(connection: Connection, event: int, packed: bytes) -> None:
    connection.execute("DELETE FROM cache")
    connection.execute("INSERT INTO cache VALUES (?, ?)", (event, packed))


def unowned_pending(connection: Connection) -> list[int]:
    """The pending trials that no `run` is working on."""
    query = "SELECT id FROM trials WHERE state = 'pending' AND (owner IS NULL OR owner = ?)"
    return [trial_id for (trial_id,) in connection.execute(query, (WAITING,))]


def owners(connection: Connection, trial_ids: Iterable[int]) -> dict[int, str]:
    """Of those trials that have one. A failed trial has one while it may be an outage's."""
    query = "SELECT owner FROM trials WHERE id = ?"
    found = {trial_id: connection.execute(query, (trial_id,)).fetchone()[0] for trial_id in trial_ids}
    return {trial_id: str(owner) for trial_id, owner in found.items() if owner is not None}


def waiting(connection: Connection, trial_ids: Iterable[int]) -> list[int]:
    """Those that the next ask or run is to take."""
    return [trial_id for trial_id, owner in owners(connection, trial_ids).items() if owner == WAITING]


def write_owner(connection: Connection, trial_ids: Iterable[int], owner: str | None) -> None:
    connection.executemany("UPDATE trials SET owner = ? WHERE id = ?", [(owner, each) for each in trial_ids])


def was_retried(connection: Connection, trial_id: int) -> bool:
    query = "SELECT 1 FROM events WHERE kind = 'retry' AND trial = ?"
    return connection.execute(query, (trial_id,)).fetchone() is not None
