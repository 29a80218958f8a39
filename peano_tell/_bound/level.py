"""Corollary 2.2: how fine the curve must be."""

import math

from peano_tell._bound.box import Box, Side, positive
from peano_tell._search.methods import _MAX_LEVEL
from peano_tell._space import Int, Space, SpaceLike


def _reach(side: Side, share: float) -> float:
    """How far a value can move when its place in the unit cube moves by `share`."""
    parameter = side.parameter
    if parameter.log and isinstance(parameter, Int):
        width = math.log1p(side.count / (parameter.low - 0.5))
        return math.floor(side.top * math.expm1(share * width) + 0.5)
    if parameter.log:  # the cells are widest at the top
        return -side.top * math.expm1(share * (math.log(parameter.low) - math.log(side.top)))
    if parameter.step is not None:
        return parameter.step * math.floor(side.count * share + 0.5)
    return side.length * share


def level_for(space: SpaceLike, *, lipschitz: float, accuracy: float) -> int:
    """The least `level` of `GAP1`, `GAP2` or `MGA` whose grid has a value within `accuracy` of the best.

    `lipschitz` is as for `Optimizer.lower_bound`, and `accuracy` is in the objective's units.
    """
    slope, wanted = positive("lipschitz", lipschitz), positive("accuracy", accuracy)
    sides = Box(Space(space)).sides
    for level in range(1, _MAX_LEVEL + 1):
        loss = slope * math.hypot(*(_reach(side, 0.5 ** (level + 1)) for side in sides))  # (8)
        if loss <= wanted:
            return level
    raise ValueError(f"The finest level, {_MAX_LEVEL}, gives an accuracy of {loss:.3g}. Ask for less.")
