"""Keeps the workers busy until the search ends."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from peano_tell._engine import Engine, SearchFinished, TrialsPending
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome, failure
from peano_tell._runner.executors import Pool, killed_its_workers

POLL_SECONDS = 1.0  # between looks at what changes on its own: a cluster's size, other runs' trials
WORKERS_DIED = "Every worker that took this trial died."

Job = Future[Outcome | None]  # None if the trial was not evaluated after all
Result = tuple[Trial, Outcome | None]
Observer = Callable[[Evaluation, Outcome], None]
# Gives a reason to start no more trials, or None. It is asked again after each trial that still ran.
StopRule = Callable[[], str | None]


class Storage(Protocol):
    """Where trials come from and results go."""

    @property
    def engine(self) -> Engine:
        """The search as of the last call, for reading only."""

    def take(self, count: int) -> list[Trial]:
        """One to `count` trials, or `SearchFinished`."""

    def record(self, results: Sequence[Result], expect_more: bool) -> list[tuple[Evaluation, Outcome]]:
        """Tell these results, and cancel the trials that have none. Returns those that were new.

        `expect_more` says that as many trials will likely be taken next.
        """

    def pause(self) -> float | None:
        """After `TrialsPending`, the seconds until it is worth taking again. None if it never is."""


class Work(Protocol):
    """How a trial is evaluated."""

    def start(self, executor: Executor, trial: Trial) -> Job: ...

    def interrupt(self, running: dict[Job, Trial]) -> None:
        """End these evaluations as far as that is possible."""


class Ending(NamedTuple):
    message: str
    rule: StopRule | None = None  # that stopped the search, if it did not finish by itself


@dataclass
class Driver:
    storage: Storage
    work: Work
    pool: Pool
    observers: Sequence[Observer] = ()
    stop_rules: Sequence[StopRule] = ()
    say: Callable[[str], None] = lambda message: None
    _running: dict[Job, Trial] = field(default_factory=dict, init=False)
    _error: Exception | None = field(default=None, init=False)

    def drive(self) -> Ending:
        """Run to the end. An error is raised only after the trials under way are recorded."""
        try:
            while True:
                ending = self._start_trials()
                if self._running:
                    wait(self._running, POLL_SECONDS, FIRST_COMPLETED)
                    finished = {job for job in self._running if job.done()}  # wait can miss cancelled ones
                    self._collect(finished, ending is None and len(self._running) > 1)
                elif self._error is not None:
                    raise self._error
                elif ending is not None:
                    return ending
                else:
                    time.sleep(self.storage.pause() or 0)
        finally:
            if self._running:
                self._wind_up()

    def _start_trials(self) -> Ending | None:
        if self._error is not None:
            return None
        try:
            for rule in self.stop_rules:
                if (reason := rule()) is not None:
                    return Ending(reason, rule)
            free = self.pool.capacity() - len(self._running)
            while free > 0:
                for trial in self.storage.take(free):
                    self._running[self.work.start(self.pool.executor, trial)] = trial
                    free -= 1
        except TrialsPending as pause:
            return None if self._running or self.storage.pause() is not None else Ending(str(pause))
        except SearchFinished as end:
            return Ending(str(end))
        except Exception as error:
            self._note(error)
        return None

    def _collect(self, finished: set[Job], expect_more: bool) -> None:
        results = []
        for job in sorted(finished, key=lambda job: self._running[job].id):
            with self._noting_errors():
                results.append((self._running[job], _outcome_of(job)))
        told = []
        with self._noting_errors():
            told = self.storage.record(results, expect_more and self._error is None) if results else []
        for job in finished:
            del self._running[job]  # only now, so that Ctrl-C on the way drops no result
        for evaluation, outcome in told:
            for observer in self.observers:
                with self._noting_errors():
                    observer(evaluation, outcome)

    @contextlib.contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._note(error)

    def _note(self, error: Exception) -> None:
        if self._error is None:
            self._error = error
            if any(not job.done() for job in self._running):
                self.say(f"Starting no more trials, and waiting for those under way: {error}")
        elif str(error) != str(self._error) and hasattr(self._error, "add_note"):  # from Python 3.11
            self._error.add_note(f"While the other trials ended, there was also {error!r}")

    def _wind_up(self) -> None:
        """After Ctrl-C: end what runs, and keep what has finished."""
        try:
            self.work.interrupt(self._running)
        finally:
            for job, trial in self._running.items():
                if not job.cancel() and job.done() and job.exception() is None:
                    with contextlib.suppress(Exception):  # the interruption is what the caller must see
                        self.storage.record([(trial, job.result())], expect_more=False)


def _outcome_of(job: Job) -> Outcome | None:
    if job.cancelled():
        raise RuntimeError(
            "The executor cancelled a trial, as if it was shut down. Start it again, and resume."
        )
    if killed_its_workers(job.exception()):
        return failure(WORKERS_DIED)
    return job.result()
