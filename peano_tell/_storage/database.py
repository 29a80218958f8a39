"""Creates and opens the SQLite file, and turns its errors into advice."""

import errno
import logging
import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from peano_tell._files import StrPath, sync_folder

# A file states the version that it needs, so that earlier releases can share it as long as possible.
USUAL_VERSION = 2
VERSION = 3  # for several objectives
_APPLICATION_ID = int.from_bytes(b"PEAN", "big")
_PATIENCE_SECONDS = 600
_SILENT_SECONDS = 5  # of waiting for a lock
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

_logger = logging.getLogger("peano_tell")

_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {USUAL_VERSION};
BEGIN;
CREATE TABLE study (uid TEXT NOT NULL, problem TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE trials (
    id INTEGER PRIMARY KEY, state TEXT NOT NULL, point TEXT NOT NULL, value, constraints TEXT NOT NULL,
    nodes_filled INTEGER NOT NULL, checksum INTEGER NOT NULL, owner TEXT
);
CREATE TABLE notes (trial INTEGER PRIMARY KEY, reason TEXT NOT NULL, output TEXT NOT NULL);
CREATE TABLE events (number INTEGER PRIMARY KEY, kind TEXT NOT NULL, trial INTEGER NOT NULL);
CREATE TABLE cache (event INTEGER NOT NULL, search BLOB NOT NULL);
"""


def damaged(path: Path, cause: object) -> ValueError:
    return ValueError(f"{path} is damaged: {cause}. It was left as it is. Restore it from a backup.")


def _foreign(path: Path) -> ValueError:
    return ValueError(f"{path} is not a peano-tell study. Name a file made by `peano-tell init`.")


def _is_busy(error: sqlite3.Error) -> bool:
    return "locked" in str(error)  # error codes need Python 3.11


def explain_missing_locks(folder: Path, error: OSError) -> None:
    """Raise, if this error of a lock says that the file system has none."""
    if error.errno in _NO_LOCKS:
        raise OSError(
            f"The file system of {folder} cannot lock files ({error.strerror}). Use a local disk, or have "
            "it mounted with locks: NFS needs its lock service, and Lustre the option flock."
        ) from None


def check_locks_work(folder: Path) -> None:
    """SQLite reports a missing lock service as a lock that somebody holds."""
    try:
        # On another file, because closing the study's would free this process's locks on it.
        with suppress(ImportError), tempfile.TemporaryFile(dir=folder) as file:
            import fcntl

            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        explain_missing_locks(folder, error)


@contextmanager
def _advice(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        text = str(error)
        if "not a database" in text:
            raise _foreign(path) from None
        if _is_busy(error) or "I/O error" in text:
            check_locks_work(path.parent)
        if _is_busy(error):
            raise OSError(f"{path} stays locked by another program. Close that, and repeat this.") from None
        if any(word in text for word in ("disk is full", "I/O error", "readonly", "unable to open")):
            raise OSError(
                f"Cannot use {path}: {text}. The study is as it was. Check the free space and the "
                "permissions of the file and its folder, and repeat this."
            ) from None
        raise damaged(path, text) from None


def _connect(path: Path, options: str = "mode=rw") -> sqlite3.Connection:
    # SQLite's own waiting ignores Ctrl-C, so it is kept short and repeated.
    return sqlite3.connect(f"{path.as_uri()}?{options}", uri=True, timeout=0.2, isolation_level=None)


def _check_header(path: Path, connection: sqlite3.Connection) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise _foreign(path)
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to version {VERSION}. "
            "Upgrade peano-tell."
        )


def locate(name: StrPath) -> Path:
    """The full path of a study file that this release can read."""
    path = Path(os.path.realpath(name))
    if not path.exists():
        raise FileNotFoundError(f"There is no study {name}. Create it with `peano-tell init`.")
    if not path.is_file():
        raise _foreign(path)
    # An ordinary connection might recover another program's journal, and so change its file.
    with _advice(path), closing(_connect(path, "mode=ro&immutable=1")) as connection:
        try:
            _check_header(path, connection)
        except sqlite3.DatabaseError as error:
            if "malformed" not in str(error):  # as a file looks while it is written, too
                raise
    return path


@contextmanager
def transaction(path: Path, *, write: bool) -> Iterator[sqlite3.Connection]:
    """All or nothing, and on the disk when it ends. A new connection each time suits threads and forks."""
    with _advice(path), closing(_connect(path)) as connection:
        start, announced = time.monotonic(), False
        while True:
            try:
                # The default rollback journal stays, because WAL does not work on network file systems.
                connection.execute("PRAGMA synchronous = EXTRA")
                # Exclusive from the start, so that the commit never waits for a reader.
                connection.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                _check_header(path, connection)
                break
            except sqlite3.OperationalError as error:
                connection.rollback()
                waited = time.monotonic() - start
                if not _is_busy(error) or waited > _PATIENCE_SECONDS:
                    raise
                if waited > _SILENT_SECONDS and not announced:
                    check_locks_work(path.parent)
                    _logger.warning("Waiting for %s, which another program has locked.", path)
                    announced = True
                time.sleep(0.002)
        yield connection
        connection.commit()


def require_version(connection: sqlite3.Connection, version: int = USUAL_VERSION) -> None:
    """Before writing what an earlier release would misread. Until then, that release can share the file."""
    if connection.execute("PRAGMA user_version").fetchone()[0] < version:
        connection.execute(f"PRAGMA user_version = {version:d}")


@contextmanager
def creation(name: StrPath) -> Iterator[sqlite3.Connection]:
    """A new study file to fill. It appears whole or not at all, and never in another file's place."""
    path = Path(os.path.abspath(name))
    exists = FileExistsError(f"{name} already exists and was left as it is. Choose another name.")
    if os.path.lexists(path):
        raise exists
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot create {name}: its folder does not exist. Create that first.")
    if os.path.lexists(f"{path}-journal"):  # SQLite would roll it back into the new file
        raise FileExistsError(f"{name}-journal belongs to an earlier study. Move it, or choose another name.")
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with _advice(path), closing(_connect(draft, "mode=rwc")) as connection:
            connection.executescript(f"PRAGMA journal_mode = MEMORY; {_SCHEMA}")
            yield connection
            connection.commit()
        try:
            _publish(draft, path)
        except FileExistsError:
            raise exists from None
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def _publish(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError:  # the name is taken, or the file system has no hard links
        path.touch(exist_ok=False)
        os.replace(draft, path)
