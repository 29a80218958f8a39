"""Infers ranges and conditions from what the trials have asked for, and tells them from edits of the code."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby, takewhile
from typing import Any

from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from peano_tell_optuna._domain import Codes, Domain, Range
from peano_tell_optuna._records import Record
from peano_tell_optuna._space import Condition, InferredSpace

_MOST_PARENT_VALUES = 1000
_MOST_UNORDERED_VALUES = 16  # A number with more decides by an interval, or else it would explain anything.
# A range that has changed so often in so many trials follows other parameters.
_CHANGES, _RECENT_TRIALS = 3, 10
_POINTS_THAT_SHOW_AN_EDIT = 3


def infer(records: Sequence[Record], inherited: Collection[int], fixed: Codes) -> InferredSpace:
    """The records are in order of time. `inherited` ones ended before this run. `fixed` widens ranges."""
    whole, accidents = _sort_out(records, inherited)
    space = InferredSpace(accidents=accidents, shapes={frozenset(record.codes) for record in whole})
    having: defaultdict[str, list[Record]] = defaultdict(list)
    for record in records:
        for name in record.domains:
            having[name].append(record)
    latest = {name: own[-1].domains[name] for name, own in having.items()}
    for name, domain in latest.items():
        if _follows_other_parameters(name, having[name], latest):
            space.relative.add(name)
            domain = max((record.domains[name] for record in having[name]), key=lambda own: own.size)
            domain = domain if domain.size < math.inf else Range(FloatDistribution(0, 1))
        elif name in fixed and isinstance(domain, Range) and not domain.contains(fixed[name]):
            domain = domain.including(fixed[name])
        space.domains[name] = domain

    parents: dict[str, Domain] = {}
    for name in sorted(having, key=lambda name: -len(having[name])):  # A parent is in more trials.
        lacking = [record for record in whole if name not in record.domains]
        if not lacking or _explain(space, name, having[name], lacking, parents):
            if name not in space.relative:
                parents[name] = space.domains[name]
        elif name in space.domains:
            space.optional.add(name)
    left_out = accidents | space.outdated
    for record in records:
        if record.state.is_finished() and record.number not in left_out:
            space.optional |= space.missing(record)
    return space


def _sort_out(records: Sequence[Record], inherited: Collection[int]) -> tuple[list[Record], set[int]]:
    """The trials that have asked for all their parameters, and those that may have stopped by accident."""
    shapes = {frozenset(record.domains) for record in records}
    evaluated = {
        frozenset(each.domains) for each in records if each.state == TrialState.COMPLETE or each.curve
    }
    beginnings = {shape for shape in shapes - evaluated if any(shape < other for other in shapes)}
    whole, alike = [], defaultdict(list)
    accidents: set[int] = set()
    for record in (record for record in records if record.state.is_finished()):
        if frozenset(record.domains) not in beginnings:
            whole.append(record)
        elif record.is_discrete:
            alike[frozenset(record.codes.items())].append(record)
    # Such values close all that lies behind them, so the objective must refuse them or crash twice in a row.
    for values, ended in alike.items():
        went_on = [r.number for r in records if len(r.domains) > len(values) and values <= r.codes.items()]
        recent = [r for r in ended if r.number > max(went_on, default=-1) and r.number not in inherited]
        if len(recent) > 1 or (not went_on and any(record.state == TrialState.PRUNED for record in ended)):
            whole += ended
        else:
            accidents.update(record.number for record in ended)
    return whole, accidents


def _follows_other_parameters(name: str, having: list[Record], domains: Mapping[str, Domain]) -> bool:
    """Whether a range varies with other values, and not because it was edited."""
    ranges = [record.domains[name].parameter for record in having]
    others = [record for record, own in zip(having, ranges, strict=True) if own != ranges[-1]]
    if not others or not all(isinstance(record.domains[name], Range) for record in having):
        return False
    if len(list(groupby(ranges[-_RECENT_TRIALS:]))) > _CHANGES:
        return True
    same = [record for record, own in zip(having, ranges, strict=True) if own == ranges[-1]]
    if having[-1].is_discrete:  # Here, taking it for an edit too soon would repeat points or leave some out.
        runs = [(own, len(list(run))) for own, run in groupby(ranges)]
        if any(runs[i - 1][0] == runs[i + 1][0] and runs[i][1] <= _CHANGES for i in range(1, len(runs) - 1)):
            return True
        if len(same) < _POINTS_THAT_SHOW_AN_EDIT:
            starts = [{n: r.codes.get(n) for n in takewhile(name.__ne__, r.domains)} for r in same]
            return not any(start.items() <= other.codes.items() for start in starts for other in others)
    return _separating(name, same, others, domains) is not None


def _explain(
    space: InferredSpace, name: str, having: list[Record], lacking: list[Record], parents: dict[str, Domain]
) -> bool:
    """Find out why some trials lack a name, and return whether the space now says where it is active."""
    condition = _separating(name, having, lacking, parents)
    for was_added in () if condition else (True, False):
        first, last = (having[0].number, math.inf) if was_added else (-1, having[-1].number)
        meanwhile = [record for record in lacking if first < record.number < last]
        trial_condition = _separating(name, having, meanwhile, parents)
        if meanwhile and not trial_condition:
            continue
        against = [
            record
            for record in lacking
            if not trial_condition or record.codes.get(trial_condition.parent) in trial_condition.values
        ]
        old, new = (against, having) if was_added else (having, against)
        if _shows_an_edit(old, [record for record in new if record.state.is_finished()]):
            space.outdated.update(record.number for record in old)
            if was_added and not trial_condition:
                return True
            condition = trial_condition if was_added else Condition(name, frozenset())
            break
    if condition and condition.values:
        space.conditions[name] = condition
        return True
    # A name that only one trial has had may be new in every trial, and would fill the space with them.
    if condition or (len(having) == 1 and not having[0].is_discrete):
        del space.domains[name]
        space.relative.discard(name)
    return False


def _shows_an_edit(old: list[Record], new: list[Record]) -> bool:
    """One point in common proves it. One or two new points could meet a rare condition."""
    names = {name for record in old for name in record.codes}
    points = {frozenset(item for item in record.codes.items() if item[0] in names) for record in new}
    return len(points) >= _POINTS_THAT_SHOW_AN_EDIT or any(
        all(record.codes.get(name, code) == code for name, code in point)
        for point in points
        for record in old
    )


def _separating(
    name: str, inside: list[Record], outside: list[Record], parents: Mapping[str, Domain]
) -> Condition | None:
    """A condition on one parameter that holds in all trials `inside`, and in none `outside`."""
    order, found = list(inside[-1].domains), []
    for position, parent in enumerate(order):
        domain = parents.get(parent)
        if parent == name or domain is None or domain.size > _MOST_PARENT_VALUES:
            continue
        ours: set[Any] = {record.codes.get(parent) if parent in record.domains else None for record in inside}
        theirs = {record.codes[parent] for record in outside if parent in record.codes}
        if None in ours or not theirs or ours & theirs:
            continue
        values = set(filter(domain.contains, ours))
        if isinstance(domain, Range) and not any(isinstance(code, str) for code in ours | theirs):
            low, high = min(ours), max(ours)
            if not any(low < code < high for code in theirs):
                low = max((code for code in theirs if code < low), default=-math.inf)
                high = min((code for code in theirs if code > high), default=math.inf)
                values = {c for c in map(domain.code_number, range(int(domain.size))) if low < c < high}
            elif domain.size > _MOST_UNORDERED_VALUES:
                continue
        # Few values separate by chance less often, and a parent is mostly asked for just before its child.
        doubt = position > order.index(name), len(ours | theirs), -position
        found.append((doubt, Condition(parent, frozenset(values))))
    return min(found)[1] if found else None
