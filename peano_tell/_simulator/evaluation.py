"""Evaluates one trial with the simulator. This is what runs on a worker."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from peano_tell._history import Trial
from peano_tell._history.outcomes import Outcome, failure
from peano_tell._simulator.endings import LOST, STOPPED, exit_code, reason_for, was_killed
from peano_tell._simulator.fingerprint import Glance, glance, was_rewritten
from peano_tell._simulator.folders import LastAttempt, TrialFolder
from peano_tell._simulator.launch import Supervisor, turn
from peano_tell._simulator.results import Results
from peano_tell._simulator.setup import Setup

_POLL_SECONDS = 0.1
_SIGNAL_SECONDS = 1.0  # within which the end of a batch job reaches all its processes


@dataclass(frozen=True)
class Simulator:
    setup: Setup
    results: Results
    fingerprint: str
    timeout: float | None
    retries: int

    def evaluate(self, folder: TrialFolder, trial: Trial, ticket: str, resume: bool) -> Outcome | None:
        """The result, or None if the trial was stopped before it had one.

        `ticket` names this job, which an executor may hand to several workers in turn. With `resume`, the
        attempt of a run that has died counts too.
        """
        attempts, shared = 0, dict[str, Glance]()
        while True:
            with self._locked(folder, ticket, resume) as state:
                last, outcome = folder.last_attempt(), None
                ending = last.ending or LOST
                if ending == LOST and last.session:
                    folder.end_orphans(last.session)
                if attempts and last.ticket == ticket:
                    if ending == STOPPED:
                        return None
                    outcome = self._outcome(folder, trial, ending, shared)
                elif self._is_ours(last, ticket, resume) and self._ran_its_course(ending):
                    attempts, outcome = 1, self._outcome(folder, trial, ending, shared)
                if outcome is not None and (not outcome.failed or attempts > self.retries):
                    break
                if folder.stop_file().exists():
                    return None
                shared = {path: glance(path) for path in self.setup.shared}
                attempts, supervisor = attempts + 1, self._start(folder, state, trial, ticket)
            supervisor.wait()
        if was_killed(outcome.reason):
            time.sleep(_SIGNAL_SECONDS)
            if folder.stop_file().exists():
                return None
        return outcome

    @contextmanager
    def _locked(self, folder: TrialFolder, ticket: str, resume: bool) -> Iterator[int]:
        """The state file's descriptor, once nobody else works on the trial."""
        while True:
            with turn():
                if (state := folder.try_lock()) is not None:
                    try:
                        yield state
                    finally:
                        os.close(state)
                    return
                last = folder.last_attempt()
                if last.ticket and not self._is_ours(last, ticket, resume):  # its result would be of no use
                    folder.stop_file(last.ticket).touch()
            time.sleep(_POLL_SECONDS)

    def _is_ours(self, last: LastAttempt, ticket: str, resume: bool) -> bool:
        return last.ticket == ticket or (
            resume and not last.collected and last.fingerprint in ("", self.fingerprint)
        )

    def _ran_its_course(self, ending: str) -> bool:
        """Whether an attempt that nobody waited for would end the same way now."""
        if exit_code(ending) is not None:
            return not was_killed(reason_for(ending, "", None))
        return ending in ("timeout", f"timeout {float(self.timeout or math.inf)!r}")

    def _start(self, folder: TrialFolder, state: int, trial: Trial, ticket: str) -> Supervisor:
        try:
            folder.start_afresh(state, self.fingerprint, ticket)
            self.setup.write_files(folder.path, trial)
        except OSError as error:
            raise _cannot_write(folder, error) from None
        return Supervisor.start(
            state,
            self.setup.command(trial),
            self.setup.environment(folder.path, trial),
            [str(folder.stop_file()), str(folder.stop_file(ticket))],
            float(self.timeout or math.inf),
            self.setup.results,
        )

    def _outcome(self, folder: TrialFolder, trial: Trial, ending: str, shared: dict[str, Glance]) -> Outcome:
        if ending.startswith("unwritten"):
            number = int(ending.split()[1])
            raise _cannot_write(folder, OSError(number, os.strerror(number)))
        outcome = self.results.outcome(folder.path, trial, ending)
        for path, before in shared.items():
            if not outcome.failed and was_rewritten(path, before):
                return failure(
                    f"{path} was rewritten during the trial, and all trials share it. If it is an output, "
                    "remove it before the run. Otherwise pass it with --copy.",
                    outcome.output,
                )
        return outcome


def _cannot_write(folder: TrialFolder, error: OSError) -> OSError:
    where = f" ({error.filename})" if error.filename else ""
    return OSError(
        f"Cannot write the files of {folder.path}: {error.strerror or error}{where}. "
        "The trial has not failed. Check the free space and the files, and repeat the command."
    )
