"""How close `lower_bound` comes to the true minimum, as a share of L times the box's diagonal.

python -m benchmarks.lower_bound tightness [--dimensions 1 2 3] [--problems 10] [--evals 300]
python -m benchmarks.lower_bound looseness  # with a constant that is too large
python -m benchmarks.lower_bound closing    # evaluations until the gap is closed
python -m benchmarks.lower_bound speed
"""

import argparse
import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import peano_tell as pt

Floats = NDArray[np.float64]
METHODS = ("auto", "gap1", "gap2", "mga")


class Problem(NamedTuple):
    """Its minimum is zero."""

    function: Callable[[Floats], float]
    bounds: list[tuple[float, float]]
    lipschitz: float

    @property
    def unit(self) -> float:
        return self.lipschitz * math.hypot(*(high - low for low, high in self.bounds))


def problem(dimension: int, seed: int, looseness: float = 1) -> Problem:
    """Cones, a bowl, waves, a flat with one pit, or a ramp. Every other five have unequal sides."""
    rng = np.random.default_rng([dimension, seed])
    sides = 10 ** rng.uniform(-1, 1, dimension) if seed // 5 % 2 else np.ones(dimension)
    centres, diagonal = rng.random((6, dimension)) * sides, float(np.linalg.norm(sides))
    lifts = np.append(0, rng.uniform(0, 0.2 * diagonal, 5))
    functions: list[Callable[[Floats], float]] = [  # no slope is above 1
        lambda x: float(np.min(np.linalg.norm(x - centres, axis=1) + lifts)),
        lambda x: float(np.sum((x - centres[0]) ** 2)) / (2 * diagonal),
        lambda x: float(np.sum(sides * np.sin(7 * (x - centres[0]) / sides) ** 2)) / (7 * dimension**0.5),
        lambda x: min(float(np.linalg.norm(x - centres[0])), 0.1 * diagonal),
        lambda x: float(np.sum(np.abs(x - sides * (centres[0] > sides / 2)))) / dimension**0.5,
    ]
    return Problem(functions[seed % 5], [(0, side) for side in sides], looseness)


def search(task: Problem, method: str, evals: int, **options: Any) -> pt.Optimizer:
    result = pt.minimize(task.function, task.bounds, max_evals=evals, method=method, **options)
    optimizer: pt.Optimizer = result.optimizer
    return optimizer


def shortfall(task: Problem, method: str, evals: int, max_gap: float | None = None) -> float:
    wish = {} if max_gap is None else {"lipschitz": task.lipschitz, "max_gap": max_gap * task.unit}
    return -search(task, method, evals, **wish).lower_bound(task.lipschitz) / task.unit


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("|", " | ".join(header), "|\n|" + "---|" * len(header))
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def tightness(dimensions: Sequence[int], problems: int, evals: int) -> None:
    def cell(dimension: int, method: str, max_gap: float | None = None) -> str:
        shares = [shortfall(problem(dimension, seed, 2), method, evals, max_gap) for seed in range(problems)]
        return f"{np.median(shares):.3f} ({max(shares):.3f})"

    print(f"Median (worst) of {problems} problems, after {evals} evaluations, with L = 2\n")
    rows = ([n, *(cell(n, method) for method in METHODS), cell(n, "auto", 1e-3)] for n in dimensions)
    print_table(["N", *METHODS, "auto with max_gap"], rows)


def looseness(dimensions: Sequence[int], problems: int, evals: int) -> None:
    """The larger the constant, the more the bound depends on the emptiest part of the box."""
    factors = (1, 2, 5, 10, 1000)

    def row(dimension: int, method: str) -> list[object]:
        tasks = [problem(dimension, seed) for seed in range(problems)]
        runs = [(task, search(task, method, evals)) for task in tasks]
        worst = (max(-opt.lower_bound(k) / (k * task.unit) for task, opt in runs) for k in factors)
        return [dimension, method, *(f"{share:.3f}" for share in worst)]

    print(f"Worst of {problems} problems, after {evals} evaluations\n")
    print_table(
        ["N", "method", *(f"L = {k}" for k in factors)], (row(n, m) for n in dimensions for m in METHODS)
    )


def closing(dimensions: Sequence[int], problems: int, evals: int) -> None:
    """Against the same search left to itself, whose gap is looked at after every tenth more evaluations."""

    def steered(task: Problem, gap: float) -> float:
        result = pt.minimize(
            task.function, task.bounds, max_evals=evals, lipschitz=task.lipschitz, max_gap=gap
        )
        return result.nfev if result.success else math.inf

    def alone(task: Problem, gap: float) -> float:
        optimizer, look = pt.Optimizer(task.bounds), 1.0
        for count in range(1, evals + 1):
            trial = optimizer.ask()
            optimizer.tell(trial, task.function(np.asarray(trial.x)))
            if count >= look and (best := optimizer.best):
                look = 1.1 * count
                if best.value - optimizer.lower_bound(task.lipschitz) <= gap:
                    return count
        return math.inf

    def row(dimension: int) -> list[object]:
        share, tasks = (
            0.4 * 100 ** (-1 / dimension),
            [problem(dimension, seed, 2) for seed in range(problems)],
        )
        counts = (np.median([run(task, share * task.unit) for task in tasks]) for run in (steered, alone))
        return [dimension, f"{share:.3f}", *(f"{n:.0f}" if n <= evals else f"over {evals}" for n in counts)]

    print(f"Median evaluations on {problems} problems\n")
    print_table(["N", "gap", "with max_gap", "without"], map(row, dimensions))


def speed(dimensions: Sequence[int], evals: int) -> None:
    def row(dimension: int) -> list[object]:
        task = problem(dimension, 1)
        optimizer = pt.Optimizer(task.bounds, pt.MGA(level=1))  # the method plays no part
        for x in np.random.default_rng(0).random((evals, dimension)):
            optimizer.add(x, task.function(x))
        start = time.process_time()
        bound = optimizer.lower_bound(task.lipschitz)
        return [dimension, f"{time.process_time() - start:.2f}", f"{-bound / task.unit:.3f}"]

    print(f"{evals} random evaluations\n")
    print_table(["N", "CPU seconds", "share"], map(row, dimensions))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=("tightness", "looseness", "closing", "speed"))
    parser.add_argument("--dimensions", type=int, nargs="+")
    parser.add_argument("--problems", type=int, default=10)
    parser.add_argument("--evals", type=int)
    options = parser.parse_args(arguments)
    if options.table == "tightness":
        tightness(options.dimensions or (1, 2, 3, 5, 10, 20), options.problems, options.evals or 300)
    elif options.table == "looseness":
        looseness(options.dimensions or (2, 3), options.problems, options.evals or 300)
    elif options.table == "closing":
        closing(options.dimensions or (1, 2, 3), options.problems, options.evals or 1000)
    else:
        speed(options.dimensions or (3, 20), options.evals or 50_000)


if __name__ == "__main__":
    main()
