"""The suites and their splits. "quick" is a part of "tune", and "report" shares no problem with either."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..compare.methods import Method
from . import biobj, engineering, scales, tasks
from .methods import PEERS
from .problem import Problem, Scale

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
    find_scale: Callable[[Problem], Scale] | None = None
    """For the suites whose scales are kept in scales.json."""

    def takes(self, method: Method) -> bool:
        return method.name in self.peers or method.name not in PEERS

    def problems(self, split: str) -> list[Problem]:
        return self.whole("tune")[: self.quick] if split == "quick" else self.whole(split)


SUITES = {
    "biobj": Suite("bbob-biobj, 100 evaluations", lambda split: biobj.problems(split, EVALUATIONS), 32),
    "tasks": Suite(
        "Error against time or size, 100 trials",
        lambda split: tasks.problems(split, EVALUATIONS),
        36,
        tuple(name for name in PEERS if name != "nomad"),  # It has no categorical parameters.
        tasks.find_scale,
    ),
    "engineering": Suite(
        "Engineering problems, 100 evaluations",
        lambda split: engineering.problems(split, EVALUATIONS),
        30,
        find_scale=scales.find,
    ),
    "long": Suite(
        "bbob-biobj, 1,000 evaluations",
        lambda split: biobj.problems(split, 1000)[: len(biobj.FUNCTIONS)],
        8,
        ("nsga2", "tpe", "random"),
    ),
}
