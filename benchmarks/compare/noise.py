"""The size of the noise, the scores of a run that met it, and how honest a method's estimates are."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

NOISE_SHARE = 0.1


def deviation(values: np.ndarray) -> float:
    """A tenth of the way from the median of random points' values to their 1st percentile."""
    best, middle = np.quantile(values, [0.01, 0.5])
    return float(f"{NOISE_SHARE * (middle - best):.3g}")  # so that every processor gets the same


class Recommended(NamedTuple):
    """The point that a method believes best: its true value, and what the method says of it."""

    true: float
    estimate: float | None = None
    error: float | None = None


class Score(NamedTuple):
    true: float
    """The true value of the point with the lowest value seen."""
    seen: float
    recommended: Recommended | None = None

    @property
    def answer(self) -> float:
        """The true value of the recommended point or, failing one, of the lowest seen."""
        return self.recommended.true if self.recommended else self.true


HONESTY_HEADER = ["Runs", "Bias of the lowest", "Bias of the estimate", "Truth within two errors"]
HONESTY_CAPTION = "The median bias of the reported value, in noise deviations."


def honesty(scores: Sequence[tuple[Score, float]]) -> list[object]:
    """The cells under HONESTY_HEADER, for scores with their noise's deviation."""
    cells: list[object] = [len(scores), f"{median((s.seen - s.true) / noise for s, noise in scores):+.2f}"]
    misses = [
        (answer.estimate - answer.true, answer.error, noise)
        for (_, _, answer), noise in scores
        if answer and answer.estimate is not None and answer.error is not None
    ]
    if not misses:
        return [*cells, "-", "-"]
    bias = median(miss / noise for miss, _, noise in misses)
    return [*cells, f"{bias:+.2f}", f"{fmean(abs(miss) <= 2 * error for miss, error, _ in misses):.0%}"]
