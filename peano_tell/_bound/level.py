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
    """Return the `level` that `MGA`, `GAP1` and `GAP2` need to reach a given accuracy.

    These methods evaluate only the points of a grid. At the returned level, the best value on the grid is
    within `accuracy` of the true optimum, by Corollary 2.2 of Sergeyev, Nasso and Lera (2022).

    Parameters
    ----------
    space : dict, sequence or scipy.optimize.Bounds
        The parameters, as for `Optimizer`.
    lipschitz : float
        A Lipschitz constant of the objective, as for `Optimizer.lower_bound`.
    accuracy : float
        The largest acceptable difference from the optimum, in the objective's units.

    Returns
    -------
    int
        The lowest level that is fine enough, from 1 to 52.

    Raises
    ------
    TypeError, ValueError
        If `lipschitz` or `accuracy` is not a finite number above zero, if the space is not valid or has
        choices or conditions, or if even level 52 is too coarse.

    Examples
    --------
    >>> import peano_tell as pt
    >>> pt.level_for([(0, 2), (0, 3)], lipschitz=4.3, accuracy=0.01)
    10
    """
    slope, wanted = positive("lipschitz", lipschitz), positive("accuracy", accuracy)
    sides = Box(Space(space)).sides
    for level in range(1, _MAX_LEVEL + 1):
        loss = slope * math.hypot(*(_reach(side, 0.5 ** (level + 1)) for side in sides))  # (8)
        if loss <= wanted:
            return level
    raise ValueError(f"The finest level, {_MAX_LEVEL}, gives an accuracy of {loss:.3g}. Ask for less.")
