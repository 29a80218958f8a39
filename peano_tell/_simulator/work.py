"""Sends trials to the simulator, and stops them."""

import hashlib
import os
from collections.abc import Callable, Container
from concurrent.futures import Executor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from peano_tell._history import Trial
from peano_tell._runner.loop import Job
from peano_tell._simulator.evaluation import Simulator
from peano_tell._simulator.folders import TrialFolder

_STOP_SECONDS = 15
_FIRST_CONTROL_ID = 1_000_000


@dataclass(frozen=True)
class SimulatorWork:
    simulator: Simulator
    root: Path
    study_uid: str
    adopted: Container[int]  # the trials that were taken over from a run that has died
    say: Callable[[str], None]

    def start(self, executor: Executor, trial: Trial) -> Job:
        folder = self._folder(trial)
        folder.stop_file().unlink(missing_ok=True)
        if trial.id >= _FIRST_CONTROL_ID:
            try:
                self.simulator.setup.inputs(trial)
            except ValueError:  # a template's field is too narrow for the id
                trial = replace(trial, id=0)
        ticket = os.urandom(6).hex()
        return executor.submit(
            self.simulator.evaluate, folder, trial, ticket, folder.trial_id in self.adopted
        )

    def interrupt(self, running: dict[Job, Trial]) -> None:
        """Through files, which reach workers on other machines and simulators that an earlier run started."""
        for trial in running.values():
            with suppress(OSError):
                stop_file = self._folder(trial).stop_file()
                stop_file.parent.mkdir(parents=True, exist_ok=True)
                stop_file.touch()
        with suppress(OSError):  # the terminal may be gone
            self.say("Stopping the trials under way.")
        wait(running, _STOP_SECONDS)

    def collected(self, trial: Trial) -> None:
        self._folder(trial).mark_collected()

    def control(self, trial: Trial, next_id: int) -> Trial:
        """The same point under an id that no trial has, so that it overwrites no trial's files."""
        (self.root / ".state").mkdir(parents=True, exist_ok=True)
        control = replace(trial, id=max(_FIRST_CONTROL_ID, 10 * next_id))
        while True:
            with suppress(FileExistsError):
                self._folder(control).state_file.touch(exist_ok=False)
                return control
            control = replace(control, id=control.id + 1)

    def _folder(self, trial: Trial) -> TrialFolder:
        identity = hashlib.sha256(f"{self.study_uid} {trial!a}".encode()).hexdigest()[:16]
        return TrialFolder(self.root, trial.id, identity)
