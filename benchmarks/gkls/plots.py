"""Operational characteristics: the share of functions solved within a number of evaluations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.gkls.classes import FunctionClass
from benchmarks.gkls.runs import Outcome

_COLUMNS = 4
# Okabe and Ito's colours, which colour-blind readers can tell apart, and a dash pattern for print.
_STYLES = [
    ("#000000", ":"),
    ("#E69F00", "--"),
    ("#0072B2", "-"),
    ("#009E73", "-."),
    ("#D55E00", "-"),
    ("#CC79A7", "--"),
    ("#56B4E9", "-."),
]


def draw(outcomes: Mapping[FunctionClass, Mapping[str, Sequence[Outcome]]], path: Path) -> None:
    """One panel for each class, with one line for each method."""
    from matplotlib.figure import Figure

    columns = min(_COLUMNS, len(outcomes))
    rows = -(-len(outcomes) // columns)
    figure = Figure(figsize=(max(3 * columns, 6), 2.7 * rows + 0.7), layout="constrained")
    for panel, (function_class, by_method) in enumerate(outcomes.items(), start=1):
        axes = figure.add_subplot(rows, columns, panel)
        longest = max(run.evaluations for runs in by_method.values() for run in runs)
        for index, (method, runs) in enumerate(by_method.items()):
            found = sorted(run.evaluations for run in runs if run.solved)
            shares = [100 * count / len(runs) for count in range(len(found) + 1)]
            colour, dashes = _STYLES[index % len(_STYLES)]
            axes.step(
                [1, *found, longest], [*shares, shares[-1]], where="post", label=method, c=colour, ls=dashes
            )
        title = f"Class {function_class.name} (N = {function_class.dimension})"
        axes.set(title=title, xscale="log", xlim=(longest / 1000, 1.2 * longest), ylim=(0, 102))
        axes.grid(alpha=0.3)
    figure.supxlabel("Evaluations")
    figure.supylabel("Functions solved, %")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
