"""Answers one study's requests for values, so that no two trials of any worker get the same point."""

import random
import threading
import time
from dataclasses import replace
from typing import Any

import optuna
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from peano_tell_optuna import _host
from peano_tell_optuna._domain import Codes
from peano_tell_optuna._mirror import Mirror, Settings
from peano_tell_optuna._records import Record, Records, Values
from peano_tell_optuna._space import InferredSpace

_logger = optuna.logging.get_logger("optuna.peano_tell")  # under Optuna's, whose verbosity then applies

_RIVAL_PAUSES = (0.005, 0.01, 0.02, 0.04, 0.08)  # seconds, while a later trial withdraws from our point
_IDLE_PAUSE = 0.1
_IDLE_ROUNDS = 10  # for which other processes' trials get to reveal parameters before this worker stops
# Optuna's contract for samplers has a study of one parameter run ten trials, however few values there are.
_LEAST_TRIALS_OF_ONE_PARAMETER = 10


class Session:
    def __init__(self, study: Study, settings: Settings) -> None:
        self._lock = threading.RLock()
        self._seed = settings.seed
        self._records = Records(study)
        self._mirror = Mirror(self._records, settings)
        self._plans: dict[int, tuple[Codes, InferredSpace]] = {}  # the claimed points, by trial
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
        distributions: dict[str, BaseDistribution],
        name: str,
    ) -> Any:
        """A value for `name` in a trial that has `params` so far. `distributions` are those of them all."""
        idle_rounds = 0
        while True:
            with self._lock:
                domains = self._records.domains_of(distributions)
                self._records.asked_in_order[trial.number] = list(domains)
                own = Record(trial.number, TrialState.RUNNING, domains, self._records.encode(params))
                code = self._choose(study, trial, own, name)
                if code is None and self._may_repeat(study, trial):
                    code = domains[name].code_at(
                        random.Random(f"{self._seed} {trial.number} {name}").random()
                    )
                if code is not None:
                    self._has_sampled = True
                    self.begin(study)
                    return domains[name].decode(code)
                self._busy.discard(threading.current_thread())
                idle_rounds += 1
                if not self._is_worth_waiting(study, trial.number, idle_rounds):
                    _host.mark_unevaluated(study, trial)
                    raise optuna.TrialPruned("No new point was left for it.")
            time.sleep(_IDLE_PAUSE)

    def end(self, study: Study, trial: FrozenTrial, state: TrialState, values: Values) -> None:
        with self._lock:
            self._busy.discard(threading.current_thread())
            self._plans.pop(trial.number, None)
            self._repeating.discard(trial.number)
            held = _host.held_params(study)
            free = {name: each for name, each in trial.distributions.items() if name not in held}
            if not Record(trial.number, state, self._records.domains_of(free), {}).is_discrete:
                return
            self._records.read(study, (trial.number, state, values))
            if self._is_full(study) and not self._mirror.pending and not self._must_go_on_after(trial.number):
                self._stop(study, "every point of the search space is evaluated")

    def _choose(self, study: Study, trial: FrozenTrial, own: Record, name: str) -> Any:
        """A code on the way to a point that no other trial has a claim to, or None if there is none."""
        records, domain = self._records, own.domains[name]
        point, space = self._plans.pop(own.number, ({}, self._mirror.space))
        planned = replace(own, codes={each: code for each, code in own.codes.items() if each in point})
        point = point if space.leads_to(point, planned) else {}
        code = space.code_for(point, name, domain) if name in point else None
        if code is not None and name not in space.relative:
            if domain.parameter == space.domains[name].parameter:
                self._plans[own.number] = point, space
                return code
            code = None
        while True:
            records.read(study)
            others = [each for each in records.unfinished.values() if each.number != own.number]
            if name not in records.finished_names and not any(name in each.codes for each in others):
                code = domain.centre
            elif code is None:
                promised = records.encode(_host.held_params(study) | _host.enqueued_params(trial))
                bound = replace(own, codes={n: c for n, c in (promised | own.codes).items() if n != name})
                self._mirror.update(study, bound)
                point, space = self._mirror.ask(bound) or {}, self._mirror.space
                if not point:
                    return self._join_a_running_trial(study, trial, own, name)
                code = space.code_for(point, name, domain) if name in point else domain.centre
            if self._secure(study, trial, point | own.codes | {name: code}):
                self._plans[own.number] = point, space
                return code
            code = None

    def _join_a_running_trial(self, study: Study, trial: FrozenTrial, own: Record, name: str) -> Any:
        """No trial has yet ended on these parameters, so more may follow, and with them more points."""
        codes = [
            other.codes[name]
            for other in self._mirror.pending
            if own.codes.items() <= other.codes.items() and name in other.codes
            if frozenset(other.codes) not in self._records.finished_shapes
            if own.domains[name].contains(other.codes[name])
        ]
        code = codes[own.number % len(codes)] if codes else None
        self._records.write_claim(study, trial, own.codes | ({name: code} if codes else {}))
        return code

    def _secure(self, study: Study, trial: FrozenTrial, claim: Codes) -> bool:
        """Publish a claim and read again. Of two workers that do so at once, at least one sees the other."""
        records, read_before = self._records, len(self._records.finished)

        def rivals() -> set[int]:
            others = [*records.finished[read_before:], *records.unfinished.values()]
            return {other.number for other in others if claim.items() <= other.codes.items()} - {trial.number}

        known = rivals()
        records.write_claim(study, trial, claim)
        for pause in (*_RIVAL_PAUSES, 0):
            records.read(study)
            if not (new := rivals() - known):
                return True
            # The lower number wins only if the other withdraws: it may have read before we wrote.
            if any(rival < trial.number or rival not in records.unfinished for rival in new):
                break
            time.sleep(pause)
        return False

    def _may_repeat(self, study: Study, trial: FrozenTrial) -> bool:
        if trial.number in self._repeating or not trial.params.keys() <= self._records.finished_names:
            return True  # A parameter that is new to the study makes the point new.
        # A caller who has asked for this trial needs a value.
        if _host.is_optimizing(study) and not _host.enqueued_params(trial):
            # Only running the objective shows whether it has gained parameters since the space was exhausted.
            is_fresh_start = not self._has_sampled and not _host.is_stopping(study)
            if not (is_fresh_start or self._must_go_on_after(trial.number - 1)):
                return False
            if not self._is_full(study, trial.number) or self._mirror.pending:
                return False
        self._repeating.add(trial.number)
        _logger.warning(f"Trial {trial.number} may repeat a point: all known ones are taken.")
        return True

    def _must_go_on_after(self, number: int) -> bool:
        return len(self._mirror.space.domains) == 1 and number + 1 < _LEAST_TRIALS_OF_ONE_PARAMETER

    def _is_worth_waiting(self, study: Study, number: int, idle_rounds: int) -> bool:
        """Running trials may still reveal parameters, and with them new points. If not, the study stops."""
        if not self._is_full(study, number):
            return False
        threads_are_busy = any(thread.is_alive() for thread in self._busy)
        is_unsettled = threads_are_busy or (self._mirror.pending and idle_rounds <= _IDLE_ROUNDS)
        if is_unsettled and not _host.is_stopping(study):
            return True
        self._stop(study, "every point of the search space is evaluated or belongs to a running trial")
        return False

    def _is_full(self, study: Study, own_number: int = -1) -> bool:
        """Whether no trial waits in the queue, and every point is evaluated or belongs to another trial."""
        if any(record.state == TrialState.WAITING for record in self._records.unfinished.values()):
            return False
        held = Record(own_number, TrialState.RUNNING, {}, self._records.encode(_host.held_params(study)))
        self._mirror.update(study, held)
        return not self._mirror.has_free_point(held)

    def _stop(self, study: Study, reason: str) -> None:
        self._has_sampled = False
        if _host.is_optimizing(study) and not _host.is_stopping(study):
            _logger.info(f"PeanoSampler stops the study: {reason}.")
            study.stop()
