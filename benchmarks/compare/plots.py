"""Small PNG plots of the scores, for the documentation."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .cache import checkpoints
from .methods import Method
from .scores import Scores
from .tables import groups

AHEAD, UNDECIDED, BEHIND = "#0072b2", "#777777", "#d55e00"


def _save(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _draw_wins(axes: Axes, scores: Scores, subject: Method) -> None:
    rivals = [peer for peer in scores.rivals(subject) if scores.share(subject, peer).count]
    rivals.sort(key=lambda peer: -scores.share(subject, peer).value)
    for row, peer in enumerate(rivals):
        share = scores.share(subject, peer)
        low, high = scores.duels(subject, peer).interval()
        colour = AHEAD if low > 0.5 else BEHIND if high < 0.5 else UNDECIDED
        axes.plot([low, high], [row, row], color=colour)
        axes.plot(share.value, row, "o", color=colour, clip_on=False)
        beside, side = (low - 0.02, "right") if share.value >= 0.5 else (high + 0.02, "left")
        axes.text(beside, row, f"{share.value:.0%}", ha=side, va="center", fontsize=8)
    axes.axvline(0.5, color="black", linewidth=0.6, linestyle=":")
    axes.set_yticks(range(len(rivals)), [peer.label for peer in rivals], fontsize=9)
    axes.set(xlim=(0, 1), ylim=(-0.7, len(rivals) - 0.3))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title(scores.suite.title, fontsize=9, loc="left")


def wins(all_scores: Sequence[Scores], subject: Method, path: Path) -> None:
    """A panel for each suite: the share won against each peer, with its interval."""
    columns = min(2, len(all_scores))
    rows = [all_scores[start : start + columns] for start in range(0, len(all_scores), columns)]
    heights = [0.8 + 0.2 * max(len(scores.peers) for scores in row) for row in rows]
    figure = Figure(figsize=(3 + 3.3 * columns, 0.4 + sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(rows), columns, height_ratios=[height - 0.6 for height in heights])
    for index, scores in enumerate(all_scores):
        _draw_wins(figure.add_subplot(grid[divmod(index, columns)]), scores, subject)
    figure.suptitle(f"Share of problems on which {subject.label} is better (95% intervals)", fontsize=11)
    _save(figure, path)


def progress(scores: Scores, subject: Method, path: Path) -> None:
    """A panel for each dimension: every method's mean rank as the evaluations are spent."""
    methods = scores.field(subject)
    parts = groups(scores.shared(methods), "dimension")
    figure = Figure(figsize=(9.6, 3.3), layout="constrained")
    panels = figure.subplots(1, len(parts), sharey=True, squeeze=False)[0]
    for axes, (label, problems) in zip(panels, parts.items(), strict=True):
        counts = checkpoints(problems[0].budget)
        ranks = [scores.mean_ranks(methods, problems, after=count) for count in counts]
        for index, method in enumerate(methods):
            style = {"color": "black", "linewidth": 2.5, "zorder": 3} if method == subject else {}
            line = [rank[method] for rank in ranks]
            # Dashes keep both lines visible where NGOpt and NgIohTuned choose the same optimizer.
            axes.plot(counts, line, "--" if index % 2 else "-", label=method.label, **style)
        axes.set(title=label, xlabel="Evaluations", ylim=(len(methods), 1))
    panels[0].set_ylabel("Mean rank on BBOB (1 is best)")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False, fontsize=9
    )
    _save(figure, path)


def write_all(all_scores: Sequence[Scores], subject: Method, folder: Path) -> None:
    """wins_functions.png, wins_practice.png and bbob_ranks.png, each if there are runs to show."""
    ready = {s.suite.name: s for s in all_scores if subject in s.runs and s.rivals(subject)}
    for name, is_plain in (("wins_functions", True), ("wins_practice", False)):
        if chosen := [s for suite, s in ready.items() if suite.startswith(("bbob", "classic")) == is_plain]:
            wins(chosen, subject, folder / f"{name}.png")
    if "bbob" in ready and ready["bbob"].shared(ready["bbob"].field(subject)):
        progress(ready["bbob"], subject, folder / "bbob_ranks.png")
