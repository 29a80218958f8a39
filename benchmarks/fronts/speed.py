"""The processor time of one ask and one tell, on DTLZ2 with 2 and with 4 objectives."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

from ..compare.duels import markdown
from ..compare.methods import Method
from ..tuning.task import Params
from . import runs, shapes
from .engineering import Design
from .methods import PEERS
from .problem import Outcome

OBJECTIVES = (2, 4)
COUNTS = (100, 1000, 10_000)


def milliseconds(method: Method, objectives: int, counts: Sequence[int]) -> list[float]:
    """The mean over the last fifth of the evaluations before each count, all in one run."""
    design = Design(shapes.dtlz2, [(0, 1)] * (objectives + 3))
    clock = []

    def evaluate(params: Params) -> Outcome:
        clock.append(time.process_time())
        return design.evaluate(params)

    runs.spend(method, replace(design.problem(max(counts), 0), evaluate=evaluate))
    return [1000 * (clock[n - 1] - clock[n - 1 - n // 5]) / (n // 5) for n in counts]


def table(methods: Sequence[Method], most: int | None = None) -> str:
    """Peers are timed at the first count only: the GP would take days to reach the last."""

    def row(method: Method, objectives: int) -> list[object]:
        counts = COUNTS[:1] if method.name in PEERS else [n for n in COUNTS if n <= max(most or n, COUNTS[0])]
        cells = [f"{each:.1f}" for each in milliseconds(method, objectives, counts)]
        return [method.label, objectives, *cells, *["-"] * (len(COUNTS) - len(cells))]

    return markdown(
        "Milliseconds of processor time for one ask and one tell, after this many evaluations.",
        ["Method", "Objectives", *(f"{n:,}" for n in COUNTS)],
        [row(method, objectives) for method in methods for objectives in OBJECTIVES],
    )
