"""Tells whether an attempt that an earlier run left behind was made with this run's program and options."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from peano_tell._simulator.options import is_script
from peano_tell._simulator.setup import Setup

_READ_BYTES = 2**20  # a larger file is known by its size and date
_FILES_PER_FOLDER = 1000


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
    """Other files that the command names by their full path are left out: they may be logs."""
    program = shutil.which(setup.arguments[0]) or ""
    scripts = [word for word in (program, *setup.arguments[1:]) if os.path.isabs(word) and is_script(word)]
    inputs = [*map(Path, (*scripts, *setup.shared)), *setup.copies, *setup.links]
    contents = [(file, _content(file)) for path in inputs for file in files_in(path)]
    given = setup.arguments, setup.templates, setup.protocol, setup.aprepro, setup.results, reading
    return hashlib.sha256(ascii((given, contents)).encode()).hexdigest()[:16]
