"""The paper's experiment: MGA, GAP1, GAP2 and DIRECT on the standard classes."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from statistics import fmean

import scipy

import peano_tell as pt
from benchmarks.gkls import published
from benchmarks.gkls.classes import STANDARD, FunctionClass
from benchmarks.gkls.runs import Outcome, run_direct, run_optimizer
from benchmarks.gkls.store import Store
from benchmarks.gkls.tables import markdown, mean_text, unsolved
from peano_tell.gkls import GKLS

CURVE_METHODS: dict[str, Callable[..., pt.MGA | pt.GAP1 | pt.GAP2]] = {
    "MGA": partial(pt.MGA, level=10, xi=1e-8),
    "GAP1": partial(pt.GAP1, level=10, xi=1e-8, epsilon=1e-3),
    "GAP2": partial(pt.GAP2, level=10, xi=1e-8),
}
METHODS = ["DIRECT", *CURVE_METHODS]
DIRECT_CAP = 1_000_000
_FURTHER_STEPS = 10


@dataclass(frozen=True)
class ClassResult:
    counted: list[Outcome]
    """Each function's last run."""
    abandoned: list[Outcome]
    """The runs that missed, and were repeated with a higher r."""
    solved_by_r: list[int]
    """How many functions each r solved, in the order tried."""


Results = Mapping[FunctionClass, Mapping[str, ClassResult]]


def run_class(
    store: Store, method: str, function_class: FunctionClass, numbers: list[int], direct_cap: int = DIRECT_CAP
) -> ClassResult:
    if method == "DIRECT":
        label = f"direct-{scipy.__version__}-cap{direct_cap}"
        outcomes = store.outcomes(label, partial(run_direct, cap=direct_cap), function_class, numbers)
        return ClassResult(list(outcomes.values()), [], [])

    index = STANDARD.index(function_class)
    cap = published.CAPS[index]

    def run_with(r: float, numbers: list[int]) -> dict[int, Outcome]:
        label = f"{method.lower()}-{_fingerprint(method)}-r{r}-cap{cap}"
        run = partial(run_optimizer, method=CURVE_METHODS[method](r=r), cap=cap)
        return store.outcomes(label, run, function_class, numbers)

    counted: dict[int, Outcome] = {}
    abandoned, solved_by_r = [], []
    for r in _r_values(method, index):
        if not numbers:
            break
        abandoned += [counted[number] for number in numbers if number in counted]
        counted |= run_with(r, numbers)
        solved_by_r.append(sum(counted[number].solved for number in numbers))
        numbers = [number for number in numbers if not counted[number].solved]
    return ClassResult(list(counted.values()), abandoned, solved_by_r)


def _r_values(method: str, index: int) -> list[float]:
    """Table 2's values, then more steps of 0.1: the paper raised r like that until all were solved."""
    given = [r for r in (published.FIRST_R[method][index], published.SECOND_R[method][index]) if r]
    return given + [round(given[-1] + step / 10, 1) for step in range(1, _FURTHER_STEPS + 1)]


@cache
def _fingerprint(method: str) -> str:
    """A hash of what the method does in two short runs, so that a refactoring keeps the cached results."""
    digest = hashlib.sha256()
    for function, level in ((GKLS.standard(2, 1), 4), (GKLS.standard(4, 1), 10)):
        optimizer = pt.Optimizer(function.bounds, method=CURVE_METHODS[method](r=1.5, level=level), seed=0)
        for _ in range(1000):
            if optimizer.done:
                break
            trial = optimizer.ask()
            optimizer.tell(trial, function(trial.x))
        digest.update(repr([(told.x.tolist(), told.nodes_filled) for told in optimizer.history]).encode())
    return digest.hexdigest()[:10]


def report(results: Results) -> Iterator[str]:
    """Markdown tables, each under its heading."""
    tables: list[tuple[str, Callable[[str, int, ClassResult], str], list[str]]] = [
        ("Mean evaluations (published, difference)", _mean, METHODS),
        ("Most evaluations (published)", _maximum, METHODS),
        ("Solved with each r in turn (published, of 100)", _solved, METHODS),
        ("Mean evaluations, with the missed runs added", _mean_with_misses, list(CURVE_METHODS)),
        ("Extra nodes from inverse images, per evaluation", _extra_nodes, ["GAP1", "GAP2"]),
    ]
    for heading, cell, wanted in tables:
        methods = [method for method in next(iter(results.values())) if method in wanted]
        rows = [
            [c.name, str(c.dimension), *(cell(m, STANDARD.index(c), by_method[m]) for m in methods)]
            for c, by_method in results.items()
        ]
        if methods:
            yield f"### {heading}\n\n{markdown(['Class', 'N', *methods], rows)}\n"


def _published_bound(method: str, index: int) -> str:
    return ">" if method == "DIRECT" and published.DIRECT_UNSOLVED[index] else ""


def _mean(method: str, index: int, result: ClassResult) -> str:
    theirs = published.MEANS[method][index]
    if _published_bound(method, index):  # two lower bounds from different caps have no useful difference
        return f"{mean_text(result.counted)} (>{theirs:,.0f})"
    ours = fmean(outcome.evaluations for outcome in result.counted)
    return f"{mean_text(result.counted)} ({theirs:,.0f}, {ours / theirs - 1:+.0%})"


def _maximum(method: str, index: int, result: ClassResult) -> str:
    ours = f"{'>' if unsolved(result.counted) else ''}{max(o.evaluations for o in result.counted):,}"
    return f"{ours} ({_published_bound(method, index)}{published.MAXIMA[method][index]:,})"


def _solved(method: str, index: int, result: ClassResult) -> str:
    if method == "DIRECT":
        return f"{len(result.counted) - unsolved(result.counted)} ({100 - published.DIRECT_UNSOLVED[index]})"
    first = published.SOLVED_WITH_FIRST_R[method][index]
    theirs = f"{first}+{100 - first}" if first < 100 else "100"
    return f"{'+'.join(map(str, result.solved_by_r))} ({theirs})"


def _mean_with_misses(method: str, index: int, result: ClassResult) -> str:
    total = sum(outcome.evaluations for outcome in result.counted + result.abandoned)
    return f"{'>' if unsolved(result.counted) else ''}{total / len(result.counted):,.0f}"


def _extra_nodes(method: str, index: int, result: ClassResult) -> str:
    evaluations = sum(outcome.evaluations for outcome in result.counted)
    return f"{sum(outcome.nodes for outcome in result.counted) / evaluations - 1:.1%}"
