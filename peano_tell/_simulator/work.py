"""Sends trials to the simulator, and stops them."""

import hashlib
from collections.abc import Callable
from concurrent.futures import Executor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from peano_tell._history import Trial
from peano_tell._runner.loop import Job
from peano_tell._simulator.evaluation import Simulator
from peano_tell._simulator.folders import TrialFolder

_STOP_SECONDS = 15


@dataclass(frozen=True)
class SimulatorWork:
    simulator: Simulator
    root: Path
    study_uid: str
    say: Callable[[str], None]

    def start(self, executor: Executor, trial: Trial) -> Job:
        folder = self._folder(trial)
        folder.stop_file.unlink(missing_ok=True)
        return executor.submit(self.simulator.evaluate, folder, trial)

    def interrupt(self, running: dict[Job, Trial]) -> None:
        """Through files, which reach workers on other machines and simulators that an earlier run started."""
        for trial in running.values():
            with suppress(OSError):
                stop_file = self._folder(trial).stop_file
                stop_file.parent.mkdir(parents=True, exist_ok=True)
                stop_file.touch()
        with suppress(OSError):  # the terminal may be gone
            self.say("Stopping the trials under way.")
        wait(running, _STOP_SECONDS)

    def _folder(self, trial: Trial) -> TrialFolder:
        identity = hashlib.sha256(f"{self.study_uid} {trial!a}".encode()).hexdigest()[:16]
        return TrialFolder(self.root, trial.id, identity)
