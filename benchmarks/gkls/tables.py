"""Summaries of outcomes, as text."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # importing it would load SciPy, and add to the memory that benchmarks.speed measures
    from benchmarks.gkls.runs import Outcome


def unsolved(outcomes: Sequence[Outcome]) -> int:
    return sum(not outcome.solved for outcome in outcomes)


def mean_text(outcomes: Sequence[Outcome]) -> str:
    """An unsolved function counts for what it used, which makes the mean a lower bound."""
    return f"{'>' if unsolved(outcomes) else ''}{fmean(outcome.evaluations for outcome in outcomes):,.0f}"


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * (width - 1) + ":" for width in widths]
    return "\n".join(
        "| " + " | ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) + " |"
        for row in (header, rule, *rows)
    )
