"""The trials of a study in codes. A finished one is read once."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from peano_tell_optuna import _host
from peano_tell_optuna._domain import Codes, Domain, Options, domain_of


@dataclass(frozen=True, eq=False)
class Record:
    """A trial. Until it is over, its codes include those that it has claimed or was enqueued with."""

    number: int
    state: TrialState
    domains: dict[str, Domain]  # of the parameters that it has asked for
    codes: Codes
    loss: float = math.nan  # of a complete trial: lower is better
    curve: dict[int, float] = field(default_factory=dict)  # intermediate losses by step
    constraints: dict[str, float] = field(default_factory=dict)

    @property
    def is_discrete(self) -> bool:
        return all(domain.size < math.inf for domain in self.domains.values())

    def constraint_list(self, names: list[str]) -> list[float] | None:
        """As for Optuna, a constraint that the trial does not have is met."""
        return [self.constraints.get(name, 0.0) for name in names] if self.constraints else None


class Records:
    def __init__(self, study: Study) -> None:
        self.finished: list[Record] = []  # in the order read, without those that were never evaluated
        self.unfinished: dict[int, Record] = {}
        self.finished_names: set[str] = set()
        self.finished_shapes: set[frozenset[str]] = set()
        self.asked_in_order: dict[int, list[str]] = {}  # by our trials, since gRPC does not keep the order
        self.sign = -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
        self._domains: dict[str, Domain] = {}  # the last seen for each name
        self._sources: dict[int, tuple[FrozenTrial, int]] = {}  # of the unfinished records
        self._over: set[int] = set()
        self._read_up_to = 0
        self.read(study)
        self.inherited = frozenset(self._over)

    def read(self, study: Study, ending: tuple[int, TrialState, float | None] | None = None) -> None:
        """Take in the trials that are new or were unfinished.

        `ending` has the number, state and value of a trial that is being told, and still reads as running.
        """
        trials = study.get_trials(deepcopy=False)
        start = self._read_up_to
        for trial in [trials[number] for number in self.unfinished if number < start] + trials[start:]:
            if trial.number not in self._over:
                state, value = (
                    ending[1:] if ending and ending[0] == trial.number else (trial.state, trial.value)
                )
                self._read_trial(trial, state, value)
        # A list taken while other workers write can have a gap, which is read when it has closed.
        while self._read_up_to < len(trials) and trials[self._read_up_to].number == self._read_up_to:
            self._read_up_to += 1

    def domains_of(self, distributions: Mapping[str, BaseDistribution]) -> dict[str, Domain]:
        for name, distribution in distributions.items():
            if name not in self._domains or self._domains[name].distribution != distribution:
                self._domains[name] = domain_of(name, distribution)
        return {name: self._domains[name] for name in distributions}

    def encode(self, params: Mapping[str, Any]) -> Codes:
        """The codes of values that come without distributions, as far as their names are known."""
        codes = {}
        for name, value in params.items():
            with suppress(
                KeyError, TypeError, ValueError, OverflowError
            ):  # Optuna reports it when it is used
                codes[name] = self._domains[name].encode(value)
        return codes

    def write_claim(self, study: Study, trial: FrozenTrial, codes: Codes) -> None:
        numbers = {}
        for name, code in codes.items():
            if not isinstance(code, str):
                numbers[name] = code
            elif isinstance(domain := self._domains[name], Options) and domain.contains(code):
                numbers[name] = domain.parameter.choices.index(code)
        _host.write_claim(study, trial, numbers)

    def _read_claim(self, trial: FrozenTrial) -> Codes:
        codes = {}
        for name, number in _host.read_claim(trial).items():
            with suppress(KeyError, IndexError):
                domain = self._domains[name]
                codes[name] = domain.parameter.choices[int(number)] if isinstance(domain, Options) else number
        return codes

    def _read_trial(self, trial: FrozenTrial, state: TrialState, value: float | None) -> None:
        number = trial.number
        source, known_names = self._sources.get(number, (None, 0))
        if source is trial and known_names == len(self._domains) and not state.is_finished():
            return
        names = [*self.asked_in_order.get(number, ()), *trial.params]
        domains = self.domains_of({name: trial.distributions[name] for name in names if name in trial.params})
        codes = {name: domain.encode(trial.params[name]) for name, domain in domains.items()}
        if not state.is_finished():
            codes = self._read_claim(trial) | self.encode(_host.enqueued_params(trial)) | codes
            self.unfinished[number] = Record(number, state, domains, codes)
            self._sources[number] = trial, len(self._domains)
            return
        self._over.add(number)
        self._sources.pop(number, None)
        self.asked_in_order.pop(number, None)
        self.unfinished.pop(number, None)
        if codes and (state == TrialState.COMPLETE or not _host.is_unevaluated(trial)):
            loss = self.sign * value if state == TrialState.COMPLETE and value is not None else math.nan
            curve = {step: self.sign * each for step, each in trial.intermediate_values.items()}
            constraints = _host.read_constraints(trial)
            self.finished.append(Record(number, state, domains, codes, loss, curve, constraints))
            self.finished_names.update(codes)
            self.finished_shapes.add(frozenset(codes))
