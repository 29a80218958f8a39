"""One optimizer over the inferred space, kept in step with the study."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from optuna import Study
from optuna.trial import TrialState

from peano_tell import GAP1, GAP2, MGA, Optimizer, SearchFinished, Trial
from peano_tell_optuna._curves import final_loss
from peano_tell_optuna._domain import Codes
from peano_tell_optuna._inference import infer
from peano_tell_optuna._records import Record, Records
from peano_tell_optuna._space import InferredSpace

Method = str | MGA | GAP1 | GAP2

_SPARE_ASKS = 100  # for points that lead to a known trial, beyond one for each finished trial
_DOUBTFUL_ASKS = 8  # for points that may turn out to be a running trial's


class Settings(NamedTuple):
    method: Method
    seed: int
    noisy: bool

    def optimizer(self, space: Any, objectives: int = 1) -> Optimizer:
        directions: Any = ["minimize"] * objectives
        return Optimizer(space, self.method, direction=directions, seed=self.seed, noisy=self.noisy)

    def check(self, objectives: int = 1) -> None:
        """Raise now what an optimizer would raise in the middle of a trial."""
        self.optimizer([(0, 1)], objectives)


class Mirror:
    def __init__(self, records: Records, settings: Settings) -> None:
        settings.check(len(records.signs))
        self.space = InferredSpace()
        self._records, self._settings = records, settings
        self._checked = 0  # finished records that were compared with the space
        self._surprised_at = 0  # a count of those, too
        self._review_at: float = 0
        self._complete: list[Record] = []
        self._constraint_names: list[str] = []
        self._basis: object = None  # all that the optimizer was built from
        self._optimizer: Optimizer
        self._told = 0
        self._told_blind = False  # a pruned trial, while there was no complete one to judge it by
        self._asked: dict[int, Trial] = {}
        self._reserved: dict[int, tuple[Record, Trial | None]] = {}
        self._ambiguous: dict[Any, list[Record]] = {}  # finished and reached from several points, by one item
        self._restart: Codes = {}

    def update(self, study: Study, own: Record) -> None:
        """Catch up with the records. `own` wants a point, and has the values that it must keep."""
        self.cancel(own.number)
        running = {number: each for number, each in self._records.unfinished.items() if number != own.number}
        if self._update_space(running, own):
            self._rebuild(study)
        if self.space.domains:
            self._tell_finished()
            self._reserve(running)

    @property
    def pending(self) -> list[Record]:
        """The unfinished trials that hold a point."""
        numbers = [*self._asked, *(number for number, (_, trial) in self._reserved.items() if trial)]
        return [self._records.unfinished[n] for n in numbers if n in self._records.unfinished]

    def ask(self, own: Record) -> Codes | None:
        """A point with the trial's values, or None if none is free."""
        if not self.space.domains:
            return None
        unknown_ranges = self.space.relative - own.domains.keys()
        fixed = {name: code for name, code in self.space.values_of(own).items() if name not in unknown_ranges}
        restart, self._restart = self._restart, {}
        trial = (self._ask(restart | fixed) if restart else None) or self._ask(fixed)
        if trial:
            self._asked[own.number] = trial
        return trial.params if trial else None

    def has_free_point(self, held: Record) -> bool:
        if not self.space.domains:
            return True
        if not (held.codes or self._ambiguous or self._optimizer.pending):
            return not self._optimizer.done  # An ask that is cancelled would change the points that follow.
        point = self.ask(held)
        self.cancel(held.number)
        return point is not None

    def cancel(self, number: int) -> None:
        if trial := self._asked.pop(number, None):
            self._optimizer.cancel(trial)

    def _update_space(self, running: dict[int, Record], own: Record) -> bool:
        """Infer the space again if that may change it, and return whether the optimizer is out of date."""
        finished, space = self._records.finished, self.space
        new, self._checked = finished[self._checked :], len(finished)
        changed = [
            each for number, each in running.items() if self._reserved.get(number, [None])[0] is not each
        ]
        is_outside = len(space.values_of(own)) < len(own.codes.keys() & space.domains.keys())
        if is_outside or not all(map(space.fits, [own, *new, *changed])):
            self._surprised_at = self._review_at = len(finished)
        if len(finished) >= self._review_at:
            in_order = sorted([*finished, *running.values()], key=lambda record: record.number)
            self.space = space = infer([*in_order, own], self._records.inherited, own.codes)
            # An edit shows over a few trials that each fit. Doubling gaps keep the time per trial flat.
            gap = max(len(finished) - self._surprised_at, 1) if space.optional or space.relative else math.inf
            self._review_at = len(finished) + gap
        self._complete += [record for record in new if record.has_losses]
        self._constraint_names = sorted(set(self._constraint_names).union(*(r.constraints for r in new)))
        ranges = {name: domain.parameter for name, domain in space.domains.items()}
        left_out = space.accidents, space.outdated
        before = self._basis
        self._basis = ranges, space.conditions, space.relative, left_out, self._constraint_names
        return bool(space.domains) and (self._basis != before or bool(self._told_blind and self._complete))

    def _rebuild(self, study: Study) -> None:
        space, finished = self.space, self._records.finished
        self._optimizer = self._new_optimizer()
        self._told, self._asked, self._reserved, self._ambiguous, self._restart = 0, {}, {}, {}, {}
        self._told_blind = False
        if finished:
            # The first trial came before its space was known. If it has the first point, it counts as asked.
            trial = self._optimizer.ask()
            if space.leads_to(trial.params, finished[0]):
                self._asked[finished[0].number] = trial
            else:
                self._optimizer = self._new_optimizer()
        if space.outdated:
            with suppress(IndexError, StopIteration):  # No trial is complete and feasible.
                number = study.best_trials[0].number
                best = space.values_of(next(record for record in finished if record.number == number))
                others = [*finished, *self._records.unfinished.values()]
                if not any(
                    best.items() <= r.codes.items() and r.number not in space.outdated for r in others
                ):
                    self._restart = best

    def _new_optimizer(self) -> Optimizer:
        return self._settings.optimizer(self.space.parameters(), len(self._records.signs))

    def _tell_finished(self) -> None:
        finished = self._records.finished
        for record in finished[self._told :]:
            self._told += 1
            self._release(record.number)
            if record.number in self.space.accidents or record.number in self.space.outdated:
                continue
            # Also if a value was overwritten on the way: this is what asking for that point leads to.
            if asked := self._asked.pop(record.number, None):
                self._optimizer.tell(asked, *self._outcome(record))
            if (point := self.space.point_of(record)) is None:
                continue
            if not asked or not self.space.leads_to(asked.params, record):
                self._optimizer.add(point, *self._outcome(record))
            if self.space.has_several_points(record):
                exact = [item for item in record.codes.items() if item[0] not in self.space.relative]
                rarest = max(exact, key=lambda item: record.domains[item[0]].size, default=None)
                self._ambiguous.setdefault(rarest, []).append(record)
        for number in self._asked.keys() - self._records.unfinished.keys():
            self.cancel(number)

    def _reserve(self, running: dict[int, Record]) -> None:
        for number in self._reserved.keys() - running.keys():
            self._release(number)
        for number, record in running.items():
            earlier, trial = self._reserved.get(number, (None, None))
            if record is earlier:
                continue
            point = None if number in self._asked else self.space.point_of(record)
            if not (trial and point and trial.params.items() <= point.items()):
                self._release(number)
                trial = self._optimizer.reserve(point) if point else None
            self._reserved[number] = record, trial

    def _release(self, number: int) -> None:
        if trial := self._reserved.pop(number, (None, None))[1]:
            self._optimizer.cancel(trial)

    def _outcome(self, record: Record) -> tuple[tuple[float, ...], list[float] | None]:
        losses = record.losses
        if record.state == TrialState.PRUNED and record.curve:
            losses = (final_loss(record, self._complete),)
            self._told_blind |= not self._complete
        return losses, record.constraint_list(self._constraint_names)

    def _ask(self, fixed: Codes) -> Trial | None:
        """Pass over points that differ from a known trial only by rounding, or in values it never used."""
        passed: list[Trial] = []
        doubtful: list[Trial] = []
        trial = None
        with suppress(SearchFinished):
            for asks_left in reversed(range(len(self._records.finished) + _SPARE_ASKS)):
                asked = self._optimizer.ask(fixed=fixed or None)
                same = self._known_trial_at(asked.params) if asks_left and not self._settings.noisy else None
                if same and same.state.is_finished():
                    self._optimizer.tell(asked, *self._outcome(same))
                elif same:
                    passed.append(asked)
                elif len(doubtful) < _DOUBTFUL_ASKS and self._may_be_running(asked.params, fixed):
                    doubtful.append(asked)
                else:
                    trial = asked
                    break
        trial = trial or (doubtful.pop(0) if doubtful else None)
        for each in passed + doubtful:
            self._optimizer.cancel(each)
        return trial

    def _may_be_running(self, point: Codes, fixed: Codes) -> bool:
        """Whether a running trial has got part of the way there, and none has shown that it goes on."""
        starts = (
            {name: each.codes[name] for name in each.domains}.items() for each, _ in self._reserved.values()
        )
        return any(
            start <= point.items()
            and not start <= fixed.items()
            and not any(start <= record.codes.items() for record in self._records.finished)
            for start in starts
        )

    def _known_trial_at(self, point: Codes) -> Record | None:
        known = [record for item in (None, *point.items()) for record in self._ambiguous.get(item, ())]
        if self.space.relative or self.space.optional:
            known += filter(self.space.has_several_points, self.pending)
        return next((record for record in known if self.space.leads_to(point, record)), None)
