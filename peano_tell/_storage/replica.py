"""An engine that is kept in step with a study file, which other processes change too."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from sqlite3 import Connection

from peano_tell._engine import Engine, SearchFinished
from peano_tell._files import StrPath
from peano_tell._problems.problem import Problem
from peano_tell._space import Space
from peano_tell._storage import rows
from peano_tell._storage.database import locate, require_version, transaction
from peano_tell._storage.replay import replay, restore, up_to_last_retry

# A new process replays the events after the cache. With this many, it writes a fresh cache.
_SHORT_TAIL = 24
# So it does if they took longer than SciPy's import, so that one costly ask is not repeated by all.
_SLOW_TAIL_SECONDS = 0.6
# A process that stays lets the tail grow to this share of the events, so that its work stays linear.
_TAIL_SHARE = 0.02
_LONGEST_TAIL = 2000  # rebuilding the search beats replaying more


class Replica:
    def __init__(self, name: StrPath, functions: Sequence[object] = ()) -> None:
        """`functions` are further parameter constraints, which the file cannot hold."""
        self.path, self._functions = locate(name), functions
        with transaction(self.path, write=False) as connection:
            self.uid, self.problem = rows.read_problem(connection)
            self._revision = rows.revision(connection)
        self.max_evals = self.problem.max_evals
        self._lock = threading.RLock()
        self._engine: Engine | None = None
        self._seen = 0  # the last event in the engine
        self._cached: int | None = None  # the last event in the file's cache; None if that is of no use
        self._stays = False
        self._tail_seconds = 0.0

    def latest(self) -> Engine:
        """The engine as of the last look at the file."""
        with self._lock:
            engine = self._engine or self._load()
            engine.max_evals = self.max_evals
            return engine

    def current(self) -> Engine:
        """The engine with everything that the file holds now."""
        with self._lock:
            engine = self.latest()
            with self.connect(write=False) as connection:
                events = rows.read_events(connection, self._seen)
                revised = rows.revision(connection) != self._revision
            self._engine = None  # stays so if the replay is interrupted
            if revised or len(events) > _LONGEST_TAIL or up_to_last_retry(events):
                return self.latest()
            replay(engine, events)
            self._engine, self._seen = engine, self._seen + len(events)
            return engine

    @contextmanager
    def change(self) -> Iterator[tuple[Engine, Connection]]:
        """Sole use of the file. The caller writes an event for each call it makes on the engine."""
        with self._lock:
            engine = self.current()  # the slow part, while others can still work
            finished = None
            with self.connect(write=True) as connection:
                self._engine = None  # stays so if anything fails, and is then read again
                events = rows.read_events(connection, self._seen)
                if rows.revision(connection) != self._revision or up_to_last_retry(events):
                    engine = self._restore(*self._read(connection))
                    engine.max_evals = self.max_evals
                else:
                    replay(engine, events)
                waiting = len(engine.ledger.pending)
                try:
                    with self._timed():
                        yield engine, connection
                except SearchFinished as error:  # which leaves the engine as it was
                    finished = error
                seen = rows.last_event(connection)
            self._engine, self._seen = engine, seen
            if not self._stays and self._tail_seconds > _SLOW_TAIL_SECONDS:
                self._cached = None
            # A worker waits for an ask, so writing the cache is left to a tell if one comes soon.
            allowed_tail = 2 * _SHORT_TAIL if len(engine.ledger.pending) > waiting else 0
            self.refresh_cache(max(allowed_tail, int(seen * _TAIL_SHARE) if self._stays else 0))
            self._stays = True
            if finished is not None:
                raise finished

    def revise(
        self, problem: Problem, constraints: Callable[[Engine], Mapping[int, tuple[float, ...]]]
    ) -> None:
        """Store another problem, and other constraints for some evaluations. Every replica then reloads."""
        with self.change() as (engine, connection):
            require_version(connection)
            rows.revise(connection, self.uid, problem, constraints(engine))
        self.current()

    @contextmanager
    def connect(self, *, write: bool) -> Iterator[Connection]:
        with transaction(self.path, write=write) as connection:
            uid = connection.execute("SELECT uid FROM study").fetchone()
            if uid != (self.uid,) or rows.last_event(connection) < self._seen:
                raise ValueError(f"{self.path} was replaced while it was open. Open it again.")
            yield connection

    def refresh_cache(self, allowed_tail: int = 0) -> None:
        """In a transaction of its own, so that a disk too full for the cache still takes results."""
        with self._lock, suppress(OSError):
            fresh = self._cached is not None and self._seen - self._cached < max(allowed_tail, _SHORT_TAIL)
            if self._functions:  # the cache serves those who search the file's own space
                return
            if fresh or self._engine is None or (search := self._engine.snapshot()) is None:
                return
            self._cached = self._seen
            packed = rows.pack_cache(rows.Cache(self._seen, search))
            with self.connect(write=True) as connection:
                if rows.revision(connection) == self._revision:
                    rows.write_cache(connection, self._seen, packed)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        start = time.thread_time()
        yield
        self._tail_seconds += time.thread_time() - start

    def _load(self) -> Engine:
        with self.connect(write=False) as connection:
            events, cache, revised = self._read(connection)
        self._engine, self._seen = self._restore(events, cache, revised), len(events)
        return self._engine

    def _read(self, connection: Connection) -> tuple[list[rows.Event], rows.Cache | None, bool]:
        """All events, the cache, and whether the problem was revised."""
        if revised := (revision := rows.revision(connection)) != self._revision:
            self.problem, self._revision = rows.read_problem(connection)[1], revision
        return rows.read_events(connection, 0), rows.read_cache(connection), revised

    def _restore(self, events: list[rows.Event], cache: rows.Cache | None, revised: bool) -> Engine:
        start, problem = cache.event if cache else 0, self.problem
        if start < (retried := up_to_last_retry(events)):
            start, cache = retried, None
        if revised or self._functions or len(events) - start > _LONGEST_TAIL:
            start, cache = len(events), None
        if self._functions:
            constraints = [*problem.space.constraint_texts, *self._functions]
            problem = replace(problem, space=Space(problem.space.parameters, constraints))
        engine = restore(problem, events[:start], cache.search if cache else None)
        with self._timed():
            replay(engine, events[start:])
        self._cached = start if engine.used_snapshot or start == 0 else None
        return engine
