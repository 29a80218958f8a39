"""CPU time per ask and tell, and peak memory, beside iOpt and Optuna's TPE.

Each run has a fresh process and one thread. The objective's own time is taken out.
"""

from __future__ import annotations

import argparse
import os
import resource
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Any, NamedTuple

import numpy as np

import peano_tell as pt
from benchmarks.gkls.tables import markdown
from peano_tell.gkls import GKLS

FUNCTION = GKLS.standard(8, 1)  # N = 5
R = 3.0  # for iOpt and the paper's methods; high enough that none settles in one basin

NOISE = 0.1  # a deviation, at which the default method changes to its global model

_TURNS = 20

Objective = Callable[[Any], float]
Step = Callable[[], object]


class Run(NamedTuple):
    method: str
    length: int


def _ours(method: str, objective: Objective) -> Step:
    settings = "auto" if method in ("auto", "noisy") else getattr(pt, method)(r=R, level=10)
    noise = np.random.default_rng(0)
    optimizer = pt.Optimizer(FUNCTION.bounds, method=settings, seed=0)

    def step() -> None:
        trial = optimizer.ask()
        optimizer.tell(trial, objective(trial.x) + (noise.normal(0, NOISE) if method == "noisy" else 0))

    return step


def _iopt(objective: Objective) -> Step:
    from iOpt.problem import Problem
    from iOpt.solver import Solver
    from iOpt.solver_parametrs import SolverParameters

    vars(np).setdefault("infty", np.inf)  # iOpt 0.5.0 uses this alias, which NumPy 2 dropped

    class Wrapped(Problem):
        def __init__(self) -> None:
            super().__init__()
            self.dimension = self.number_of_float_variables = FUNCTION.dimension
            self.number_of_objectives = 1
            self.float_variable_names = [f"x{axis}" for axis in range(FUNCTION.dimension)]
            low, high = np.transpose(FUNCTION.bounds)
            self.lower_bound_of_float_variables, self.upper_bound_of_float_variables = low, high

        def calculate(self, point: Any, function_value: Any) -> Any:
            function_value.value = objective(point.float_variables)
            return function_value

    solver = Solver(Wrapped(), SolverParameters(r=R, evolvent_density=10))
    # The body of Solver.solve's loop. Solver.do_global_iteration would check the settings at every step.
    step: Step = solver.process.do_global_iteration
    return step


def _tpe(objective: Objective) -> Step:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))

    def step() -> None:
        trial = study.ask()
        point = [trial.suggest_float(f"x{axis}", *side) for axis, side in enumerate(FUNCTION.bounds)]
        study.tell(trial, objective(point))

    return step


@dataclass(frozen=True)
class Reading:
    """One run's figures. Times are in microseconds per evaluation."""

    mean: float
    last_tenth: float
    megabytes: float
    """The whole process's peak."""


def _serve(method: str) -> None:
    """Be one run: read how many evaluations to reach, and answer with the CPU seconds and the peak memory."""
    evaluations = 0
    points: list[Any] = []  # of this turn, evaluated again to time the objective alone

    def objective(x: Any) -> float:
        nonlocal evaluations
        evaluations += 1
        points.append(x)
        return FUNCTION(x)

    peers = {"iOpt": _iopt, "TPE": _tpe}
    step = peers[method](objective) if method in peers else _ours(method, objective)
    for line in sys.stdin:
        target, start = int(line), time.process_time()
        while evaluations < target:
            step()
        end = time.process_time()
        for point in points:
            FUNCTION(point)
        seconds = (end - start) - (time.process_time() - end)
        points.clear()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(seconds, peak / 1e6, flush=True)


def _side_by_side(runs: Sequence[Run]) -> dict[Run, Reading]:
    """The runs take turns, a share of each at a time, so that a change in the machine's load falls on all."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    seconds: dict[Run, list[float]] = {run: [] for run in runs}
    megabytes = {}
    with ExitStack() as stack:
        processes = {
            run: stack.enter_context(
                Popen(
                    [sys.executable, "-m", "benchmarks.speed", "--serve", run.method],
                    cwd=Path(__file__).parents[1],
                    env=os.environ | threads,
                    stdin=PIPE,
                    stdout=PIPE,
                    bufsize=0,
                )
            )
            for run in runs
        }
        for turn in range(1, _TURNS + 1):
            for run, process in processes.items():
                spent, megabytes[run] = _advance(process, run.method, run.length * turn // _TURNS)
                seconds[run].append(spent)
    return {
        run: Reading(
            1e6 * sum(seconds[run]) / run.length,
            1e6 * sum(seconds[run][-_TURNS // 10 :]) / (run.length / 10),
            megabytes[run],
        )
        for run in runs
    }


def _advance(process: Popen[bytes], method: str, evaluations: int) -> tuple[float, float]:
    assert process.stdin and process.stdout
    try:
        process.stdin.write(b"%d\n" % evaluations)
        seconds, megabytes = map(float, process.stdout.readline().split())
    except (BrokenPipeError, ValueError):
        raise SystemExit(f"{method} failed. benchmarks/requirements.txt lists the peers' packages.") from None
    return seconds, megabytes


def _at_least(value: float, target: float) -> str:
    return f"{value:.1f} (at least {target}: {'met' if value >= target else 'missed'})"


def _at_most(value: float, target: float, digits: int = 2) -> str:
    return f"{value:.{digits}f} (at most {target}: {'met' if value <= target else 'missed'})"


def paper_methods(scale: float) -> str:
    short, long = (round(scale * length) for length in (10_000, 100_000))
    speedups = {"MGA": 5, "GAP1": 2, "GAP2": 5}
    ours = [Run(method, length) for method in speedups for length in (short, long)]
    readings = _side_by_side([Run("iOpt", short), *ours])
    iopt = readings[Run("iOpt", short)]
    rows = [["iOpt", f"{iopt.mean:.0f}", "", "", "", ""]]
    for method, speedup in speedups.items():
        early, late = readings[Run(method, short)], readings[Run(method, long)]
        rows.append(
            [
                method,
                f"{early.mean:.0f}",
                _at_least(iopt.mean / early.mean, speedup),
                f"{late.mean:.0f}",
                _at_most(late.mean / early.mean, 2),
                _at_most(late.megabytes, 300, digits=0),
            ]
        )
    header = ["Method", f"µs over {short:,}", "Times below iOpt", f"µs over {long:,}", "Growth", "Peak MB"]
    return markdown(header, rows)


def default_method(scale: float) -> str:
    ours = [Run("auto", max(_TURNS, round(scale * length))) for length in (100, 1000, 5000, 50_000)]
    tpe = [Run("TPE", run.length) for run in ours[:2]]
    noisy = [Run("noisy", run.length) for run in ours[1:3]]
    readings = _side_by_side(list(dict.fromkeys(ours + tpe + noisy)))
    rows = []
    for run, peer in zip(ours, tpe, strict=False):
        mean, theirs = readings[run].mean, readings[peer].mean
        rows.append(
            [
                f"µs over {run.length:,} trials",
                f"{mean:,.0f}",
                f"{theirs:,.0f}",
                f"{theirs / mean:.1f}",
            ]
        )
    early, late = readings[ours[2]], readings[ours[3]]
    growth = _at_most(late.last_tenth / early.last_tenth, 3)
    rows += [
        [f"µs in the last tenth of {ours[2].length:,}", f"{early.last_tenth:,.0f}", "", ""],
        [f"µs in the last tenth of {ours[3].length:,}", f"{late.last_tenth:,.0f}", "", growth],
        [f"Peak MB at {ours[3].length:,}", _at_most(late.megabytes, 500, digits=0), "", ""],
    ]
    rows += [
        [f"µs in the last tenth of {run.length:,}, with noise", f"{readings[run].last_tenth:,.0f}", "", ""]
        for run in noisy
    ]
    return markdown(["", "Default", "TPE", "Ratio"], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parts = {"paper": paper_methods, "default": default_method}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "part", nargs="?", choices=parts, help="the paper's methods or the default; else both"
    )
    parser.add_argument(
        "--scale", type=float, default=1.0, help="shorten every run by this factor, 0.01 to 1"
    )
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if not 0.01 <= options.scale <= 1:
        parser.error("--scale must be from 0.01 to 1")
    if options.serve:
        _serve(options.serve)
        return
    for part in [options.part] if options.part else parts:
        print(parts[part](options.scale), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
