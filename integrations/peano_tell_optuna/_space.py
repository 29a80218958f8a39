"""The conditional space that a study's trials imply, and where each trial lies in it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from optuna.trial import TrialState

from peano_tell import Choice, Float, Int
from peano_tell_optuna._domain import Codes, Domain, Range
from peano_tell_optuna._records import Record


class Condition(NamedTuple):
    parent: str
    values: frozenset[Any]


@dataclass
class InferredSpace:
    domains: dict[str, Domain] = field(default_factory=dict)
    conditions: dict[str, Condition] = field(default_factory=dict)
    relative: set[str] = field(default_factory=set)  # searched as a share of whatever range a trial asks for
    optional: set[str] = field(
        default_factory=set
    )  # missing from trials for a reason that no condition gives
    shapes: set[frozenset[str]] = field(default_factory=set)  # the sets of names that whole trials have had
    accidents: set[int] = field(default_factory=set)  # trials that ended early, and whose values stay open
    outdated: set[int] = field(default_factory=set)  # trials from before an edit of the objective

    def parameters(self) -> dict[str, Float | Int | Choice]:
        parameters = {name: domain.parameter for name, domain in self.domains.items()}
        for name, (parent, values) in self.conditions.items():
            parameters[name] = replace(parameters[name], when={parent: sorted(values)})
        return parameters

    def fits(self, record: Record) -> bool:
        """Whether a trial shows nothing new."""
        for name, own in record.domains.items():
            if name not in self.domains or not self._is_active(name, record.codes):
                return False
            domain = self.domains[name]
            if own.size > domain.size if name in self.relative else own.parameter != domain.parameter:
                return False
        if not record.state.is_finished():
            return True
        may_be_accident = record.state != TrialState.COMPLETE and record.is_discrete
        return self.missing(record) <= self.optional and (
            not may_be_accident or frozenset(record.codes) in self.shapes
        )

    def values_of(self, record: Record) -> Codes:
        """Those of a trial's values that lie in the space, as the optimizer knows them."""
        values = {}
        for name, code in record.codes.items():
            domain, own = self.domains.get(name), record.domains.get(name)
            if name in self.relative and isinstance(own, Range) and domain:
                if own.contains(code):
                    values[name] = domain.code_at(own.share_of(code))
            elif domain and domain.contains(code):
                values[name] = code
        return values

    def point_of(self, record: Record) -> Codes | None:
        """None if the trial lies outside the space, or is running and has not got that far."""
        values = self.values_of(record)
        if len(values) < len(record.codes.keys() & self.domains.keys()):
            return None
        if not record.state.is_finished() and not self.missing(record) <= self.optional:
            return None
        return values | {name: self.domains[name].centre for name in self.domains.keys() - values.keys()}

    def code_for(self, point: Codes, name: str, own: Domain | None) -> Any:
        """What a trial at this point gets when it asks for a name in a domain."""
        domain = self.domains[name]
        if name in self.relative and isinstance(own, Range) and isinstance(domain, Range):
            return own.code_at(domain.share_of(point[name]))
        return domain.encode(point[name]) if isinstance(domain.parameter, Int) else point[name]

    def leads_to(self, point: Codes, record: Record) -> bool:
        """Whether a trial at this point gets the values that the record has."""
        return all(
            name in point and self.code_for(point, name, record.domains.get(name)) == code
            for name, code in record.codes.items()
        )

    def has_several_points(self, record: Record) -> bool:
        """Whether other points than its own lead to this trial."""
        rounds = any(record.domains.get(name, self.domains[name]).size < math.inf for name in self.relative)
        return rounds or bool(self.missing(record))

    def missing(self, record: Record) -> set[str]:
        return {name for name in self.domains.keys() - record.codes if self._is_active(name, record.codes)}

    def _is_active(self, name: str, codes: Codes) -> bool:
        if name not in self.conditions:
            return True
        parent, values = self.conditions[name]
        return codes.get(parent) in values and self._is_active(parent, codes)
