"""Pictures of the Pareto front."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from peano_tell._engine.arrays import Floats
from peano_tell._ranking import nondominated
from peano_tell.plot import _style as style
from peano_tell.plot._run import Run, Source

_ROOMY_AXES = 8  # with more parallel axes, their names are slanted


def pareto_front(
    source: Source, objectives: Sequence[int | str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the Pareto front of a search with several objectives.

    Two objectives give a scatter plot, with different marks for the front, the dominated evaluations and
    the infeasible ones. A staircase borders the region that the front dominates. Evaluations far from the
    front fall outside the axes' limits, and the legend counts them.

    Three or more give parallel coordinates: each objective has a vertical axis with its best value at the
    top, and each point of the front is a line across these axes.

    Parameters
    ----------
    source : Optimizer or Study
        The search to draw.
    objectives : sequence of int or str, optional
        Two or more objectives to show, by position (from 0) or by name. The default is all of them. The
        front is always that of all objectives, so some of its points may lie behind the staircase of two.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the picture.

    Raises
    ------
    ValueError
        If the search has one objective, or if `objectives` does not name two or more different ones.
    TypeError
        If an argument has the wrong type.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from peano_tell import plot
    >>> opt = pt.Optimizer({"x": (0, 1)}, direction=["minimize", "maximize"])
    >>> for _ in range(10):
    ...     trial = opt.ask()
    ...     _ = opt.tell(trial, [trial.params["x"] ** 2, trial.params["x"]])
    >>> plot.pareto_front(opt).figure.savefig("front.png")
    """
    run = Run(source, 0)
    if len(run.objectives) == 1:
        raise ValueError("A Pareto front needs several objectives, and this search has one. Use convergence.")
    if objectives is None:
        objectives = range(len(run.objectives))
    shown = [run.position(each) for each in ([objectives] if np.isscalar(objectives) else objectives)]
    if not 2 <= len(shown) == len(set(shown)):
        raise ValueError(f"objectives must name two or more different ones of {list(run.objectives)}.")
    if len(shown) == 2:
        ax = style.prepared(ax, 6.4, 5)
        _scatter(ax, run, shown)
    else:
        ax = style.prepared(ax, min(4 + 1.1 * len(shown), 18), 4.6)
        _parallel_coordinates(ax, run, shown)
    if len(run.ids) and not run.front:
        style.note(ax, "no feasible evaluation yet")
    return style.finish(ax, run)


def _label(run: Run, position: int, separator: str = " ", most: int = 40) -> str:
    return f"{style.shortened(run.objectives[position], most)}{separator}({run.engine.directions[position]})"


def _spans_decades(values: Floats) -> bool:
    return bool(len(values) and 0 < style.DECADES * values.min() < values.max())


def _scatter(ax: Axes, run: Run, shown: list[int]) -> None:
    values, signs = run.all_values[:, shown], run.signs[shown]
    front, inside = values[run.front], ~run.failed
    far_corner = []
    for column, letter in enumerate("xy"):
        getattr(ax, f"{letter}axis").set_label_text(_label(run, shown[column]), **style.TEXT)
        if len(front):
            log = _spans_decades(front[:, column])
            low, high = _limits(front[:, column], values[~run.failed, column], log)
            ax.set(**{f"{letter}scale": "log" if log else "linear", f"{letter}lim": (low, high)})
            inside = inside & (low <= values[:, column]) & (values[:, column] <= high)
            far_corner.append(high if signs[column] > 0 else low)
    dominated, size = run.feasible & ~run.on_front, style.mark_size(len(values))
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("dominated", dominated, {"marker": "o", "color": style.GREY, "mew": 0, "alpha": 0.7}),
        ("infeasible", run.infeasible, {"marker": "^", "mec": style.ORANGE, "mfc": "none", "mew": size / 5}),
    ]
    if len(front):
        size_on_front = style.mark_size(len(front)) + 1
        ax.plot(*front.T, "o", color=style.BLUE, ms=size_on_front, mew=0, label="Pareto front", zorder=4)
        corners = front[nondominated(front * signs)]
        stairs = np.vstack([[corners[0, 0], far_corner[1]], corners, [far_corner[0], corners[-1, 1]]])
        ax.plot(*stairs.T, color=style.BLUE, lw=1.2, drawstyle="steps-post", label="_staircase", zorder=3)
        ax.fill_between(
            stairs[:, 0], stairs[:, 1], far_corner[1], step="post", color=style.BLUE, alpha=0.06, lw=0
        )
    for name, rows, marks in kinds:
        if rows.any():
            outside = np.count_nonzero(rows & ~inside)
            label = name + f" ({outside:,} out of view)" * bool(outside)
            ax.plot(*values[rows].T, ls="none", ms=size, label=label, **marks)


def _limits(front: Floats, values: Floats, log: bool) -> tuple[float, float]:
    """The front with as much again on each side, or out to the median value if that is farther."""
    if log:
        low, high = _limits(np.log(front), np.log(values[values > 0]), False)
        return float(np.exp(max(low, -700))), float(np.exp(high))
    reach, middle = np.ptp(front) or np.ptp(values), np.median(values)
    low = max(min(front.min() - reach, middle), values.min())
    high = min(max(front.max() + reach, middle), values.max())
    margin = max(0.05 * (high - low), 1e-12 * abs(high)) if low < high else 0.05 * abs(high) or 1
    return float(low - margin), float(high + margin)


def _parallel_coordinates(ax: Axes, run: Run, shown: list[int]) -> None:
    front, places = run.all_values[run.front][:, shown], np.arange(len(shown))
    heights = np.full(front.shape, 0.5)
    for place, values in enumerate(front.T if len(front) else ()):
        log = _spans_decades(values)
        scaled = np.log(values) if log else values
        best, worst = (scaled.min(), scaled.max())[:: int(run.signs[shown[place]])]
        marks = np.linspace(0, 1, 5) if best != worst else np.array([0.5])
        if best != worst:
            heights[:, place] = (scaled - worst) / (best - worst)
        ticks = worst + marks * (best - worst)
        box = {"fc": "white", "lw": 0, "alpha": 0.8, "pad": 1}
        for height, text in zip(marks, style.distinct_texts(np.exp(ticks) if log else ticks), strict=True):
            ax.annotate(text, (place, height), (5, 0), "data", "offset points", va="center", size=8, bbox=box)
        ax.plot(np.full(len(marks), place), marks, "_", color=style.INK, zorder=3)
    ax.vlines(places, 0, 1, color=style.INK, lw=0.9, zorder=3)
    if len(front):
        order = np.random.default_rng(0).permutation(len(front))  # so that no colour covers the others
        lines = LineCollection(
            [np.column_stack([places, row]) for row in heights[order]],
            colors=style.BY_VALUE(0.9 * (1 - heights[order, 0])),
            linewidths=style.mark_size(len(front)) / 4,
            alpha=float(np.interp(np.log10(len(front)), [1, 3.5], [0.9, 0.15])),
        )
        ax.add_collection(lines, autolim=False)
    slanted = len(shown) > _ROOMY_AXES
    labels = [_label(run, position, " " if slanted else "\n", 18) for position in shown]
    ax.set_xticks(places, labels, **style.TEXT, **(style.SLANT if slanted else {}))
    ax.set(xlim=(-0.1, len(shown) - 0.6), ylim=(-0.04, 1.04), yticks=[], ylabel="better \u2192")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
