"""Constraints that are known without an evaluation: `minimize` against SciPy's COBYQA.

    python -m benchmarks.known_constraints [--split tuning] [--seeds 5] [--only g06,hs71]

Both get the same SciPy constraints, budgets and seeds. Only calls of the objective count, and only feasible
ones score. Since the constraints cost nothing, COBYQA starts from a feasible point. It starts again from
another whenever it converges. It runs with two rules for its first radius, and on each problem and budget
the rule with the lower median error counts.

The g problems are those of Liang et al., "Problem definitions and evaluation criteria for the CEC 2006
special session on constrained real-parameter optimization", with exact equalities. The hs problems are from
Hock and Schittkowski, "Test examples for nonlinear programming codes" (1981), with wide bounds where they
have none. The tests check each formula against its published optimum.
"""

from __future__ import annotations

import argparse
import contextlib
import math
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import peano_tell as pt

from .compare.duels import Duels, markdown
from .compare.engineering import DESIGNS

BUDGETS = (10, 20)  # times the number of parameters plus one
FEASIBLE = 1e-6  # the violation that still scores: COBYQA nears a boundary from either side
LEVEL = 1e-5  # relative errors this close are level; some optima are published with no more digits
MIXTURE_EVALUATIONS, MIXTURE_TARGET = 40, 1e-5


@dataclass(frozen=True)
class Problem:
    name: str
    cost: Callable[..., float]  # of the coordinates
    bounds: Sequence[tuple[float, float]]
    constraints: Sequence[Any]
    published_minimum: float

    def violation(self, x: np.ndarray) -> float:
        worst = 0.0
        for each in self.constraints:
            values = each.A @ x if isinstance(each, LinearConstraint) else each.fun(x)
            worst = max(worst, np.max(each.lb - values), np.max(values - each.ub))
        return float(worst)

    def error(self, value: float) -> float:
        return max(value - self.published_minimum, 0.0) / (abs(self.published_minimum) or 1.0)


def at_most_zero(function: Callable[..., Any]) -> NonlinearConstraint:
    return NonlinearConstraint(lambda x: np.array(function(*x)), -np.inf, 0, keep_feasible=True)


def zero(function: Callable[..., Any]) -> NonlinearConstraint:
    return NonlinearConstraint(lambda x: np.array(function(*x)), 0, 0)


def _g01() -> Problem:
    rows = np.zeros((9, 13))
    for row, (i, j) in enumerate([(0, 1), (0, 2), (1, 2)]):
        rows[row, [i, j, 9 + i, 9 + j]] = 2, 2, 1, 1
        rows[3 + row, [row, 9 + row]] = -8, 1
        rows[6 + row, [3 + 2 * row, 4 + 2 * row, 9 + row]] = -2, -1, 1
    return Problem(
        "g01",
        lambda *x: 5 * sum(v - v * v for v in x[:4]) - sum(x[4:]),
        [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)],
        [LinearConstraint(rows, ub=[10] * 3 + [0] * 6)],
        -15,
    )


def _g07() -> Problem:
    def cost(a, b, c, d, e, f, g, h, i, j):
        first = a**2 + b**2 + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2
        return first + 2 * (f - 1) ** 2 + 5 * g**2 + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2 + 45

    def curved(a, b, c, d, e, f, g, h, i, j):
        return [
            3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
            5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
            a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
            0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
            -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
        ]

    rows = [
        [4, 5, 0, 0, 0, 0, -3, 9, 0, 0],
        [10, -8, 0, 0, 0, 0, -17, 2, 0, 0],
        [-8, 2, 0, 0, 0, 0, 0, 0, 5, -2],
    ]
    constraints = [LinearConstraint(rows, ub=[105, 0, 12]), at_most_zero(curved)]
    return Problem("g07", cost, [(-10, 10)] * 10, constraints, 24.30620907)


def _g09() -> Problem:
    def cost(a, b, c, d, e, f, g):
        first = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
        return first + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g

    def curved(a, b, c, d, e, f, g):
        return [
            2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
            7 * a + 3 * b + 10 * c**2 + d - e - 282,
            23 * a + b**2 + 6 * f**2 - 8 * g - 196,
            4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
        ]

    return Problem("g09", cost, [(-10, 10)] * 7, [at_most_zero(curved)], 680.6300574)


def _g13_equalities(a, b, c, d, e):
    return [a**2 + b**2 + c**2 + d**2 + e**2 - 10, b * c - 5 * d * e, a**3 + b**3 + 1]


def _g24_limits(a, b):
    return [b - 2 * a**4 + 8 * a**3 - 8 * a**2 - 2, b - 4 * a**4 + 32 * a**3 - 88 * a**2 + 96 * a - 36]


def _hs62(a, b, c):
    return -32.174 * (
        255 * math.log((a + b + c + 0.03) / (0.09 * a + b + c + 0.03))
        + 280 * math.log((b + c + 0.03) / (0.07 * b + c + 0.03))
        + 290 * math.log((c + 0.03) / (0.13 * c + 0.03))
    )


_MORE_DIGITS = {"spring": 0.012665233}


def _designs(split: str, *names: str) -> list[Problem]:
    return [
        Problem(
            design.name,
            lambda *x, design=design: design.cost(x),
            design.bounds,
            [at_most_zero(lambda *x, design=design: design.constraints(x))],
            _MORE_DIGITS.get(design.name, design.published_minimum),
        )
        for design in DESIGNS[split]
        if design.name in names
    ]


REPORT = [
    _g01(),
    Problem(
        "g06",
        lambda a, b: (a - 10) ** 3 + (b - 20) ** 3,
        [(13, 100), (0, 100)],
        [at_most_zero(lambda a, b: [100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81])],
        -6961.813876,
    ),
    _g07(),
    Problem(
        "g08",
        lambda a, b: -(math.sin(2 * math.pi * a) ** 3) * math.sin(2 * math.pi * b) / (a**3 * (a + b)),
        [(1e-3, 10)] * 2,  # the published lower bound of 0 divides by zero
        [at_most_zero(lambda a, b: [a**2 - b + 1, 1 - a + (b - 4) ** 2])],
        -0.09582504,
    ),
    _g09(),
    Problem("g11", lambda a, b: a**2 + (b - 1) ** 2, [(-1, 1)] * 2, [zero(lambda a, b: b - a**2)], 0.75),
    Problem(
        "g13",
        lambda *x: math.exp(math.prod(x)),
        [(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3,
        [zero(_g13_equalities)],
        0.0539498478,
    ),
    Problem(
        "g15",
        lambda a, b, c: 1000 - a**2 - 2 * b**2 - c**2 - a * b - a * c,
        [(0, 10)] * 3,
        [zero(lambda a, b, c: a**2 + b**2 + c**2 - 25), LinearConstraint([8, 14, 7], 56, 56)],
        961.7151721,
    ),
    Problem("g24", lambda a, b: -a - b, [(0, 3), (0, 4)], [at_most_zero(_g24_limits)], -5.50801327),
    Problem("hs37", lambda a, b, c: -a * b * c, [(0, 42)] * 3, [LinearConstraint([1, 2, 2], 0, 72)], -3456),
    Problem("hs62", _hs62, [(0, 1)] * 3, [LinearConstraint([1, 1, 1], 1, 1)], -26272.51448),
    Problem(
        "hs71",
        lambda a, b, c, d: a * d * (a + b + c) + c,
        [(1, 5)] * 4,
        [at_most_zero(lambda *x: 25 - math.prod(x)), zero(lambda *x: sum(v * v for v in x) - 40)],
        17.0140173,
    ),
    Problem(
        "hs76",
        lambda a, b, c, d: a**2 + b**2 / 2 + c**2 + d**2 / 2 - a * c + c * d - a - 3 * b + c - d,
        [(0, 5)] * 4,
        [LinearConstraint([[1, 2, 1, 1], [3, 1, 2, -1], [0, -1, -4, 0]], ub=[5, 4, -1.5])],
        -4.681818181,
    ),
    *_designs("report", "pressure_vessel", "welded_beam", "spring", "speed_reducer"),
]

TUNING = [
    Problem(
        "hs35",
        lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * a**2 + 2 * b**2 + c**2 + 2 * a * b + 2 * a * c,
        [(0, 3)] * 3,
        [LinearConstraint([1, 1, 2], ub=3)],
        1 / 9,
    ),
    Problem(
        "hs41",
        lambda a, b, c, d: 2 - a * b * c,
        [(0, 1)] * 3 + [(0, 2)],
        [LinearConstraint([1, 2, 2, -1], 0, 0)],
        52 / 27,
    ),
    Problem(
        "hs53",
        lambda a, b, c, d, e: (a - b) ** 2 + (b + c - 2) ** 2 + (d - 1) ** 2 + (e - 1) ** 2,
        [(-10, 10)] * 5,
        [LinearConstraint([[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]], 0, 0)],
        176 / 43,
    ),
    Problem(
        "hs60",
        lambda a, b, c: (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 4,
        [(-10, 10)] * 3,
        [zero(lambda a, b, c: a * (1 + b**2) + c**4 - 4 - 3 * math.sqrt(2))],
        0.03256820025,
    ),
    Problem(
        "hs65",
        lambda a, b, c: (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2,
        [(-4.5, 4.5)] * 2 + [(-5, 5)],
        [at_most_zero(lambda a, b, c: a**2 + b**2 + c**2 - 48)],
        0.9535288567,
    ),
    *_designs("tuning", "cantilever", "tubular_column", "himmelblau", "heat_exchanger"),
]


def mixture(seed: int) -> Problem:
    """A quadratic with a random centre, weights and axes, over five parts that add up to 1."""
    random = np.random.default_rng(seed)
    centre, axes = random.dirichlet(np.ones(5)), np.linalg.qr(random.normal(size=(5, 5)))[0]
    weights = random.uniform(1, 10, 5)
    return Problem(
        "mixture",
        lambda *x: float(weights @ (axes @ (x - centre)) ** 2),
        [(0, 1)] * 5,
        [LinearConstraint(np.ones(5), 1, 1)],
        0,
    )


class _BudgetSpent(Exception):
    pass


class Meter:
    """The objective. It counts every call, and keeps each one's error: infinite where it is not feasible."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem, self.budget = problem, budget
        self.errors: list[float] = []

    def __call__(self, x: np.ndarray) -> float:
        if len(self.errors) == self.budget:
            raise _BudgetSpent
        value = self.problem.cost(*x)
        self.errors.append(self.problem.error(value) if self.problem.violation(x) <= FEASIBLE else math.inf)
        return value


def ours(meter: Meter, seed: int) -> None:
    problem = meter.problem
    pt.minimize(meter, problem.bounds, constraints=problem.constraints, max_evals=meter.budget, seed=seed)


def in_unit_cube(problem: Problem) -> tuple[Callable[[np.ndarray], np.ndarray], dict[str, Any]]:
    """The way from the cube to the box, and SciPy's `bounds` and `constraints` for the cube.

    COBYQA's manual advises scaling. Its own option `scale` left it far from most optima here.
    """
    low, high = np.array(problem.bounds, dtype=float).T

    def to_box(unit: np.ndarray) -> np.ndarray:
        return low + np.clip(unit, 0, 1) * (high - low)

    def scaled(each: Any) -> Any:
        if isinstance(each, LinearConstraint):
            return LinearConstraint(each.A * (high - low), each.lb - each.A @ low, each.ub - each.A @ low)
        return NonlinearConstraint(lambda unit: each.fun(to_box(unit)), each.lb, each.ub)

    return to_box, {"bounds": [(0, 1)] * len(low), "constraints": list(map(scaled, problem.constraints))}


def cobyqa(meter: Meter, seed: int, keep_start: bool = False) -> None:
    """COBYQA moves a start that is within its radius of a bound. `keep_start` shrinks the radius instead."""
    problem, random = meter.problem, np.random.default_rng(seed)
    to_box, settings = in_unit_cube(problem)
    with contextlib.suppress(_BudgetSpent), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while True:
            drawn = random.uniform(size=len(problem.bounds))
            start = optimize.minimize(
                lambda unit, drawn=drawn: np.sum((unit - drawn) ** 2), drawn, method="SLSQP", **settings
            ).x
            if problem.violation(to_box(start)) <= FEASIBLE:
                gaps = np.minimum(start, 1 - start)
                options = {"initial_tr_radius": gaps[gaps > 1e-3].min(initial=0.2) if keep_start else 0.2}
                optimize.minimize(
                    lambda u: meter(to_box(u)), start, method="COBYQA", options=options, **settings
                )


METHODS = (ours, cobyqa, partial(cobyqa, keep_start=True))


def errors_of(method: Callable[[Meter, int], None], problem: Problem, budget: int, seed: int) -> list[float]:
    meter = Meter(problem, budget)
    method(meter, seed)
    return meter.errors


def _mixture_line(seeds: int) -> str:
    reached = [
        sum(
            min(errors_of(method, mixture(s), MIXTURE_EVALUATIONS, s)) <= MIXTURE_TARGET for s in range(seeds)
        )
        for method in METHODS
    ]
    return (
        f"The five-part mixture is solved to {MIXTURE_TARGET:g} in {MIXTURE_EVALUATIONS} evaluations "
        f"in {reached[0]} of {seeds} runs (COBYQA: {max(reached[1:])})."
    )


def compare(problems: Sequence[Problem], seeds: int) -> str:
    """A table of median errors, and the shares of runs in which `minimize` is better or level."""
    level, better, rows = [Duels() for _ in BUDGETS], [Duels() for _ in BUDGETS], []
    for problem in problems:
        start = time.process_time()
        budgets = [factor * (len(problem.bounds) + 1) for factor in BUDGETS]
        runs = [[errors_of(each, problem, budgets[-1], s) for s in range(seeds)] for each in METHODS]
        row = [problem.name, len(problem.bounds), sum(run.count(math.inf) for run in runs[0])]
        for k, budget in enumerate(budgets):
            mine, *peers = ([min(run[:budget]) for run in each] for each in runs)
            theirs = min(peers, key=np.median)
            for a, b in zip(mine, theirs, strict=True):
                level[k].add(problem.name, a <= b + LEVEL)
                better[k].add(problem.name, a + LEVEL < b)
            row += [f"{np.median(mine):.0e}", f"{np.median(theirs):.0e}", sum(level[k].by_task[problem.name])]
        rows.append(row)
        print(*row, f"({time.process_time() - start:.0f} s)", file=sys.stderr)
    columns = [f"{what}, {factor}(N+1)" for factor in BUDGETS for what in ("ours", "COBYQA", "not worse")]
    header = ["problem", "N", "our infeasible evaluations", *columns]
    shares = [
        f"After {factor}(N+1) evaluations: better or level in {level[k]} runs, and better in {better[k]}."
        for k, factor in enumerate(BUDGETS)
    ]
    return "\n".join([markdown(f"Median relative error over {seeds} seeds.", header, rows), "", *shares])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--split", choices=["report", "tuning"], default="report")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", metavar="NAMES", help="some problems of either split, with commas between")
    arguments = parser.parse_args()
    problems = REPORT if arguments.split == "report" else TUNING
    if arguments.only:
        problems = [each for each in REPORT + TUNING if each.name in arguments.only.split(",")]
    if not arguments.only or "mixture" in arguments.only:
        print(_mixture_line(4 * arguments.seeds), end="\n\n")
    if problems:
        print(compare(problems, arguments.seeds))


if __name__ == "__main__":
    main()
