"""Keeps an outage of the simulator from using up the budget and misleading the search.

A failure is recorded at once, and taken back if it turns out to be an outage's. Two tests tell. A control is
a point that has worked before: if it fails, the simulator is down. And a failed trial that works when it is
repeated was hit by an outage that has passed.
"""

import itertools
import math
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from peano_tell._engine import Engine, SearchFinished, TrialsPending
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome, checked
from peano_tell._runner.loop import POLL_SECONDS, Result
from peano_tell._runner.storages import StudyStorage
from peano_tell._simulator.failures import Doubt, Failure, Failures
from peano_tell._simulator.work import SimulatorWork

_FAILURES_BEFORE_CONTROL = 5
_DEFAULT_WAIT_SECONDS = 10.0
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.1, 300.0
_CONTROL_POINTS = 3
_QUICK_SHARE = 0.1  # of the time of a trial that works
_SHORTEST_TIMED_SECONDS = 2.0  # below that, the machine's load decides

_Told = list[tuple[Evaluation, Outcome]]


@dataclass(frozen=True)
class Patience:
    give_up_after: int  # failures at the start of a run; 0 for never
    wait: float | None  # seconds for an outage to pass
    checks: bool


class OutageGuard:
    """Stands between the driver and the study, and slips its tests in among the trials."""

    def __init__(self, storage: StudyStorage, work: SimulatorWork, patience: Patience) -> None:
        self._storage, self._work, self._patience = storage, work, patience
        self._failures = Failures()
        self._clock = itertools.count(1)
        self._started: dict[int, int] = {}  # of all that is under way
        self._start_times: dict[int, float] = {}
        self._trial_seconds = 0.0  # of the latest that worked
        self._repeats: dict[int, tuple[Doubt, Failure]] = {}
        self._test: Trial | None = None  # under way: a control or, if nothing ever worked, a failed trial
        self._test_is_due = False
        self._tests = 0
        self._in_a_row, self._control_after = 0, _FAILURES_BEFORE_CONTROL
        self._down = False
        self._down_since: float | None = None  # until a trial works again, and not just a control
        self._next_test = 0.0
        self._back_at = 0
        self._gave_up = self._any_worked = False
        self._new_failures = 0
        self._last_failure: tuple[int, Outcome] | None = None

    @property
    def engine(self) -> Engine:
        return self._storage.engine

    def inherit(self, notes: Mapping[int, tuple[str, str]]) -> None:
        """Go on with the failures that an earlier run could not settle."""
        for trial_id in self._storage.adopt_failures() if self._patience.checks else ():
            outcome = Outcome((math.nan,), (), *notes.get(trial_id, ("", "")))
            self._failures.add(Failure(self._trial(trial_id), outcome, 0))
        if self._failures.open and not self._control_points():
            self._test_is_due = True

    def take(self, count: int) -> list[Trial]:
        trials = self._choose(count)
        self._started.update((trial.id, next(self._clock)) for trial in trials)
        self._start_times.update((trial.id, time.monotonic()) for trial in trials)
        return trials

    def record(self, results: Sequence[Result], expect_more: bool) -> _Told:
        told, plain = [], []
        # The test comes first, since it decides about the failures that arrive with it.
        for trial, given in sorted(results, key=lambda result: result[0] is not self._test):
            outcome = given and checked(given, self.engine.ledger.constraint_count)
            if self._test is not None and trial.id == self._test.id:
                told += self._tested(trial, outcome)
            elif trial.id in self._repeats:
                told += self._repeated(trial, outcome)
            elif self._down and outcome is not None and not _worked(outcome):
                self._storage.postpone(trial)
            else:
                plain.append((trial, outcome))
        if plain:
            calm = not (self._failures.open or self._test or self._down) and all(_worked(o) for _, o in plain)
            for evaluation, outcome in self._storage.record(plain, expect_more and calm):
                self._note(evaluation, outcome)
                told.append((evaluation, outcome))
        for trial, _ in results:
            self._started.pop(trial.id, None)
            self._start_times.pop(trial.id, None)
            self._work.collected(trial)
        return told

    def pause(self) -> float | None:
        if self._down or self._test_is_due:
            return min(max(self._next_test - time.monotonic(), 0), POLL_SECONDS)
        return self._storage.pause()

    def complaint(self) -> str | None:
        """Why the run has come to nothing, if it has."""
        if self._last_failure is None:
            return None
        trial_id, outcome = self._last_failure
        output = "".join(f"\n  | {line}" for line in outcome.output.splitlines()[-12:])
        ending = f"Its output ends:{output}" if output else "It printed nothing."
        folder = self._work.root / str(trial_id)
        details = f"{outcome.reason}\nIts folder is {folder}. {ending}\n"
        if name := _missed_file(outcome.output, folder):
            details += f"{name} is here, but not in that folder. If it is an input, add --link {name}.\n"
        if self._down:
            return (
                f"The simulator has stopped working: a point that worked before fails too. {details}"
                "Fix the cause and repeat the command. The trials that this hit do not count, and will run "
                "again. To wait longer for an outage to pass, give --outage-wait."
            )
        if self._any_worked or not (count := self._new_failures) or not self._patience.give_up_after:
            return None
        # A budget too small to reach the limit must not turn a broken simulator into a success.
        if not self._gave_up and self._control_points():
            return None
        opening = f"The first {count} trials of this run all" if count > 1 else "The first trial of this run"
        remedy = "repeat the command" if self._patience.checks else "use `peano-tell retry --failed`"
        return (
            f"{opening} failed. Trial {trial_id}: {details}Fix the cause and {remedy}, and these trials will "
            "run again. If so many failures are normal, raise --give-up-after."
        )

    def _choose(self, count: int) -> list[Trial]:
        if self._test is not None:
            raise TrialsPending("The simulator is being tested.")
        if self._gave_up:
            raise SearchFinished("The simulator does not work.")
        if self._down or self._test_is_due:
            return self._start_test()
        failing_from_the_start = (
            not self._any_worked and 0 < self._patience.give_up_after <= self._new_failures
        )
        can_control = self._patience.checks and self._failures.open and self._control_points()
        if can_control and (failing_from_the_start or self._in_a_row >= self._control_after):
            return self._start_test()
        if failing_from_the_start:
            if self._started:
                raise TrialsPending("A trial under way may still work.")
            if self._is_worth_a_test():
                return self._start_test()
            self._gave_up = True
            raise SearchFinished("The first trials all failed.")
        if self._failures.doubts:
            doubt = self._failures.doubts.popleft()
            sample = doubt.samples.pop(0)
            self._repeats[sample.trial.id] = doubt, sample
            self._work.say(f"Repeating trial {sample.trial.id}, in case it failed in an outage.")
            return [sample.trial]
        try:
            return self._storage.take(count)
        except SearchFinished:
            if self._started or not self._is_worth_a_test():
                raise
            return self._start_test()

    def _is_worth_a_test(self) -> bool:
        """When no further trial will show whether the simulator works."""
        failures = self._failures.open
        if self._control_points():
            return any(map(self._failures.is_suspect, failures))
        new = [failure for failure in failures if not failure.is_inherited]
        return bool(new) and (bool(self._patience.wait) or any(failure.looks_external for failure in new))

    def _start_test(self) -> list[Trial]:
        if time.monotonic() < self._next_test:
            raise TrialsPending("The simulator is down.")
        if points := self._control_points():
            point = points[self._tests % len(points)]
            self._test = self._work.control(self._trial(point), self.engine.ledger.next_id)
            if not self._down:
                self._work.say(f"Checking that the simulator still works, at the point of trial {point}.")
        else:
            self._test = self._failures.open[-1 - self._tests % len(self._failures.open)].trial
        self._tests, self._test_is_due = self._tests + 1, False
        return [self._test]

    def _tested(self, trial: Trial, outcome: Outcome | None) -> _Told:
        self._test, now = None, time.monotonic()
        failure = next((each for each in self._failures.open if each.trial is trial), None)
        if outcome is None:
            return []
        if _worked(outcome):
            told = []
            if failure is not None:
                alike = [each for each in self._failures.open if each.kind == failure.kind]
                self._failures.open = [each for each in self._failures.open if each.kind != failure.kind]
                told = self._withdraw(alike, [(trial, outcome)])
            if self._down:
                self._work.say("The simulator works again.")
                self._back_at = next(self._clock)
            else:
                self._control_after, self._down_since = 2 * self._control_after, None
            self._down = False
            self._note_success(trial.id)
            return told
        self._last_failure = trial.id, outcome
        if failure is None:
            self._withdraw(self._failures.take_all())
            self._down = True
        elif not self._new_failures:  # an earlier run's failure has come again, so new trials must tell
            return []
        wait = self._patience.wait
        if wait is None:  # a run that never worked more likely has a mistake in its setup
            may_pass = self._any_worked or Failure(trial, outcome, 0).is_shortage
            wait = _DEFAULT_WAIT_SECONDS if may_pass else 0
        if self._down_since is None:
            self._down_since = now
            if wait:
                self._work.say(
                    f"The simulator seems to be down. Trying for up to {wait:g} s. {outcome.reason}"
                )
        waited = now - self._down_since
        self._gave_up = waited >= wait
        self._test_is_due = not self._gave_up
        self._next_test = now + min(max(waited / 2, _SHORTEST_PAUSE), _LONGEST_PAUSE, wait - waited)
        return []

    def _repeated(self, trial: Trial, outcome: Outcome | None) -> _Told:
        doubt, sample = self._repeats.pop(trial.id)
        if _worked(outcome):
            told = self._withdraw(doubt.failures, [(trial, outcome)])
            self._note_success(trial.id)
            return told
        if self._down:
            self._withdraw(doubt.failures)
        elif outcome is not None:
            self._confirm(self._failures.failed_again(doubt, sample, outcome, next(self._clock)))
        return []

    def _note(self, evaluation: Evaluation, outcome: Outcome) -> None:
        seconds = time.monotonic() - self._start_times.get(evaluation.id, time.monotonic())
        if not evaluation.failed:
            self._trial_seconds = seconds
            if not self._down:
                self._down_since, self._test_is_due, self._gave_up = None, False, False
            self._note_success(evaluation.id)
            return
        self._in_a_row, self._new_failures = self._in_a_row + 1, self._new_failures + 1
        self._last_failure = evaluation.id, outcome
        if self._patience.checks:
            streak = math.inf if self._started.get(evaluation.id, math.inf) < self._back_at else 0
            was_quick = self._trial_seconds > max(seconds / _QUICK_SHARE, _SHORTEST_TIMED_SECONDS)
            trial = self._trial(evaluation.id)
            self._failures.add(Failure(trial, outcome, next(self._clock), streak, was_quick))

    def _note_success(self, trial_id: int) -> None:
        self._any_worked, self._in_a_row = True, 0
        if not self._down:
            self._next_test = 0.0
        self._confirm(self._failures.worked_since(self._started.get(trial_id, 0)))

    def _confirm(self, failures: list[Failure]) -> None:
        if failures:
            self._storage.confirm([failure.trial.id for failure in failures])

    def _withdraw(self, failures: list[Failure], results: Sequence[Result] = ()) -> _Told:
        self._failures.note_outage(failures)
        ids = sorted(failure.trial.id for failure in failures)
        told = self._storage.withdraw(ids, results)
        if ids:
            shown = " ".join(map(str, ids[:20])) + " ..." * (len(ids) > 20)
            self._work.say(f"These trials were not at fault, so their failures are taken back: {shown}.")
        return told

    def _control_points(self) -> list[int]:
        """The latest trials that worked. Those that ran here come first, since an import may not work."""
        worked = (told.id for told in reversed(self.engine.ledger.history) if not told.failed)
        latest = list(itertools.islice(worked, 10 * _CONTROL_POINTS))
        ran_here = (each for each in latest if (self._work.root / str(each)).is_dir())
        return list(itertools.islice(ran_here, _CONTROL_POINTS)) or latest[:_CONTROL_POINTS]

    def _trial(self, trial_id: int) -> Trial:
        ledger = self.engine.ledger
        return ledger.describe(Trial, trial_id, ledger.points[trial_id])


def _missed_file(output: str, folder: Path) -> str | None:
    """A file or folder of the current folder that the output names, and that the trial's lacks."""
    names = re.findall(r"(?<![\w./-])(?:\./)?(\w[\w-]*(?:\.\w+|(?=/)))", output)
    return next((name for name in names if os.path.exists(name) and not (folder / name).exists()), None)


def _worked(outcome: Outcome | None) -> bool:
    return outcome is not None and not outcome.failed
