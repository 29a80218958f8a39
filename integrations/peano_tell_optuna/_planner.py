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
_OPTIMIZERS_PER_BRANCH = 3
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
        branches = [branch for branch in known if not branch.is_cut_short(known)]
        branches.sort(key=lambda branch: branch.best.merit)
        for branch in self._in_turn(branches):
            if name not in branch.names or branch.is_replaced(branches):
                continue
            switches = branch.switches(branches)
            ranges = {each: self._history.parameter(branch.newest, each) for each in branch.newest.codes}
            full = {each: range_ for each, range_ in {**ranges, name: parameter}.items() if range_}
            region = _region(branch, full, switches, fixed)
            if region is None:
                continue
            for codes in self._leads(branch, branches, full, switches, region, fixed):
                if coverage.is_new(codes):
                    yield Plan(codes)
            if region.ranges:
                yield from self._asks(number, branch, region, coverage)

    def _in_turn(self, ranked: list[Branch]) -> list[Branch]:
        """The branches, first the one that is furthest below its share of the trials."""
        running = Counter(record.names for record in self._history.unfinished.values())

        def lead(rank: int) -> float:
            branch = ranked[rank]
            trials = len(branch.members) + running[branch.names]
            return float(trials * 2.0 ** min(self._misses[branch], 20) / _SHARE_RATIO ** min(rank, 100))

        return [ranked[rank] for rank in sorted(range(len(ranked)), key=lead)]

    def _leads(
        self,
        branch: Branch,
        branches: list[Branch],
        full: dict[str, Parameter],
        switches: list[str],
        region: Region,
        fixed: Codes,
    ) -> Iterator[Codes]:
        """Points that the branch's optimizer cannot think of, because they come from outside its region."""
        own = branch.best.codes
        start = {name: fixed.get(name, nearest(parameter, own[name])) for name, parameter in full.items()}
        # Once a space is known to be conditional, any option that was never tried may hide a branch.
        suspects = [name for name in full if len(branches) > 1 and _is_option(full[name])]
        for switch in [name for name in dict.fromkeys(switches + suspects) if name not in fixed]:
            is_combined = branch is branches[0] and switch in switches
            for code in all_codes(full[switch]):
                setting = {**{name: start[name] for name in switches if is_combined}, switch: code}
                if not self._is_tried(switch, setting):
                    yield {**start, **setting}
        if best := self._history.best:
            shared = region.ranges.keys() & best.names - region.floating
            yield {**start, **{name: nearest(region.ranges[name], best.codes[name]) for name in shared}}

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


def _is_option(parameter: Parameter) -> bool:
    return size(parameter) <= (_MAX_SUSPECT_OPTIONS if isinstance(parameter, Choice) else 3)


def _region(branch: Branch, full: dict[str, Parameter], switches: list[str], given: Codes) -> Region | None:
    """The branch's ranges, its switches held to the values that lead there. None if it is out of reach."""
    ranges: dict[str, Parameter] = {}
    fixed: Codes = {}
    for name, parameter in full.items():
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
