"""The methods' names and settings."""

from dataclasses import dataclass

from peano_tell._checks import finite_number, whole_number
from peano_tell._pickling import pickled_by_name

_MAX_LEVEL = 52  # a finer grid would fall between floats


@dataclass(frozen=True)
class Auto:
    """The default method. It has no settings."""


@dataclass(frozen=True, kw_only=True)
class PaperSettings:
    r: float = 2.0
    level: int = 10
    xi: float = 1e-8
    delta: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", whole_number("level", self.level, 1, _MAX_LEVEL))
        self._require_above("r", 1)
        self._require_above("xi", 0)
        if self.delta is not None:
            self._require_above("delta", 0)

    def _require_above(self, name: str, floor: int) -> None:
        number = finite_number(name, getattr(self, name))
        if number <= floor:
            raise ValueError(f"{name} must be above {floor}, not {number}.")
        object.__setattr__(self, name, number)


@pickled_by_name
@dataclass(frozen=True, kw_only=True)
class MGA(PaperSettings):
    """Settings of MGA, the geometric algorithm of Sergeyev, Nasso and Lera (2022), to pass as `method`.

    It follows the piecewise-linear Peano curve, which passes through each point at most once.

    Parameters
    ----------
    r : float, default 2.0
        The reliability, above 1, by which the estimate of the Hölder constant is multiplied. A larger one
        searches more widely, and so needs more evaluations but misses fewer narrow minima.
    level : int, default 10
        The curve's grid has ``2**level`` cells along each axis. It can be 1 to 52, and `level_for` finds
        the level for a given accuracy.
    xi : float, default 1e-8
        A floor, above zero, for the estimate of the Hölder constant, in the objective's units.
    delta : float, optional
        The search stops when two successive trials are at most this far apart on the curve, whose length
        is 1. It must be above zero. By default the search does not stop in this way.

    Raises
    ------
    TypeError, ValueError
        If a setting is not a number in its range.

    Examples
    --------
    >>> import peano_tell as pt
    >>> result = pt.minimize(lambda x: abs(x[0] - 0.3), [(0, 1)], method=pt.MGA(r=1.6), max_evals=40)
    >>> print(result.x.round(2))
    [0.3]
    """


@pickled_by_name
@dataclass(frozen=True, kw_only=True)
class GAP1(PaperSettings):
    """Settings of the method GAP1 of Sergeyev, Nasso and Lera (2022), to pass as `method`.

    It follows the non-univalent Peano curve, which passes through a point at several places, the point's
    inverse images. A trial's value is also recorded at those of them that lie outside the interval of the
    curve in which the trial was placed (rule 3.1 of the paper).

    Parameters
    ----------
    r : float, default 2.0
        The reliability, above 1, by which the estimate of the Hölder constant is multiplied. A larger one
        searches more widely, and so needs more evaluations but misses fewer narrow minima.
    level : int, default 10
        The curve's grid has ``2**level`` cells along each axis. It can be 1 to 52, and `level_for` finds
        the level for a given accuracy.
    xi : float, default 1e-8
        A floor, above zero, for the estimate of the Hölder constant, in the objective's units.
    delta : float, optional
        The search stops when two successive trials are at most this far apart on the curve, whose length
        is 1. It must be above zero. By default the search does not stop in this way.
    epsilon : float, default 1e-3
        An inverse image is used only if it lies more than this far outside that interval. It is a distance
        on the curve, and must not be negative.

    Raises
    ------
    TypeError, ValueError
        If a setting is not a number in its range.

    Examples
    --------
    >>> import peano_tell as pt
    >>> result = pt.minimize(lambda x: abs(x[0] - 0.3), [(0, 1)], method=pt.GAP1(r=1.6), max_evals=40)
    >>> print(result.x.round(2))
    [0.3]
    """

    epsilon: float = 1e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "epsilon", finite_number("epsilon", self.epsilon))
        if self.epsilon < 0:
            raise ValueError(f"epsilon must not be negative, but is {self.epsilon}.")


@pickled_by_name
@dataclass(frozen=True, kw_only=True)
class GAP2(PaperSettings):
    """Settings of the method GAP2 of Sergeyev, Nasso and Lera (2022), to pass as `method`.

    It follows the same curve as `GAP1`. A trial's value is recorded at its inverse images only if it improves
    the best value by at least 1%, and the trial was not in the smallest interval (rule 3.2 of the paper).

    Parameters
    ----------
    r : float, default 2.0
        The reliability, above 1, by which the estimate of the Hölder constant is multiplied. A larger one
        searches more widely, and so needs more evaluations but misses fewer narrow minima.
    level : int, default 10
        The curve's grid has ``2**level`` cells along each axis. It can be 1 to 52, and `level_for` finds
        the level for a given accuracy.
    xi : float, default 1e-8
        A floor, above zero, for the estimate of the Hölder constant, in the objective's units.
    delta : float, optional
        The search stops when two successive trials are at most this far apart on the curve, whose length
        is 1. It must be above zero. By default the search does not stop in this way.

    Raises
    ------
    TypeError, ValueError
        If a setting is not a number in its range.

    Examples
    --------
    >>> import peano_tell as pt
    >>> result = pt.minimize(lambda x: abs(x[0] - 0.3), [(0, 1)], method=pt.GAP2(r=1.6), max_evals=40)
    >>> print(result.x.round(2))
    [0.3]
    """


Method = Auto | MGA | GAP1 | GAP2
METHODS: dict[str, type[Method]] = {"auto": Auto, "gap1": GAP1, "gap2": GAP2, "mga": MGA}


def method_from(method: object) -> Method:
    if isinstance(method, Auto | MGA | GAP1 | GAP2):
        return method
    if isinstance(method, str) and method.lower() in METHODS:
        return METHODS[method.lower()]()
    raise ValueError(
        f"Unknown method {method!r}. Use one of {list(METHODS)}, or settings such as GAP1(r=1.6)."
    )
