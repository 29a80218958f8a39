"""Tells whether the driver that holds a trial is alive, with no clock and no process ids.

A driver keeps an empty SQLite file locked beside the study, and the system frees the lock however the driver
ends. SQLite's lock works wherever the study's does, tells threads apart, and does not pass to a forked child.
"""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from peano_tell._storage.database import check_locks_work


def _file(study: Path, owner: str) -> Path:
    return study.with_name(f".{study.name[:100]}.{owner.encode().hex()[:32]}.lease")


def _lock(file: Path, mode: str) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{file.as_uri()}?mode={mode}", uri=True, timeout=0, isolation_level=None)
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


class Lease:
    def __init__(self, study: Path) -> None:
        self.owner = os.urandom(4).hex()
        self._file = _file(study, self.owner)
        try:
            self._connection = _lock(self._file, "rwc")
        except sqlite3.Error as error:
            with suppress(OSError):
                self._file.unlink()
            check_locks_work(study.parent)
            raise OSError(f"Cannot lock a file beside {study}: {error}. Check the folder.") from None

    def release(self) -> None:
        self._connection.close()
        self._file.unlink(missing_ok=True)


def is_alive(study: Path, owner: str) -> bool:
    """Call it while holding the study, so that no two callers take each other for the owner."""
    file = _file(study, owner)
    try:
        with closing(_lock(file, "rw")):
            pass
    except sqlite3.Error:
        return file.exists()
    with suppress(OSError):
        file.unlink()
    return False
