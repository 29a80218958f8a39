"""A trial's folder and its state file.

Whoever works on a trial locks its state file, and the supervisor adds a line to it when the simulator ends.
So a trial that is taken up again, after a kill or on another worker, waits for a simulator that still runs
and uses one that has finished. docs/formats.md lists the lines.
"""

import itertools
import os
import signal
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from peano_tell._simulator.supervisor import processes
from peano_tell._storage.database import explain_missing_locks


class LastAttempt(NamedTuple):
    """The first release wrote no fingerprint, ticket or session."""

    fingerprint: str = ""  # of the command, its files and the reading options
    ticket: str = ""  # of the job that made the attempt
    session: int = 0  # of its processes
    ending: str | None = None
    collected: bool = False  # a study has taken its result


@dataclass(frozen=True)
class TrialFolder:
    root: Path
    trial_id: int
    identity: str  # tells this trial from one of another study with the same id

    @property
    def path(self) -> Path:
        return self.root / str(self.trial_id)

    @property
    def state_file(self) -> Path:
        return self.root / ".state" / str(self.trial_id)

    def stop_file(self, ticket: str = "") -> Path:
        """Its existence ends the attempt with this ticket or, with none, any attempt."""
        return self.state_file.with_suffix(f".{ticket}.stop" if ticket else ".stop")

    def try_lock(self) -> int | None:
        """The descriptor of the state file, or None while somebody else works on the trial."""
        import fcntl

        self.state_file.parent.mkdir(parents=True, exist_ok=True)
        state = os.open(self.state_file, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        try:
            fcntl.flock(state, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(state)
            if isinstance(error, BlockingIOError):
                return None
            explain_missing_locks(self.root, error)
            raise
        return state

    def last_attempt(self) -> LastAttempt:
        identity, *lines = self.state_file.read_text("ascii", "replace").split("\n")[:-1] or [""]
        last = LastAttempt()
        for line in lines if identity == self.identity and self.path.is_dir() else ():
            match line.split():
                case ["started", *marks]:
                    last = LastAttempt(*marks[:2])  # type: ignore[arg-type]
                case ["session", number] if number.isdigit():
                    last = last._replace(session=int(number))
                case ["collected"]:
                    last = last._replace(collected=True)
                case _:
                    last = last._replace(ending=line)
        return last

    def start_afresh(self, state: int, fingerprint: str, ticket: str) -> None:
        """An earlier attempt's folder is kept as 7.1, 7.2 and so on."""
        os.ftruncate(state, 0)
        if os.path.lexists(self.path):
            names = (self.root / f"{self.trial_id}.{number}" for number in itertools.count(1))
            self.path.rename(next(name for name in names if not os.path.lexists(name)))
        self.path.mkdir()
        os.write(state, f"{self.identity}\nstarted {fingerprint} {ticket}\n".encode())

    def mark_collected(self) -> None:
        """So that the same study, restored from a copy, does not take the result for a new one."""
        with suppress(OSError), self.state_file.open("r+b") as file:
            file.seek(0, os.SEEK_END)
            file.write(b"collected\n")

    def end_orphans(self, session: int) -> None:
        """A simulator whose supervisor was killed must not write into the next attempt's folder."""
        everyone = processes.living()
        ours = [each for each in everyone if each.session == session and each.works_in(str(self.path))]
        processes.send(signal.SIGKILL, processes.with_descendants(ours, everyone))
