"""Which problems make up each suite, and which peers run on them.

Constants are tuned on the "tuning" split. The "report" split shares no problem with it and is for published
figures only. "quick" is a part of "tuning". The classic functions have only the "report" split.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from . import bbob, classic, engineering, hazards, tuning_tasks
from .methods import PEERS, Method
from .problem import Problem

SPLITS = ("quick", "tuning", "report")
INSTANCES = {"quick": [1], "tuning": [1, 2], "report": [3, 4, 5]}
ONE_WORKER_BUDGET = 60


@dataclass(frozen=True)
class Suite:
    name: str
    title: str
    splits: Mapping[str, list[Problem]]
    peers: tuple[str, ...]
    only: Mapping[str, Callable[[Problem], bool]] = field(default_factory=dict)
    """Says which problems a slow peer runs."""
    start_of: int | None = None
    """The budget of the longer runs from which methods that don't plan by budget are read."""
    note: str = ""

    def takes(self, method: Method, problem: Problem) -> bool:
        if method.name not in PEERS:
            return True
        return method.name in self.peers and (method.name not in self.only or self.only[method.name](problem))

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
    return {split: bbob.problems(INSTANCES[split], (2, 5, 10), budget) for split in SPLITS}


def _repeats(*repeats: int) -> Callable[[Problem], bool]:
    return lambda problem: problem.repeat in repeats


def _in_one_dimension(problem: Problem) -> bool:
    """True for each BBOB function in one of N = 2, 5 and 10."""
    return int(problem.function[1:]) % 3 == (2, 5, 10).index(problem.dimension)


def _with_workers(problems: list[Problem]) -> list[Problem]:
    return [
        replace(problem, workers=workers, budget=budget)
        for problem in problems
        for workers, budget in ((1, ONE_WORKER_BUDGET), (8, 8 * 20))
    ]


def _suites() -> list[Suite]:
    slow = {"gp": _repeats(3), "pybads": _repeats(3), "nomad": _repeats(3, 4, 5)}
    slow_note = (
        "To save time, Optuna GP and PyBADS run one instance, and they and NOMAD only the report split."
    )
    first, third = (bbob.problems([instance], (2, 5, 10), 100) for instance in (1, 3))
    long_tuning = _thirds(bbob.problems([1], (2, 5, 10), 1000))[::2]
    long_report = _thirds(bbob.problems([3], (2, 5, 10), 1000), 2)
    wide_tuning = bbob.problems([1], [20], 200)
    few_seeds = {p.key for p in tuning_tasks.problems("tuning", 6) + tuning_tasks.problems("report")}
    few_seeds |= {p.key for p in engineering.problems("report", 5)}
    noisy = {
        "quick": hazards.noisy(_thirds(bbob.problems([1], (2, 5, 10), 150))),
        "tuning": hazards.noisy(bbob.problems([1], (2, 5, 10), 150)),
        "report": hazards.noisy(bbob.problems([3], (2, 5, 10), 150)),
    }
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
            "bbob_funnels",
            "BBOB's rippled funnels, f15 to f19, 1,000 evaluations",
            {split: bbob.problems(INSTANCES[split], (2, 5, 10), 1000, range(15, 20)) for split in SPLITS},
            ("cmaes", "random"),
        ),
        Suite(
            "bbob20d",
            "BBOB, N = 20, 200 evaluations",
            {"quick": wide_tuning[::3], "tuning": wide_tuning, "report": bbob.problems([3], [20], 200)},
            ("cobyqa", "ngiohtuned", "ngopt", "tpe", "cmaes", "dlib", "direct", "random"),
            note="Optuna GP, PyBADS and NOMAD sit out, to save time.",
        ),
        Suite(
            "classic",
            "Classic functions, 100 evaluations",
            {"quick": [], "tuning": [], "report": classic.problems([1, 2, 3])},
            tuple(PEERS),
            {"gp": _repeats(1)},
            note="To save time, Optuna GP runs one of each function's three boxes.",
        ),
        Suite(
            "models",
            "Tuning scikit-learn models, 50 trials",
            _seeded(tuning_tasks.problems, 20, 30),
            ("gp", "tpe", "random"),
            dict.fromkeys(["gp", "random"], lambda problem: problem.key in few_seeds),
            note="Only TPE runs all the seeds.",
        ),
        Suite(
            "hazards",
            "BBOB with noise, flat ground or failures, 100 evaluations",
            {
                "quick": hazards.problems(_thirds(first)[::2]),
                "tuning": hazards.problems(_thirds(first)),
                "report": hazards.problems(third),
            },
            ("cobyqa", "pybads", "gp", "tpe", "random"),
            {
                "pybads": lambda p: p.noise is not None and p.repeat == 3,
                "gp": lambda p: p.noise is not None and p.repeat == 3 and _in_one_dimension(p),
            },
            note="The score is the noise-free value at the point with the lowest observed value. PyBADS runs "
            "the report split's noise, and Optuna GP each function of it in one dimension.",
        ),
        Suite(
            "noisy",
            "Noisy BBOB, 150 evaluations",
            noisy,
            ("pybads", "random"),
            note="The noise's deviation is a tenth of the way from a random point's median to its 1st "
            "percentile. PyBADS is told it. The first tables judge everyone by the lowest value seen.",
        ),
        Suite(
            "workers",
            "BBOB with 8 workers, in rounds",
            {
                "quick": _with_workers(_thirds(first)),
                "tuning": _with_workers(first),
                "report": _with_workers(bbob.problems([3, 4], (2, 5, 10), 100)),
            },
            (),
            note="A round asks 8 points and then tells them. Runs end after 20 rounds.",
        ),
        Suite(
            "constrained",
            "Constrained engineering designs, 200 evaluations",
            _seeded(engineering.problems, 5, engineering.SEEDS),
            ("cobyqa", "nomad", "tpe", "random"),
            {"nomad": lambda problem: problem.key in few_seeds},
            note="A run with no feasible point loses to any run with one. NOMAD runs five seeds of the "
            "report split.",
        ),
    ]


SUITES = {suite.name: suite for suite in _suites()}
