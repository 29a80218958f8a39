"""A parametrization as a flat row of numbers, with their conditions and their cheap constraints."""

from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from peano_tell_nevergrad._host import cheap_constraints_of, ng, unordered_reference
from peano_tell_nevergrad._leaves import leaf_for

Params = Mapping[str, float]


def _parts(parameter: Any) -> list[Any]:
    return [part for _, part in ng.p.helpers.flatten(parameter)]


class Layout:
    def __init__(self, parametrization: Any) -> None:
        self._parametrization = parametrization
        # Constraints are tried out on this copy, in which no object stands in two places.
        self._tree = tree = parametrization.copy()
        self._data, self._tree_parts = ng.p.helpers.list_data(tree), _parts(tree)
        if sum(each.dimension for each in self._data) != tree.dimension:
            raise TypeError(f"{tree.name} holds a parameter of an unknown kind. Build it from those in ng.p.")
        choices = [part for part in self._tree_parts if isinstance(part, ng.p.BaseChoice)]
        transitions = [choice for choice in choices if isinstance(choice, ng.p.TransitionChoice)]
        unordered = {id(each.indices) for each in transitions if unordered_reference(each) is not None}
        idle = {id(each.transitions) for each in transitions}  # they steer only Nevergrad's mutations
        searched = {i: each for i, each in enumerate(self._data) if id(each) not in idle}
        self._leaves = {i: leaf_for(each, id(each) not in unordered) for i, each in searched.items()}
        self.axes = [axis for leaf in self._leaves.values() for axis in leaf.axes]
        self.names = [f"x{number}" for number in range(len(self.axes))]
        self.start = self.named(axis.start for axis in self.axes)
        self.inactive = self.start  # what stands under the options that are not picked
        ends = accumulate((len(leaf.axes) for leaf in self._leaves.values()), initial=0)
        self._names = {i: self.names[a:b] for i, (a, b) in zip(searched, pairwise(ends), strict=True)}
        names_of = {id(searched[i]): names for i, names in self._names.items()}
        # An inner choice comes later and replaces the outer one, on which it depends itself.
        self.conditions = {
            name: [{pick: [option]} for pick in names_of[id(choice.indices)]]
            for choice in choices
            for option, content in enumerate(choice.choices)
            for each in ng.p.helpers.list_data(content)
            for name in names_of.get(id(each), ())
        }
        self.checks: list[tuple[int, Any]] = []
        self.read_constraints()

    def named(self, numbers: Iterable[float]) -> dict[str, float]:
        return dict(zip(self.names, numbers, strict=True))

    def read_constraints(self) -> bool:
        """Users register them at any time. Tells whether they have changed."""
        parts, before = enumerate(_parts(self._parametrization)), self.checks
        self.checks = [(i, check) for i, part in parts for check in cheap_constraints_of(part)]
        return self.checks != before

    def cheap_constraints(self, params: Params) -> list[Any]:
        """All of them as one parameter constraint. Nevergrad's numbers are allowed at or above zero."""
        del self._tree.value  # the layers' caches
        self._write(self._data, params)
        results = (check(self._tree_parts[i].value) for i, check in self.checks)
        return [result if isinstance(result, bool | np.bool_) else -float(result) for result in results]

    def allows(self, params: Params) -> bool:
        results = self.cheap_constraints(params) if self.checks else []
        return all(result <= 0 if isinstance(result, float) else result for result in results)

    def candidate_at(self, params: Params) -> Any:
        candidate = self._parametrization.spawn_child()
        self._write(ng.p.helpers.list_data(candidate), params)
        return candidate

    def _write(self, data: list[Any], params: Params) -> None:
        for i, leaf in self._leaves.items():
            leaf.write(data[i], np.array([params.get(n, self.inactive[n]) for n in self._names[i]], float))

    def params_of(self, candidate: Any) -> dict[str, float]:
        _ = candidate.value  # reading it applies the layers that clip or repair
        data = ng.p.helpers.list_data(candidate)
        read = [leaf.read(data[i]) for i, leaf in self._leaves.items() if len(data) == len(self._data)]
        if [each.size for each in read] != [len(leaf.axes) for leaf in self._leaves.values()]:
            raise ValueError(
                f"The candidate {candidate.name} has another parametrization than the optimizer. "
                "Make it with optimizer.parametrization.spawn_child(new_value=...)."
            )
        return self.named(np.concatenate(read).tolist())
