"""Tables for the suites that measure more than who wins: regret under noise, and rounds with workers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from . import noise
from .duels import Duels, markdown, outcome
from .methods import Method
from .problem import Problem
from .scores import Scores
from .suites import ONE_WORKER_BUDGET

REGRET_FLOOR = 0.01
"""In noise deviations. Added to each regret, so that a few exact hits cannot decide a mean of ratios."""


def _geometric_mean(by_function: Mapping[str, Sequence[float]]) -> str:
    """With a bootstrap interval that resamples the functions."""
    sums = np.array([np.log(ratios).sum() for ratios in by_function.values()])
    counts = np.array([len(ratios) for ratios in by_function.values()])
    samples = np.random.default_rng(0).integers(len(sums), size=(2000, len(sums)))
    low, high = np.exp(np.quantile(sums[samples].sum(axis=1) / counts[samples].sum(axis=1), [0.025, 0.975]))
    return f"{math.exp(sums.sum() / counts.sum()):.2f} ({low:.2f}-{high:.2f})"


def _noise(problem: Problem) -> float:
    assert problem.noise
    return problem.noise()


def _regret(value: float, problem: Problem) -> float:
    assert problem.minimum
    return (value - problem.minimum()) / _noise(problem) + REGRET_FLOOR


def regrets(scores: Scores, subject: Method) -> str:
    rows = []
    for rival in (subject, *scores.rivals(subject)):
        for label, side in (("lowest seen", "true"), ("recommended", "answer")):
            duels, ratios = Duels(), {}
            for problem in scores.shared([subject, rival]):
                mine, theirs = (scores.runs[m][problem.key].score() for m in (subject, rival))
                if side == "answer" and not mine.recommended:
                    continue
                pair = getattr(mine, side), theirs.true if rival == subject else theirs.answer
                duels.add(problem.function, outcome(*pair))
                ratio = _regret(pair[0], problem) / _regret(pair[1], problem)
                ratios.setdefault(problem.function, []).append(ratio)
            if duels and (rival, side) != (subject, "true"):
                against = "its own lowest seen" if rival == subject else rival.label
                rows.append([against, label, duels, _geometric_mean(ratios)])
    caption = (
        f"The true regret of {subject.label} against each rival's own answer: the point that it returns or, "
        "failing that, its lowest seen. The ratio is a geometric mean. Intervals take a function as one draw."
    )
    return markdown(caption, ["Against", "Point", "Won", "Ratio of regrets"], rows)


def estimates(scores: Scores) -> str:
    rows = [
        [method.label, *noise.honesty([(runs[p.key].score(), _noise(p)) for p in scores.shared([method])])]
        for method, runs in scores.runs.items()
    ]
    return markdown(noise.HONESTY_CAPTION, ["Method", *noise.HONESTY_HEADER], rows)


def speedups(scores: Scores, method: Method) -> dict[str, list[float]]:
    """By dimension, one worker's rounds over those that several need for its value; 0 if they miss it."""
    runs, result = scores.runs[method], {}
    for problem in scores.shared([method]):
        alone = runs.get(replace(problem, workers=1, budget=ONE_WORKER_BUDGET).key)
        if problem.workers > 1 and alone:
            target = alone.best(ONE_WORKER_BUDGET)
            reached = (count for count, value in runs[problem.key].trace if outcome(value, target))
            first = next(reached, None)
            speedup = ONE_WORKER_BUDGET / math.ceil(first / problem.workers) if first else 0.0
            result.setdefault(f"N = {problem.dimension}", []).append(speedup)
    return result


def rounds(scores: Scores) -> str:
    rows = []
    for method in scores.runs:
        parts = speedups(scores, method)
        for label, values in {"All": [value for part in parts.values() for value in part], **parts}.items():
            if values:
                medians = np.median(np.random.default_rng(0).choice(values, (2000, len(values))), axis=1)
                low, high = np.quantile(medians, [0.025, 0.975])
                fewer = f"{np.median(values):.1f} ({low:.1f}-{high:.1f})"
                rows.append([method.label, label, len(values), fewer, values.count(0)])
    caption = f"Times fewer rounds, to the value that one worker reaches in {ONE_WORKER_BUDGET} evaluations."
    return markdown(caption, ["Method", "Dimension", "Problems", "Median (95%)", "Not reached"], rows)
