"""The limits of constraints that are told as raw quantities, such as a stress of at most 250."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple

from peano_tell._checks import finite_number
from peano_tell._pickling import pickled_by_name


@pickled_by_name
class Limit(NamedTuple):
    """Both ends are allowed. Without arguments it is the usual "at most 0"."""

    min: float = -math.inf
    max: float = 0.0

    @classmethod
    def read(cls, given: object) -> "Limit":
        """From a user's ``{"min": ..., "max": ...}``, of which one may be missing."""
        if not isinstance(given, Mapping) or not given or not given.keys() <= {"min", "max"}:
            raise ValueError(f"Give its limit as min, max or both, such as {{ max = 250 }}, not {given!r}.")
        low, high = (
            end
            if isinstance(bound := given.get(key, end), Real) and bound == end
            else finite_number(key, bound)
            for key, end in (("min", -math.inf), ("max", math.inf))
        )
        if low > high:
            raise ValueError(f"Its limits are reversed: min = {low} is above max = {high}. Swap them.")
        if math.isinf(low) and math.isinf(high):
            raise ValueError("It allows every value. Give a finite min or max, or drop it.")
        return cls(low, high)

    def as_json(self) -> dict[str, float]:
        return {key: bound for key, bound in self._asdict().items() if math.isfinite(bound)}

    def allows(self, quantity: float) -> bool:
        return self.min <= quantity <= self.max

    def __str__(self) -> str:
        low, high = (repr(bound).removesuffix(".0") for bound in self)
        if math.isinf(self.min):
            return f"at most {high}"
        return f"at least {low}" if math.isinf(self.max) else f"{low} to {high}"


def margins(quantities: tuple[float, ...], limits: Sequence[Limit]) -> tuple[float, ...]:
    """One number for each closed side, which is at most zero exactly if the quantity is on the right side.

    A band gives two, since the larger of them has a kink that no model would fit.
    """
    if not limits or not quantities:
        return quantities
    return tuple(
        margin
        for quantity, limit in zip(quantities, limits, strict=True)
        for bound, margin in ((limit.min, limit.min - quantity), (limit.max, quantity - limit.max))
        if math.isfinite(bound)
    )
