"""Shares the trials among the branches of a space, and plans each trial's point in its branch."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from peano_tell import Choice, Float, Int
from peano_tell_optuna._branch import Branch
from peano_tell_optuna._coverage import Coverage, Room
from peano_tell_optuna._history import History
from peano_tell_optuna._live import LiveOptimizer, Method, Region
from peano_tell_optuna._parameters import Codes, Parameter, all_codes, contains, nearest, size

_SHARE_RATIO = 0.4  # a branch gets this share of the trials of the next better one
_BORROWING_PERIOD = 3  # one in so many trials of a lesser branch may try the best trial's values
# Past this many switches, trying their settings would leave the numbers untuned. One trial in three does.
_MANY_SWITCHES = 4
_BRANCHING_PERIOD = 3
_OPTIMIZERS_PER_BRANCH = 3
_LEAST_TRIES = 2  # before a branch is ranked by its failures
_MAX_REFUSALS = 8
_MAX_SUSPECT_OPTIONS = 8


@dataclass(frozen=True)
class Plan:
    """The values that a trial will get if its objective asks what is expected."""

    codes: Codes = field(default_factory=dict)
    shares: Codes = field(default_factory=dict)  # of ranges that are not known until they are asked for
    branch: Branch | None = None
    optimizer: LiveOptimizer | None = None


class Planner:
    def __init__(self, history: History, method: Method, seed: int) -> None:
        self.plans: dict[int, Plan] = {}
        self._history = history
        self._method = method
        self._seed = seed
        self._optimizers: dict[Branch, list[LiveOptimizer]] = {}
        self._misses: Counter[Branch] = Counter()  # plans in a row whose trials ended in another branch

    def plan(self, number: int, name: str, parameter: Parameter, fixed: Codes, coverage: Coverage) -> Plan:
        """The plan of a trial that has the values `fixed` and now asks for `name`."""
        self._close_finished()
        if number not in self.plans:
            self.plans[number] = next(self._plans(number, name, parameter, fixed, coverage), Plan())
        return self.plans[number]

    def withdraw(self, number: int) -> None:
        plan = self.plans.pop(number, None)
        if plan and plan.optimizer:
            plan.optimizer.cancel(number)

    def _close_finished(self) -> None:
        for number in [number for number in self.plans if number not in self._history.unfinished]:
            plan, record = self.plans.pop(number), self._history.records.get(number)
            if plan.branch and plan.optimizer and record:
                missed = record.names != plan.branch.names
                self._misses[plan.branch] = self._misses[plan.branch] + 1 if missed else 0

    def _plans(
        self, number: int, name: str, parameter: Parameter, fixed: Codes, coverage: Coverage
    ) -> Iterator[Plan]:
        known = self._history.branches.values()
        ranked = sorted(
            (each for each in known if not each.is_cut_short(known)), key=lambda each: each.best.merit
        )
        crowded = len(ranked) > _MANY_SWITCHES and len(ranked[0].switches(ranked)) > _MANY_SWITCHES
        branching = not crowded or number % _BRANCHING_PERIOD == 0
        if len(ranked) > 1 and branching:
            yield from (
                Plan(codes) for codes in self._untried_options(ranked, name, fixed) if coverage.is_new(codes)
            )
        for branch in ranked if crowded else self._in_turn(ranked):
            if name not in branch.names or branch.is_replaced(ranked):
                continue
            ranges, switches = {**self._ranges(branch), name: parameter}, branch.switches(ranked)
            start = _start(branch, ranges, fixed)
            # Any option may be a switch that no trial has shown yet, and would lead out of the branch.
            held = {} if branching else {each: start[each] for each in ranges if _is_option(ranges[each])}
            region = _region(branch, ranges, switches, {**held, **fixed})
            if region is None:
                continue
            leads = []
            if branch is ranked[0] or len(branch.members) % _BORROWING_PERIOD == 1:
                leads.append(self._with_best_values(start, region))
            if branch is ranked[0] and branching:
                leads += self._untried_neighbours(start, {each: ranges[each] for each in switches}, fixed)
            yield from (Plan(codes) for codes in leads if coverage.is_new(codes))
            if region.ranges:
                yield from self._asks(number, branch, region, coverage)

    def _in_turn(self, ranked: list[Branch]) -> list[Branch]:
        """The branches, first the one that is furthest below its share of the trials."""
        running = Counter(record.names for record in self._history.unfinished.values())

        def surplus(rank: int) -> float:
            branch = ranked[rank]
            if not branch.best.beats(None) and len(branch.members) + running[branch.names] < _LEAST_TRIES:
                return 0
            # Trials that brought no gain count twice, and a share grows with the numbers to be tuned.
            trials = len(branch.members) + branch.since_gain + running[branch.names]
            numbers = sum(not isinstance(each, Choice) for each in branch.newest.parameters.values())
            share = max(numbers, 0.5) * _SHARE_RATIO ** min(rank, 100)
            return trials * 2.0 ** min(self._misses[branch], 20) / share

        return [ranked[rank] for rank in sorted(range(len(ranked)), key=surplus)]

    def _ranges(self, branch: Branch) -> dict[str, Parameter]:
        newest = branch.newest
        return {name: self._history.parameter(newest, name) or own for name, own in newest.parameters.items()}

    def _untried_options(self, ranked: list[Branch], first: str, fixed: Codes) -> Iterator[Codes]:
        """The best points with an option that no trial has had, since any such option may hide a branch."""
        for branch in [branch for branch in ranked if first in branch.names]:
            ranges = self._ranges(branch)
            for name in [name for name in ranges if name not in fixed and _is_option(ranges[name])]:
                for code in all_codes(ranges[name]):
                    if all(map(self._history.may_be_accident, self._history.having(name, code))):
                        yield {**_start(branch, ranges, fixed), name: code}

    def _untried_neighbours(self, start: Codes, switches: dict[str, Parameter], fixed: Codes) -> list[Codes]:
        """The point with one switch changed, wherever no trial has had that setting of the switches."""
        own = {name: start[name] for name in switches}
        return [
            {**start, name: code}
            for name, parameter in switches.items()
            for code in all_codes(parameter)
            if name not in fixed and not self._is_tried(name, {**own, name: code})
        ]

    def _with_best_values(self, start: Codes, region: Region) -> Codes:
        """The point moved to the study's best trial, which the region's optimizer may know nothing of."""
        best = self._history.best.codes if self._history.best else {}
        shared = region.ranges.keys() & best.keys() - region.floating
        return {**start, **{name: nearest(region.ranges[name], best[name]) for name in shared}}

    def _is_tried(self, switch: str, setting: Codes) -> bool:
        """Whether some trial has this value of the switch, and differs in no other that it has."""
        records = self._history.records
        return any(
            all(records[number].codes.get(name, code) == code for name, code in setting.items())
            for number in self._history.having(switch, setting[switch])
        )

    def _asks(self, number: int, branch: Branch, region: Region, coverage: Coverage) -> Iterator[Plan]:
        optimizer = self._optimizer(branch, region)
        for _ in range(_MAX_REFUSALS):
            point = optimizer.ask(number)
            if point is None:
                return
            shares = {name: point.pop(name) for name in sorted(region.floating)}
            point.update(region.fixed)
            codes = {name: point[name] for name in branch.newest.codes if name in point}
            if shares or coverage.room_along(codes) > Room.PENDING:
                yield Plan(codes, shares, branch, optimizer)
                return
            optimizer.refuse(number)

    def _optimizer(self, branch: Branch, region: Region) -> LiveOptimizer:
        kept = [optimizer for optimizer in self._optimizers.get(branch, ()) if not optimizer.is_outdated]
        chosen = next((optimizer for optimizer in kept if optimizer.region == region), None)
        chosen = chosen or LiveOptimizer(self._history, branch, region, self._method, self._seed)
        others = [optimizer for optimizer in kept if optimizer is not chosen]
        self._optimizers[branch] = [chosen, *others][:_OPTIMIZERS_PER_BRANCH]
        return chosen


def _start(branch: Branch, ranges: dict[str, Parameter], fixed: Codes) -> Codes:
    """The branch's best trial, as far as it can be had now."""
    return {name: fixed.get(name, nearest(ranges[name], branch.best.codes[name])) for name in ranges}


def _is_option(parameter: Parameter) -> bool:
    return size(parameter) <= (_MAX_SUSPECT_OPTIONS if isinstance(parameter, Choice) else 3)


def _region(branch: Branch, whole: dict[str, Parameter], switches: list[str], given: Codes) -> Region | None:
    """The branch's ranges, its switches held to the values that lead there. None if it is out of reach."""
    ranges: dict[str, Parameter] = {}
    fixed: Codes = {}
    for name, parameter in whole.items():
        if name in given:
            if name in switches and given[name] not in branch.seen[name]:
                return None
            fixed[name] = given[name]
        elif name in switches:
            codes = sorted(code for code in branch.seen[name] if contains(parameter, code))
            if not codes:
                return None
            if len(codes) == 1:
                fixed[name] = codes[0]
            elif isinstance(parameter, Int) and codes[-1] - codes[0] == (len(codes) - 1) * parameter.step:
                ranges[name] = Int(int(codes[0]), int(codes[-1]), log=parameter.log, step=parameter.step)
            else:
                ranges[name] = Choice(codes)
        elif size(parameter) == 1 and name not in branch.floating:
            fixed[name] = next(all_codes(parameter))
        else:
            ranges[name] = parameter
    floating = branch.floating.intersection(ranges).difference(switches)
    return Region({**ranges, **{name: Float(0, 1) for name in floating}}, fixed, floating)
