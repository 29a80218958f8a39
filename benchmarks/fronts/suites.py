"""The suites and their splits. "quick" is a part of "tune", and "report" shares no problem with either."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from . import biobj
from .methods import PEERS
from .problem import Problem

SPLITS = ("quick", "tune", "report")
EVALUATIONS = 100


@dataclass(frozen=True)
class Suite:
    title: str
    whole: Callable[[str], list[Problem]]
    """The problems of "tune" or "report", in an order that keeps any first few balanced."""
    quick: int
    """How many of the first problems of "tune" make the split "quick"."""
    peers: tuple[str, ...] = tuple(PEERS)

    def problems(self, split: str) -> list[Problem]:
        return self.whole("tune")[: self.quick] if split == "quick" else self.whole(split)


SUITES = {
    "biobj": Suite("bbob-biobj, 100 evaluations", lambda split: biobj.problems(split, EVALUATIONS), 32),
    "long": Suite(
        "bbob-biobj, 1,000 evaluations",
        lambda split: biobj.problems(split, 1000)[: len(biobj.FUNCTIONS)],
        8,
        ("nsga2", "tpe", "random"),
    ),
}
