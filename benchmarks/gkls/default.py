"""The default method and its variants: one setting for every class, and a seed for each function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from benchmarks.compare.ablations import VARIANTS
from benchmarks.compare.methods import OURS, method
from benchmarks.gkls.classes import FunctionClass
from benchmarks.gkls.runs import Outcome, run_optimizer
from benchmarks.gkls.store import Store
from benchmarks.gkls.tables import mean_text, unsolved
from peano_tell.gkls import GKLS

CAP = 100_000
TARGET_MEANS = {"1": 120, "2": 340, "3": 450, "4": 700, "5": 1600, "6": 3000, "7": 1800, "8": 5000}
TARGET_SPEEDUP = 4  # in rounds, with 8 trials outstanding


@dataclass(frozen=True)
class Setup:
    variant: str = "default"
    cap: int = CAP
    repeat: int = 1
    """Each repeat has seeds of its own."""
    outstanding: int = 1

    def __call__(self, function: GKLS) -> Outcome:
        seed = 100 * (self.repeat - 1) + function.number
        with VARIANTS[self.variant]():
            return run_optimizer(function, "auto", self.cap, seed, self.outstanding)

    def outcomes(self, store: Store, function_class: FunctionClass, numbers: list[int]) -> list[Outcome]:
        source = method(OURS if self.variant == "default" else f"{OURS}:{self.variant}").cache_name
        label = f"{source}-cap{self.cap}-repeat{self.repeat}-outstanding{self.outstanding}"
        return list(store.outcomes(label, self, function_class, numbers).values())


EVALUATIONS_HEADER = ["Class", "Variant", "Solved", "Mean", "Median", "Most", "Target", "Over default (95%)"]


def evaluations_row(
    function_class: FunctionClass, variant: str, outcomes: list[Outcome], default: list[Outcome]
) -> list[str]:
    counts = [outcome.evaluations for outcome in outcomes]
    target = TARGET_MEANS[function_class.name.removeprefix("t")]
    met = fmean(counts) <= target and not unsolved(outcomes)
    return [
        function_class.name,
        variant,
        f"{len(outcomes) - unsolved(outcomes)}/{len(outcomes)}",
        mean_text(outcomes),
        f"{median(counts):,.0f}",
        f"{max(counts):,}",
        f"{target:,} {'met' if met else 'missed'}",
        "" if variant == "default" else _ratio(counts, [outcome.evaluations for outcome in default]),
    ]


ROUNDS_HEADER = ["Class", "Solved", "Rounds, one at a time", "Rounds, several", "Times fewer (95%)", "Target"]


def rounds_row(function_class: FunctionClass, single: list[Outcome], several: list[Outcome]) -> list[str]:
    slow, fast = [outcome.rounds for outcome in single], [outcome.rounds for outcome in several]
    met = sum(slow) >= TARGET_SPEEDUP * sum(fast) and not unsolved(several)
    return [
        function_class.name,
        f"{len(single) - unsolved(single)} and {len(several) - unsolved(several)} of {len(single)}",
        f"{fmean(slow):,.1f}",
        f"{fmean(fast):,.1f}",
        _ratio(slow, fast),
        f"{TARGET_SPEEDUP} {'met' if met else 'missed'}",
    ]


def _ratio(above: Sequence[int], below: Sequence[int]) -> str:
    """The ratio of two means, with a bootstrap interval that resamples the functions."""
    samples = np.random.default_rng(0).integers(len(above), size=(2000, len(above)))
    ratios = np.array(above)[samples].sum(axis=1) / np.array(below)[samples].sum(axis=1)
    low, high = np.quantile(ratios, [0.025, 0.975])
    return f"{sum(above) / sum(below):.2f} ({low:.2f} to {high:.2f})"
