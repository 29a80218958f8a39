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
    """The geometric algorithm on the piecewise-linear curve, which has no inverse images.

    r: the reliability, above 1. A larger one searches more widely.
    level: the curve's grid has 2^level cells a side.
    xi: the least estimate of the Hölder constant, in the objective's units.
    delta: stop when two successive trials are this close on the curve, whose length is 1 (Step 5).
    """


@pickled_by_name
@dataclass(frozen=True, kw_only=True)
class GAP1(PaperSettings):
    """The paper's GAP1, with MGA's settings and one more.

    epsilon: an inverse image is kept if it lies farther than this outside the trial's interval (rule 3.1).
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
    """The paper's GAP2, with MGA's settings. It keeps inverse images after a gain of 1% (rule 3.2)."""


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
