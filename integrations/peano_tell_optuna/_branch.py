"""The branches of a conditional space, inferred from which parameters the trials have."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from optuna.trial import TrialState

from peano_tell import Choice
from peano_tell_optuna._parameters import Codes, Parameter, size

# An integer with more values than this is searched as a number, even if it decides what follows.
_MAX_SWITCH_VALUES = 16
# A range that was this often replaced within so few trials follows other parameters, not edits of the code.
_BRIEF_RANGES = 3
_BRIEF_TRIALS = 3


@dataclass(frozen=True, eq=False)
class Record:
    """A trial. Until it is over, its codes include those that it has claimed or was enqueued with."""

    number: int
    state: TrialState
    codes: Codes
    parameters: dict[str, Parameter]
    loss: float
    constraints: dict[str, float]
    curve: dict[int, float]  # intermediate losses by step

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(self.codes)

    @cached_property
    def merit(self) -> tuple[float, float]:
        """Lower is better: first the violation of the constraints, then the loss."""
        if self.state != TrialState.COMPLETE or not math.isfinite(self.loss):
            return math.inf, math.inf
        return sum(max(value, 0.0) for value in self.constraints.values()), self.loss

    def beats(self, other: "Record | None") -> bool:
        return self.merit < (other.merit if other else (math.inf, math.inf))


class Branch:
    """The finished trials that have the same parameters."""

    def __init__(self, first: Record) -> None:
        self.names = first.names
        self.members: list[Record] = []
        self.oldest = self.newest = self.best = first
        self.seen: dict[str, set[float]] = {name: set() for name in first.names}
        self.has_complete = False
        self.since_gain = 0  # members after the best one
        self.floating: frozenset[str] = frozenset()  # parameters whose ranges depend on other values
        self._range_since = dict.fromkeys(first.names, 0)
        self._brief_ranges: Counter[str] = Counter()

    def add(self, record: Record) -> None:
        for name, parameter in record.parameters.items():
            self.seen[name].add(record.codes[name])
            if self.members and parameter != self.members[-1].parameters[name]:
                self._note_new_range(name, parameter)
        self.members.append(record)
        self.has_complete |= record.state == TrialState.COMPLETE
        self.oldest = min(self.oldest, record, key=lambda member: member.number)
        self.newest = max(self.newest, record, key=lambda member: member.number)
        if record.beats(self.best):
            self.best = record
        self.since_gain = 0 if record is self.best else self.since_gain + 1

    def continuations(self, others: Iterable["Branch"]) -> list["Branch"]:
        """The branches that its trials may have been on the way to when they failed or were pruned."""
        return [] if self.has_complete else [other for other in others if self.names < other.names]

    def is_cut_short(self, others: Iterable["Branch"]) -> bool:
        """Whether it is only the start of another branch, with nothing of its own to search."""
        return any(
            len(self.names) == 1 or not self._separators(other) for other in self.continuations(others)
        )

    def is_replaced(self, others: Iterable["Branch"]) -> bool:
        """Whether the objective has since been edited to ask for other parameters here."""
        return any(
            other.has_complete
            and other.oldest.number > self.newest.number
            and not self._separators(other)
            and self._overlaps(other)
            for other in others
        )

    def switches(self, others: Iterable["Branch"]) -> list[str]:
        """The fewest parameters found whose values tell this branch from the others."""
        parameters = self.newest.parameters
        candidates = [
            [
                name
                for name in self._separators(other)
                if isinstance(parameters[name], Choice) or size(parameters[name]) <= _MAX_SWITCH_VALUES
            ]
            for other in others
            if other is not self
        ]
        found: set[str] = set()
        for names in sorted(candidates, key=len):
            if names and found.isdisjoint(names):
                # Objectives mostly ask for a switch just before the parameters that depend on it.
                found.add(max(reversed(names), key=lambda name: isinstance(parameters[name], Choice)))
        return [name for name in parameters if name in found]

    def _separators(self, other: "Branch") -> list[str]:
        """The discrete parameters that have no value in common, up to where the two branches part."""
        names: list[str] = []
        for name, parameter in self.newest.parameters.items():
            if name not in other.names and names:
                break
            if (
                name in other.names
                and size(parameter) < math.inf
                and self.seen[name].isdisjoint(other.seen[name])
            ):
                names.append(name)
        return names

    def _overlaps(self, other: "Branch") -> bool:
        # One point in common proves an edit. A single new point could be a rare condition, but hardly two.
        shared = list(self.names & other.names)
        theirs: set[tuple[float, ...]] = set()
        for member in other.members:
            theirs.add(tuple(member.codes[name] for name in shared))
            if len(theirs) > 1:
                return True
        return any(tuple(member.codes[name] for name in shared) in theirs for member in self.members)

    def _note_new_range(self, name: str, parameter: Parameter) -> None:
        self._brief_ranges[name] += len(self.members) - self._range_since[name] <= _BRIEF_TRIALS
        self._range_since[name] = len(self.members)
        if self._brief_ranges[name] >= _BRIEF_RANGES and not isinstance(parameter, Choice):
            self.floating |= {name}
