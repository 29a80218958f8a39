"""The trials of a study, read once each and grouped by the parameters that they have."""

import math
from collections import defaultdict

from optuna import Study
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from peano_tell_optuna import _host
from peano_tell_optuna._branch import Branch, Record
from peano_tell_optuna._parameters import Codebook, Codes, Parameter, size


class History:
    def __init__(self, study: Study) -> None:
        self.codebook = Codebook()
        self.records: dict[int, Record] = {}
        self.unfinished: dict[int, Record] = {}
        self.branches: dict[frozenset[str], Branch] = {}
        self.best: Record | None = None
        self.constraint_names: tuple[str, ...] = ()
        self.endings: dict[int, TrialState] = {}  # of trials that are over but may still read as RUNNING
        self._sign = -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
        self._read_up_to = 0
        self._last_read: dict[int, tuple[FrozenTrial, int]] = {}
        self._having: defaultdict[tuple[str, float], set[int]] = defaultdict(set)
        self._last_through: dict[frozenset[tuple[str, float]], Record] = {}
        self._revisions: dict[str, Record] = {}
        self.read(study)
        self.inherited = frozenset(self.records.keys() - self.unfinished.keys())

    def read(self, study: Study) -> None:
        """Take in the trials that are new or were unfinished."""
        trials = study.get_trials(deepcopy=False)
        start = self._read_up_to
        for trial in [trials[number] for number in self.unfinished if number < start] + trials[start:]:
            if trial.number in self.unfinished or trial.number not in self.records:
                self._read_trial(trial)
        # A list taken while other workers write can have a gap, which is read when it has closed.
        while self._read_up_to < len(trials) and trials[self._read_up_to].number == self._read_up_to:
            self._read_up_to += 1

    def end(self, number: int, state: TrialState) -> None:
        self.endings[number] = state
        self._last_read.pop(number, None)

    def having(self, name: str, code: float) -> set[int]:
        """The numbers of the trials with this value."""
        return self._having.get((name, code), set())

    def matching(self, codes: Codes) -> set[int]:
        if not codes:
            return set(self.records)
        smallest, *others = sorted((self.having(*item) for item in codes.items()), key=len)
        return smallest.intersection(*others)

    def may_be_accident(self, number: int) -> bool:
        """A crash between two parameters closes what lies behind the first only if it recurs in this run."""
        record, branches = self.records[number], self.branches
        branch = branches.get(record.names)
        if record.state != TrialState.FAIL or not branch or not branch.continuations(branches.values()):
            return False
        alike = (self.records[other] for other in self.matching(record.codes) - self.inherited - {number})
        return number in self.inherited or not any(
            other.state == TrialState.FAIL and other.names == record.names for other in alike
        )

    def parameter(self, record: Record, name: str) -> Parameter | None:
        """The range that the objective would give this trial's parameter today."""
        revision = self._revisions.get(name)
        source = revision if revision and revision.number > record.number else record
        return source.parameters.get(name) or self.codebook.latest.get(name)

    def loss(self, record: Record) -> float:
        """What the search is told: lower is better, and NaN is a failure."""
        if record.state != TrialState.PRUNED or self.best is None:
            return record.loss
        # An early value cannot be compared with final ones, but it can with the best trial's at that step.
        step = max(record.curve, default=0)
        lag = abs(record.loss - self.best.curve.get(step, self.best.loss))
        return self.best.loss + lag

    def _read_trial(self, trial: FrozenTrial) -> None:
        number, known_names = trial.number, len(self.codebook.latest)
        last = self._last_read.pop(number, None)
        if last is None or last[0] is not trial or last[1] != known_names:
            self._put(self._record(trial))
        if trial.state.is_finished():
            self.unfinished.pop(number, None)
            self.endings.pop(number, None)
            self._file(self.records[number])
        else:
            self.unfinished[number] = self.records[number]
            self._last_read[number] = trial, known_names

    def _record(self, trial: FrozenTrial) -> Record:
        book, sign = self.codebook, self._sign
        parameters = {name: book.parameter(name, trial.distributions[name]) for name in trial.params}
        codes = {name: book.encode(name, value) for name, value in trial.params.items()}
        state = self.endings.get(trial.number, trial.state)
        if not state.is_finished():
            codes = {**_host.read_claim(trial), **book.encode_known(_host.enqueued_params(trial)), **codes}
        curve = {step: sign * value for step, value in trial.intermediate_values.items()}
        loss = math.nan
        if trial.state == TrialState.COMPLETE and trial.value is not None:
            loss = sign * trial.value
        elif trial.state == TrialState.PRUNED and curve:
            loss = curve[max(curve)]
        return Record(trial.number, state, codes, parameters, loss, _host.read_constraints(trial), curve)

    def _put(self, record: Record) -> None:
        if old := self.records.get(record.number):
            for item in old.codes.items():
                self._having[item].discard(old.number)
        self.records[record.number] = record
        for item in record.codes.items():
            self._having[item].add(record.number)

    def _file(self, record: Record) -> None:
        if not record.codes:
            return
        if record.names not in self.branches:
            self.branches[record.names] = Branch(record)
        self.branches[record.names].add(record)
        if not record.constraints.keys() <= set(self.constraint_names):
            self.constraint_names = tuple(sorted({*self.constraint_names, *record.constraints}))
        if record.beats(self.best):
            self.best = record
        self._note_revisions(record)

    def _note_revisions(self, record: Record) -> None:
        """A range that differs after the same earlier values was changed in the objective's code."""
        before: frozenset[tuple[str, float]] = frozenset()
        for name, parameter in record.parameters.items():
            other = self._last_through.get(before, record)
            if other.number <= record.number:
                self._last_through[before] = record
                if other.parameters.get(name, parameter) != parameter:
                    self._revisions[name] = record
            if size(parameter) == math.inf:
                return
            before |= {(name, record.codes[name])}
