"""A trial's folder and its state file.

Whoever works on a trial locks its state file, and the supervisor adds a line to it when the simulator ends.
So a trial that is taken up again, after a kill or on another worker, waits for a simulator that still runs
and uses one that has finished.
"""

import itertools
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class TrialFolder:
    root: Path
    trial_id: int
    identity: str  # tells this trial from one of another study with the same id

    @property
    def path(self) -> Path:
        return self.root / str(self.trial_id)

    @property
    def stop_file(self) -> Path:
        return self._state_file.with_suffix(".stop")

    @property
    def _state_file(self) -> Path:
        return self.root / ".state" / str(self.trial_id)

    @contextmanager
    def locked(self) -> Iterator[int]:
        """The descriptor of the state file, once nobody else works on the trial."""
        import fcntl

        self._state_file.parent.mkdir(parents=True, exist_ok=True)
        state = os.open(self._state_file, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        try:
            while True:
                try:
                    fcntl.flock(state, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(0.1)
            if self._lines(state)[:1] != [self.identity]:
                os.ftruncate(state, 0)
                os.write(state, f"{self.identity}\n".encode())
            yield state
        finally:
            os.close(state)

    def ending(self, state: int) -> str | None:
        """How the simulator in the folder ended, or None if it never did."""
        lines = self._lines(state)
        return lines[-1] if lines[1:] and lines[-1] != "started" and self.path.is_dir() else None

    def start_afresh(self, state: int) -> None:
        """An earlier attempt's folder is kept as 7.1, 7.2 and so on."""
        os.write(state, b"started\n")
        if os.path.lexists(self.path):
            names = (self.root / f"{self.trial_id}.{number}" for number in itertools.count(1))
            self.path.rename(next(name for name in names if not os.path.lexists(name)))
        self.path.mkdir()

    @staticmethod
    def _lines(state: int) -> list[str]:
        return os.pread(state, 2**20, 0).decode(errors="replace").split("\n")[:-1]
