"""Reads and writes the study file's tables."""

import json
import math
import os
import zlib
from sqlite3 import Connection, DatabaseError
from typing import NamedTuple

from peano_tell._optimizer import Evaluation
from peano_tell._space import Point
from peano_tell._study.problem import Problem

_COUNTS_DISAGREE = """SELECT
    (SELECT count(*) FROM trials) != total(kind IN ('ask', 'reserve', 'add'))
    OR (SELECT total(state != 'pending') FROM trials) != total(kind IN ('tell', 'add', 'cancel'))
FROM events"""
_STATES_AFTER = {"tell": ("complete", "failed"), "add": ("complete", "failed"), "cancel": ("cancelled",)}


class Event(NamedTuple):
    """One call that changed the study, with its trial as it is now."""

    number: int
    kind: str  # ask, reserve, tell, add or cancel
    trial: int
    point: Point
    value: float
    constraints: tuple[float, ...]
    nodes_filled: int


class Cache(NamedTuple):
    event: int  # the last one that the search has seen
    search: str


def _checksum(*cells: object) -> int:
    # SQLite checks the structure of its pages, but not the cells in them.
    return zlib.crc32(ascii(cells).encode())


def write_problem(connection: Connection, problem: Problem) -> None:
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


def write_event(
    connection: Connection, kind: str, trial: int, point: Point, told: Evaluation | None, owner: str | None
) -> None:
    cells: tuple[object, ...]
    if told is None:
        state = "cancelled" if kind == "cancel" else "pending"
        cells = (trial, state, json.dumps(point), None, "[]", 0)
    else:
        value = None if math.isnan(told.value) else told.value
        state = "failed" if told.failed else "complete"
        cells = (trial, state, json.dumps(point), value, json.dumps(told.constraints), told.nodes_filled)
    row = (*cells, _checksum(*cells), owner)
    connection.execute("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
    connection.execute("INSERT INTO events (kind, trial) VALUES (?, ?)", (kind, trial))


def last_event(connection: Connection) -> int:
    number: int = connection.execute("SELECT coalesce(max(number), 0) FROM events").fetchone()[0]
    return number


def read_events(connection: Connection, after: int) -> list[Event]:
    rows = connection.execute(
        "SELECT number, kind, checksum, id, state, point, value, constraints, nodes_filled "
        "FROM events LEFT JOIN trials ON id = trial WHERE number > ? ORDER BY number",
        (after,),
    )
    events: list[Event] = []
    checked: dict[int, Event] = {}
    for row in rows:
        number, kind, checksum, trial, state, point, value, constraints, nodes_filled = row
        opens = kind in ("ask", "reserve")
        if number != after + len(events) + 1 or not (opens or state in _STATES_AFTER.get(kind, ())):
            raise DatabaseError(f"event {after + len(events) + 1} is missing or wrong")
        if trial in checked:
            events.append(Event(number, kind, *checked[trial][2:]))
            continue
        if checksum != _checksum(*row[3:]):
            raise DatabaseError(f"the trial of event {number} does not match its checksum")
        value = math.nan if value is None else value
        margins = () if constraints == "[]" else tuple(json.loads(constraints))
        checked[trial] = Event(number, kind, trial, tuple(json.loads(point)), value, margins, nodes_filled)
        events.append(checked[trial])
    return events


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
