"""Answers one study's requests for values, so that no two trials of any worker get the same point."""

import math
import random
import threading
import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

import optuna
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from peano_tell_optuna import _host
from peano_tell_optuna._coverage import Coverage, Room
from peano_tell_optuna._history import History
from peano_tell_optuna._live import Method
from peano_tell_optuna._parameters import Codes, Parameter, all_codes, code_at, contains, share_of, size
from peano_tell_optuna._planner import Plan, Planner

_logger = optuna.logging.get_logger("optuna.peano_tell")  # under Optuna's, whose verbosity then applies

_RIVAL_PAUSES = (0.005, 0.01, 0.02, 0.04, 0.08)  # seconds, while a later trial withdraws from our point
_IDLE_PAUSE = 0.1
_IDLE_ROUNDS = 10  # for which other processes' trials get to reveal parameters before this worker stops
_RANDOM_TRIES = 8
# Optuna's contract for samplers has a study of one parameter run ten trials, however few values there are.
_LEAST_TRIALS_OF_ONE_PARAMETER = 10


class Session:
    def __init__(self, study: Study, method: Method, seed: int) -> None:
        self._lock = threading.RLock()
        self._seed = seed
        self._history = History(study)
        self._planner = Planner(self._history, method, seed)
        self._claims: dict[int, Codes] = {}
        self._repeating: set[int] = set()
        self._busy: set[threading.Thread] = set()  # with a trial of this study, and not waiting
        self._has_sampled = False  # since the space was last found exhausted

    def begin(self, study: Study) -> None:
        if _host.is_optimizing(study) and threading.current_thread() is not threading.main_thread():
            with self._lock:
                self._busy.add(threading.current_thread())

    def sample(
        self,
        study: Study,
        trial: FrozenTrial,
        params: dict[str, Any],
        name: str,
        distribution: BaseDistribution,
    ) -> Any:
        """A value for `name` in a trial that has `params` so far."""
        book = self._history.codebook
        idle_rounds = 0
        while True:
            with self._lock:
                for each, own in trial.distributions.items():
                    book.parameter(each, own)
                given = book.encode_known(params)
                code = self._choose(study, trial, given, name, book.parameter(name, distribution))
                if code is not None:
                    self._has_sampled = True
                    self.begin(study)
                    book.parameter(name, distribution)
                    return book.decode(name, code)
                if self._may_repeat(study, trial):
                    self._repeating.add(trial.number)
                    _logger.warning(f"Trial {trial.number} may repeat a point: all known ones are taken.")
                    continue
                self._busy.discard(threading.current_thread())
                idle_rounds += 1
                self._give_up_unless_worth_waiting(study, trial.number, idle_rounds)
            time.sleep(_IDLE_PAUSE)

    def end(self, study: Study, trial: FrozenTrial, state: TrialState) -> None:
        with self._lock:
            history = self._history
            self._busy.discard(threading.current_thread())
            self._claims.pop(trial.number, None)
            self._repeating.discard(trial.number)
            history.end(trial.number, state)
            held = _host.held_params(study)
            free = [
                history.codebook.parameter(*item)
                for item in trial.distributions.items()
                if item[0] not in held
            ]
            if math.inf in map(size, free):
                return
            history.read(study)
            if not self._must_go_on_after(trial.number) and self._room_left(study) == Room.NONE:
                self._stop(study, "every point of the search space is evaluated")

    def _choose(
        self, study: Study, trial: FrozenTrial, given: Codes, name: str, parameter: Parameter
    ) -> float | None:
        """A code that no other trial has a claim to, or None if there is none."""
        number, history = trial.number, self._history
        claim = self._claims.get(number, {})
        if name in claim and contains(parameter, claim[name]) and given.items() <= claim.items():
            return claim[name]
        history.read(study)
        while True:
            promised = history.codebook.encode_known(
                {**_host.held_params(study), **_host.enqueued_params(trial)}
            )
            fixed = {each: code for each, code in {**promised, **given}.items() if each != name}
            coverage = Coverage(history, fixed, number)
            plan = self._planner.plan(number, name, parameter, fixed, coverage)
            claim = self._best_claim(number, plan, given, name, parameter, coverage)
            if coverage.room(claim) <= Room.PENDING and number not in self._repeating:
                if self._claims.pop(number, None) is not None:
                    _host.write_claim(study, trial, {})
                self._planner.withdraw(number)
                return None
            if self._secure(study, trial, claim, fixed):
                return claim[name]
            if claim == plan.codes:
                self._planner.withdraw(number)

    def _best_claim(
        self, number: int, plan: Plan, given: Codes, name: str, parameter: Parameter, coverage: Coverage
    ) -> Codes:
        planned = plan.codes.get(name)
        on_course = (
            planned is not None and contains(parameter, planned) and given.items() <= plan.codes.items()
        )
        if on_course and not plan.shares and coverage.room_along(plan.codes) > Room.PENDING:
            return plan.codes
        best, most = given, -1
        for code in self._candidates(number, plan, name, parameter):
            claim = {**given, name: code}
            if (room := coverage.room(claim)) > most:
                best, most = claim, room
            if room == Room.FREE:
                break
        return best

    def _candidates(self, number: int, plan: Plan, name: str, parameter: Parameter) -> Iterator[float]:
        """Values for a parameter that no plan has settled, the most promising first."""
        history = self._history
        draw = random.Random(f"{self._seed} {number} {name}").random
        others = [branch.best for branch in history.branches.values() if name in branch.names]
        best = min(others, key=lambda record: record.merit, default=None)
        if name in plan.shares:
            share = plan.shares[name]
        elif name in plan.codes and contains(parameter, plan.codes[name]):
            share = share_of(parameter, plan.codes[name])
            yield plan.codes[name]
        elif plan.codes and best and best.beats(None):
            share = share_of(parameter, best.codes[name])
        elif best is None and not any(name in record.codes for record in history.unfinished.values()):
            share = 0.5
        else:
            share = draw()
        yield code_at(parameter, share)
        if size(parameter) == math.inf:
            yield from (code_at(parameter, draw()) for _ in range(_RANDOM_TRIES))
        else:
            yield from islice(all_codes(parameter, share), len(history.records) + 1)

    def _secure(self, study: Study, trial: FrozenTrial, claim: Codes, fixed: Codes) -> bool:
        """Publish a claim and read again. Of two workers that do so at once, at least one sees the other."""
        number, history = trial.number, self._history
        room = Coverage(history, fixed, number).room(claim)
        _host.write_claim(study, trial, claim)
        for pause in (*_RIVAL_PAUSES, 0):
            history.read(study)
            coverage = Coverage(history, fixed, number)
            if coverage.room(claim) >= room:
                self._claims[number] = claim
                return True
            # The lower number wins only if the other withdraws: it may have read before we wrote.
            if any(rival < number or rival not in history.unfinished for rival in coverage.rivals(claim)):
                break
            time.sleep(pause)
        self._claims[number] = {}
        return False

    def _may_repeat(self, study: Study, trial: FrozenTrial) -> bool:
        if not _host.is_optimizing(study) or _host.enqueued_params(trial):
            return True  # The caller has asked for this trial, and needs a value.
        # Only running the objective shows whether it has gained parameters since the space was exhausted.
        is_fresh_start = not self._has_sampled and not _host.is_stopping(study)
        is_due = is_fresh_start or self._must_go_on_after(trial.number - 1)
        return is_due and self._room_left(study, trial.number) == Room.NONE

    def _must_go_on_after(self, number: int) -> bool:
        return len(self._history.codebook.latest) == 1 and number + 1 < _LEAST_TRIALS_OF_ONE_PARAMETER

    def _give_up_unless_worth_waiting(self, study: Study, number: int, idle_rounds: int) -> None:
        """Running trials may still reveal parameters, and with them new points."""
        room = self._room_left(study, number)
        if room <= Room.PENDING:
            threads_are_busy = any(thread.is_alive() for thread in self._busy)
            is_unsettled = threads_are_busy or (room == Room.PENDING and idle_rounds <= _IDLE_ROUNDS)
            if is_unsettled and not _host.is_stopping(study):
                return
            self._stop(study, "every point of the search space is evaluated or belongs to a running trial")
        raise optuna.TrialPruned("No new point was left for it.")

    def _room_left(self, study: Study, own_number: int | None = None) -> Room:
        history = self._history
        if any(record.state == TrialState.WAITING for record in history.unfinished.values()):
            return Room.FREE
        return Coverage(history, history.codebook.encode_known(_host.held_params(study)), own_number).room({})

    def _stop(self, study: Study, reason: str) -> None:
        self._has_sampled = False
        if _host.is_optimizing(study) and not _host.is_stopping(study):
            _logger.info(f"PeanoSampler stops the study: {reason}.")
            study.stop()
