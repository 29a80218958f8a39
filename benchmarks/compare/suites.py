"""Which problems make up each suite, and which peers run on them.

Constants are tuned on the "tuning" split. The "report" split shares no problem with it and is for published
figures only. "quick" is a part of "tuning".
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from . import bbob, engineering, hazards, tuning_tasks
from .methods import PEERS, Method
from .problem import Problem

SPLITS = ("quick", "tuning", "report")


@dataclass(frozen=True)
class Suite:
    name: str
    title: str
    splits: Mapping[str, list[Problem]]
    peers: tuple[str, ...]
    repeats: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """The only instances or seeds that a slow peer runs."""
    start_of: int | None = None
    """The budget of the longer runs from which methods that don't plan by budget are read."""
    note: str = ""

    def takes(self, method: Method, problem: Problem) -> bool:
        if method.name not in PEERS:
            return True
        return method.name in self.peers and problem.repeat in self.repeats.get(method.name, [problem.repeat])

    def as_run(self, method: Method, problem: Problem) -> Problem:
        """The problem whose run holds this method's score."""
        if self.start_of is None or method.plans_by_budget:
            return problem
        return replace(problem, budget=self.start_of)


def _thirds(problems: list[Problem], count: int = 1) -> list[Problem]:
    """Of BBOB problems in three dimensions, each function in `count` of them."""
    dimensions = sorted({problem.dimension for problem in problems})
    return [p for p in problems if (int(p.function[1:]) - dimensions.index(p.dimension)) % 3 < count]


def _seeded(
    problems: Callable[[str, int], list[Problem]], tuning: int, report: int
) -> dict[str, list[Problem]]:
    return {
        "quick": problems("tuning", 2),
        "tuning": problems("tuning", tuning),
        "report": problems("report", report),
    }


def _short_bbob(budget: int) -> dict[str, list[Problem]]:
    instances = {"quick": [1], "tuning": [1, 2], "report": [3, 4, 5]}
    return {split: bbob.problems(instances[split], (2, 5, 10), budget) for split in SPLITS}


def _suites() -> list[Suite]:
    slow = {"gp": (3,), "pybads": (3,), "nomad": (3, 4, 5)}
    slow_note = (
        "To save time, Optuna GP and PyBADS run one instance, and they and NOMAD only the report split."
    )
    first, third = (bbob.problems([instance], (2, 5, 10), 100) for instance in (1, 3))
    long_tuning = _thirds(bbob.problems([1], (2, 5, 10), 1000))[::2]
    long_report = _thirds(bbob.problems([3], (2, 5, 10), 1000), 2)
    wide_tuning = bbob.problems([1], [20], 200)
    return [
        Suite("bbob", "BBOB, 100 evaluations", _short_bbob(100), tuple(PEERS), slow, note=slow_note),
        Suite("bbob30", "BBOB, 30 evaluations", _short_bbob(30), tuple(PEERS), slow, 100, slow_note),
        Suite(
            "bbob1000",
            "BBOB, 1,000 evaluations",
            {
                "quick": long_tuning[::3],
                "tuning": long_tuning,
                "report": long_report,
            },
            ("cobyqa", "tpe", "cmaes", "direct", "random"),
            note="To save time, the report split has each function in two of the three dimensions, and "
            "Optuna GP, PyBADS, NOMAD, dlib, NGOpt and NgIohTuned sit out.",
        ),
        Suite(
            "bbob20d",
            "BBOB, N = 20, 200 evaluations",
            {"quick": wide_tuning[::3], "tuning": wide_tuning, "report": bbob.problems([3], [20], 200)},
            ("cobyqa", "ngiohtuned", "ngopt", "tpe", "cmaes", "dlib", "direct", "random"),
            note="Optuna GP, PyBADS and NOMAD sit out, to save time.",
        ),
        Suite(
            "models",
            "Tuning scikit-learn models, 50 trials",
            _seeded(tuning_tasks.problems, 6, tuning_tasks.SEEDS),
            ("gp", "tpe", "random"),
        ),
        Suite(
            "hazards",
            "BBOB with noise, flat ground or failures, 100 evaluations",
            {
                "quick": hazards.problems(_thirds(first)[::2]),
                "tuning": hazards.problems(_thirds(first)),
                "report": hazards.problems(third),
            },
            ("cobyqa", "tpe", "random"),
            note="The score is the noise-free value at the point with the lowest observed value.",
        ),
        Suite(
            "constrained",
            "Constrained engineering designs, 200 evaluations",
            _seeded(engineering.problems, 5, engineering.SEEDS),
            ("cobyqa", "tpe", "random"),
            note="A run with no feasible point loses to any run with one.",
        ),
    ]


SUITES = {suite.name: suite for suite in _suites()}
