"""Runs methods on problems and fills the cache."""

from __future__ import annotations

import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor

from . import cache
from .cache import Run
from .methods import Method
from .problem import BudgetSpent, Meter, Problem

Job = tuple[Method, Problem]


def run(method: Method, problem: Problem) -> Run:
    """One run, without the cache."""
    meter = Meter(problem)
    error = None
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            method.spend(meter)
        except BudgetSpent:
            pass
        except ImportError:  # A fault of the installation, which must not be cached as the method's.
            raise
        except Exception as crash:
            error = f"{type(crash).__name__}: {crash}"
    seconds = round(time.process_time() - start, 3)
    noisy = (meter.lowest_seen, meter.recommended) if problem.noise else ()
    return Run(meter.trace, meter.used, seconds, method.version(), error, *noisy)


def cached_run(method: Method, problem: Problem) -> Run:
    """The cached run, made first if there is none."""
    result = cache.load(method, problem)
    if result is None:
        result = run(method, problem)
        cache.store(method, problem, result)
    return result


def _results(jobs: list[Job], processes: int) -> Iterator[Run]:
    if processes == 1:
        yield from (cached_run(*job) for job in jobs)
    elif jobs:
        with ProcessPoolExecutor(processes) as pool:
            yield from pool.map(cached_run, *zip(*jobs, strict=True))


def fill(jobs: Iterable[Job], processes: int = 1) -> None:
    """Make the runs that the cache lacks, with a line on stderr for each crash and each finished method."""
    unique = {(method.name, problem.key): (method, problem) for method, problem in jobs}
    missing = [job for job in unique.values() if cache.load(*job) is None]
    for name in sorted({method.name for method, _ in missing if method.version() is None}):
        print(f"{name} is not installed and is left out; see benchmarks/requirements.txt", file=sys.stderr)
    missing = [job for job in missing if job[0].version() is not None]

    total = Counter(method.name for method, _ in missing)
    seconds: dict[str, list[float]] = {name: [] for name in total}
    for (method, problem), result in zip(missing, _results(missing, processes), strict=True):
        if result.error:
            print(f"{method.name} crashed on {problem.key}: {result.error}", file=sys.stderr)
        spent = seconds[method.name]
        spent.append(result.cpu_seconds)
        if len(spent) == total[method.name]:
            print(f"{method.name}: {len(spent)} runs, {sum(spent):.0f} s of CPU", file=sys.stderr)
