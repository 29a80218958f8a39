"""A parametrization as a flat row of numbers."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from peano_tell_nevergrad._host import ng
from peano_tell_nevergrad._leaves import leaf_for

Point = tuple[float, ...]


def _parts(parameter: Any) -> list[Any]:
    return [part for _, part in ng.p.helpers.flatten(parameter)]


class Layout:
    def __init__(self, parametrization: Any) -> None:
        self._parametrization = parametrization
        tree = parametrization.copy()  # in a copy, no object stands in two places
        data = ng.p.helpers.list_data(tree)
        if sum(each.dimension for each in data) != tree.dimension:
            raise TypeError(f"{tree.name} holds a parameter of an unknown kind. Build it from those in ng.p.")
        choices = [part for part in _parts(tree) if isinstance(part, ng.p.BaseChoice)]
        transition_choices = [choice for choice in choices if isinstance(choice, ng.p.TransitionChoice)]
        unordered = {id(choice.indices) for choice in transition_choices if choice._ref is not None}
        # These weights steer Nevergrad's mutations, and never reach the function.
        idle = {id(choice.transitions) for choice in transition_choices}
        self._count = len(data)
        self._leaves = {
            i: leaf_for(each, id(each) not in unordered)
            for i, each in enumerate(data)
            if id(each) not in idle
        }
        self.axes = [axis for leaf in self._leaves.values() for axis in leaf.axes]
        self.start: Point = tuple(axis.start for axis in self.axes)
        ends = accumulate((len(leaf.axes) for leaf in self._leaves.values()), initial=0)
        self._spans = [slice(*pair) for pair in pairwise(ends)]
        span_of = {id(data[i]): span for i, span in zip(self._leaves, self._spans, strict=True)}
        # A span of numbers counts only while an option is among those that a choice has picked.
        self._conditions = [
            (span_of[id(each)], option, span_of[id(choice.indices)])
            for choice in choices
            for option, content in enumerate(choice.choices)
            for each in ng.p.helpers.list_data(content)
            if id(each) in span_of
        ]

    def candidate_at(self, point: Point) -> Any:
        candidate = self._parametrization.spawn_child()
        data, numbers = ng.p.helpers.list_data(candidate), np.array(point)
        for (i, leaf), span in zip(self._leaves.items(), self._spans, strict=True):
            leaf.write(data[i], numbers[span])
        return candidate

    def point_of(self, candidate: Any) -> Point:
        """Equal for candidates of equal value: numbers under an option not picked read as their start."""
        _ = candidate.value  # reading it applies the layers that clip or repair
        data = ng.p.helpers.list_data(candidate)
        read = [leaf.read(data[i]) for i, leaf in self._leaves.items()] if len(data) == self._count else []
        if [each.size for each in read] != [len(leaf.axes) for leaf in self._leaves.values()]:
            raise ValueError(
                f"The candidate {candidate.name} has another parametrization than the optimizer. "
                "Make it with optimizer.parametrization.spawn_child(new_value=...)."
            )
        numbers: list[float] = np.concatenate(read).tolist()
        for span, option, picked in self._conditions:
            if option not in numbers[picked]:
                numbers[span] = self.start[span]
        return tuple(numbers)


def cheap_margins(candidate: Any) -> tuple[float, ...]:
    """By how much it breaks each cheap constraint that returns a number. At most zero is kept."""
    results = [check(part.value) for part in _parts(candidate) for check in part._constraint_checkers]
    return tuple(-float(result) for result in results if not isinstance(result, bool | np.bool_))
