"""Which parameters are active at a point, and how many points that leaves."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from peano_tell._space.axes import Axis
from peano_tell._space.parameters import Parameter

_MAX_CASES = 100_000  # that counting the points keeps apart at once

# By the position of a parent, the codes that it must have.
Clause = dict[int, frozenset[Any]]


class Conditions:
    """A parameter is active if it has no clauses, or if one of its clauses holds."""

    def __init__(self, parameters: Mapping[str, Parameter], axes: Sequence[Axis]) -> None:
        self._names, self._axes = list(parameters), axes
        self._positions = {name: position for position, name in enumerate(parameters)}
        whens: dict[int, Any] = {
            i: each.when for i, each in enumerate(parameters.values()) if each.when is not None
        }
        clauses = {
            child: [self._clause(child, each) for each in (when if isinstance(when, tuple) else [when])]
            for child, when in whens.items()
        }
        self.order = self._parents_first(clauses)
        self.clauses = {child: clauses[child] for child in self.order if child in clauses}
        self.parents = {parent for each in clauses.values() for clause in each for parent in clause}

    def deactivate(self, codes: list[Any]) -> None:
        """Replace the codes of the inactive parameters by None."""
        for child in self.clauses:
            if not self.is_active(child, codes):
                codes[child] = None

    def is_active(self, position: int, codes: Sequence[Any]) -> bool:
        """The codes of its parents must be final."""
        return position not in self.clauses or any(
            all(codes[parent] in allowed for parent, allowed in clause.items())
            for clause in self.clauses[position]
        )

    def count(self) -> int:
        """The number of points. It goes down the tree, and merges cases that rule out the same clauses."""
        own_bits: defaultdict[int, int] = defaultdict(int)
        tests: defaultdict[int, list[tuple[int, frozenset[Any]]]] = defaultdict(list)
        numbered = ((child, clause) for child, each in self.clauses.items() for clause in each)
        for number, (child, clause) in enumerate(numbered):
            own_bits[child] |= 1 << number
            for parent, allowed in clause.items():
                tests[parent].append((1 << number, allowed))
        cases = Counter({0: 1})  # the number of points, by the bits of the clauses that they rule out
        for position in self.order:
            own, every = own_bits[position], sum(bit for bit, _ in tests[position])
            named = {code for _, allowed in tests[position] for code in allowed}
            effects = Counter(sum(bit for bit, each in tests[position] if c not in each) for c in named)
            effects[every] += self._axes[position].size - len(named)
            following: Counter[int] = Counter()
            for ruled_out, count in cases.items():
                inactive = own and ruled_out & own == own
                for bits, values in {every: 1}.items() if inactive else (+effects).items():
                    following[ruled_out & ~own | bits] += count * values
                if len(following) > _MAX_CASES:
                    raise ValueError(
                        f"The conditions are too entangled: they form more than {_MAX_CASES:,} cases. "
                        "Let each parameter depend on fewer others."
                    )
            cases = following
        return cases.total()

    def _clause(self, child: int, clause: Mapping[str, Sequence[Any]]) -> Clause:
        place, codes = f"The condition of {self._names[child]}", {}
        for name, values in clause.items():
            if name not in self._positions:
                raise ValueError(f"{place} names {name!r}, which is not in the space. It has {self._names}.")
            axis = self._axes[self._positions[name]]
            if not axis.discrete:
                raise ValueError(
                    f"{place} names {name!r}, which is continuous. Use a Choice, an Int or a step for it."
                )
            try:
                codes[self._positions[name]] = frozenset(axis.code_of(name, value) for value in values)
            except (TypeError, ValueError) as error:
                raise type(error)(f"{place} can never hold: {error}") from None
        return codes

    def _parents_first(self, clauses: dict[int, list[Clause]]) -> list[int]:
        """Each parameter follows its last parent closely, which keeps the cases of `count` few."""
        waiting = {child: {parent for each in own for parent in each} for child, own in clauses.items()}
        children = defaultdict(list)
        for child, parents in waiting.items():
            for parent in parents:
                children[parent].append(child)
        order, ready = [], [i for i in reversed(range(len(self._names))) if i not in clauses]
        while ready:
            order.append(position := ready.pop())
            for child in reversed(children[position]):
                waiting[child].remove(position)
                if not waiting[child]:
                    ready.append(child)
        if stuck := [self._names[child] for child, parents in waiting.items() if parents]:
            raise ValueError(f"The conditions of {stuck} depend on each other in a cycle. Remove one.")
        return order
