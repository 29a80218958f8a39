"""Tells whether a simulator's files have changed, during a trial or since an earlier run."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from peano_tell._files import StrPath
from peano_tell._simulator.options import is_script
from peano_tell._simulator.setup import Setup

_READ_BYTES = 2**20  # a larger file is known by its size and date
_FILES_PER_FOLDER = 1000
_START_BYTES = 4096

Glance = tuple[int, int, bytes]  # a file's size, date and start


def glance(path: StrPath) -> Glance:
    with suppress(OSError), open(path, "rb") as file:
        found = os.fstat(file.fileno())
        return found.st_size, found.st_mtime_ns, file.read(_START_BYTES)
    return 0, 0, b""


def was_rewritten(path: StrPath, before: Glance) -> bool:
    """A log that has only grown is not."""
    size, _, start = now = glance(path)
    return now != before and not (size > before[0] and start.startswith(before[2]))


def _content(path: Path) -> object:
    try:
        found = path.stat()
        if path.is_file() and found.st_size <= _READ_BYTES:
            return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns


def files_in(path: Path) -> Iterator[Path]:
    """The file itself, or the first files of a folder."""
    return islice(_files(path), _FILES_PER_FOLDER)


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    for folder, folders, names in os.walk(path):
        folders[:] = sorted(set(folders) - {"__pycache__"})
        yield from (Path(folder, name) for name in sorted(names))


def fingerprint(setup: Setup, reading: object) -> str:
    """Of the program, its inputs and the options. Files that are named by their full path may be logs."""
    program = shutil.which(setup.arguments[0]) or ""
    scripts = [word for word in (program, *setup.arguments[1:]) if os.path.isabs(word) and is_script(word)]
    inputs = [*map(Path, (*scripts, *setup.shared)), *setup.copies, *setup.links]
    contents = [(file, _content(file)) for path in inputs for file in files_in(path)]
    given = setup.arguments, setup.templates, setup.protocol, setup.aprepro, setup.results, reading
    return hashlib.sha256(ascii((given, contents)).encode()).hexdigest()[:16]
