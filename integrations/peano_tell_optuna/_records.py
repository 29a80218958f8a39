"""The trials of a study in codes. A finished one is read once."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from peano_tell_optuna import _host
from peano_tell_optuna._domain import Codes, Domain, Options, domain_of

Values = Sequence[float] | None


@dataclass(frozen=True, eq=False)
class Record:
    """A trial. Until it is over, its codes include those that it has claimed or was enqueued with."""

    number: int
    state: TrialState
    domains: dict[str, Domain]  # of the parameters that it has asked for
    codes: Codes
    losses: tuple[float, ...] = (math.nan,)  # of a complete trial, one for each objective: lower is better
    curve: dict[int, float] = field(default_factory=dict)  # intermediate losses by step, for one objective
    constraints: dict[str, float] = field(default_factory=dict)

    @property
    def has_losses(self) -> bool:
        return all(map(math.isfinite, self.losses))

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
        self.signs = [-1.0 if each == StudyDirection.MAXIMIZE else 1.0 for each in study.directions]
        self._domains: dict[str, Domain] = {}  # the last seen for each name
        self._sources: dict[int, tuple[FrozenTrial, int]] = {}  # of the unfinished records
        self._over: set[int] = set()
        self._read_up_to = 0
        self.read(study)
        self.inherited = frozenset(self._over)

    def read(self, study: Study, ending: tuple[int, TrialState, Values] | None = None) -> None:
        """Take in the trials that are new or were unfinished.

        `ending` has the number, state and values of a trial that is being told, and still reads as running.
        """
        trials = study.get_trials(deepcopy=False)
        start = self._read_up_to
        for trial in [trials[number] for number in self.unfinished if number < start] + trials[start:]:
            if trial.number not in self._over:
                state, values = (
                    ending[1:] if ending and ending[0] == trial.number else (trial.state, trial.values)
                )
                self._read_trial(trial, state, values)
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

    def _read_trial(self, trial: FrozenTrial, state: TrialState, values: Values) -> None:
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
            losses, constraints = self._losses(state, values), _host.read_constraints(trial)
            self.finished.append(
                Record(number, state, domains, codes, losses, self._curve(trial), constraints)
            )
            self.finished_names.update(codes)
            self.finished_shapes.add(frozenset(codes))

    def _losses(self, state: TrialState, values: Values) -> tuple[float, ...]:
        if state != TrialState.COMPLETE or values is None:
            return (math.nan,)
        return tuple(sign * value for sign, value in zip(self.signs, values, strict=True))

    def _curve(self, trial: FrozenTrial) -> dict[int, float]:
        if len(self.signs) > 1:  # Only an added trial can have one then, and it does not name its objective.
            return {}
        return {step: self.signs[0] * value for step, value in trial.intermediate_values.items()}
