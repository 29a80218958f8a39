"""Pictures of what the search found."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from peano_tell.plot import _style as style
from peano_tell.plot._run import Dimension, Run, Source

_MOST_SLICES = 60
_COLUMNS = 4


def convergence(source: Source, *, objective: int | str | None = None, ax: Axes | None = None) -> Axes:
    """Draw each value, and the best feasible value so far, against the number of evaluations.

    Failed evaluations have no value, and are marked along the top.

    Parameters
    ----------
    source : Optimizer or Study
        The search to draw.
    objective : int or str, optional
        The position (from 0) or the name of the objective to show. It is needed if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the picture.

    Raises
    ------
    ValueError
        If `objective` is unknown, or is missing although there are several.
    TypeError
        If an argument has the wrong type.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from peano_tell import plot
    >>> opt = pt.minimize(lambda p: p["a"] ** 2 + p["b"], {"a": (-1, 1), "b": (0, 1)}, max_evals=20).optimizer
    >>> plot.convergence(opt).figure.savefig("convergence.png")
    """
    run, ax = Run(source, objective), style.prepared(ax)
    counts = np.arange(1, len(run.ids) + 1, dtype=np.float64)
    if run.best is not None:
        size, records = style.mark_size(len(counts)), np.minimum.accumulate(run.scores)
        records = np.where(np.isfinite(records), run.sign * records, np.nan)
        ax.plot(
            counts, records, color=style.BLUE, lw=2, drawstyle="steps-post", label="best so far", zorder=3
        )
        ax.plot(
            counts[run.feasible],
            run.values[run.feasible],
            "o",
            color=style.GREY,
            ms=size,
            mew=0,
            alpha=0.7,
            label="evaluation",
        )
    style.mark_others(ax, run, counts)
    style.show_objective(ax, run)
    ax.set(xlabel="evaluations", xlim=(-0.01 * len(counts), 1.02 * len(counts) + 1))
    ax.xaxis.set_major_locator(style.whole_ticks())
    return style.finish(ax, run)


def points(
    source: Source,
    x: str | None = None,
    y: str | None = None,
    *,
    objective: int | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the evaluated points in the plane of two parameters, coloured by the rank of their values.

    An evaluation is left out if one of the two parameters is inactive in it. If the space has only one
    parameter, the vertical axis is the value.

    Parameters
    ----------
    source : Optimizer or Study
        The search to draw.
    x, y : str, optional
        The parameters along the horizontal and the vertical axis. The default is the first two of those
        that are active most often.
    objective : int or str, optional
        The position (from 0) or the name of the objective to show. It is needed if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the picture.

    Raises
    ------
    ValueError
        If a parameter or `objective` is unknown, or if `objective` is missing although there are several.
    TypeError
        If an argument has the wrong type.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from peano_tell import plot
    >>> opt = pt.minimize(lambda p: p["a"] ** 2 + p["b"], {"a": (-1, 1), "b": (0, 1)}, max_evals=20).optimizer
    >>> plot.points(opt, "b", "a").get_xlabel()
    'b'
    """
    run = Run(source, objective)
    across, up = run.plane(x, y)
    ax = style.prepared(ax, 6.2, 5.2)
    if across is None or up is None:
        _slice(ax, run, across or up or run.dimensions[0])
        return style.finish(ax, run)
    shown = run.feasible & run.active(across, up)
    xs, ys, scores = run.along(across), run.along(up), run.scores[shown]
    if len(scores):
        # By rank, so that neither a few large values nor a crowd at the optimum uses up the colours.
        ordered = np.unique(scores)[::-1]
        shares = (np.searchsorted(-ordered, -scores) + 0.5) / len(ordered)
        style.dots(
            ax,
            xs[shown],
            ys[shown],
            shares,
            style.BY_VALUE.reversed(),
            style.mark_size(len(xs)),
        )
        ranks = np.unique(np.linspace(0, len(ordered) - 1, 5).round().astype(int))
        bar = style.colour_bar(
            ax, style.BY_VALUE.reversed(), 0, 1, f"{style.shortened(run.objective)}, by rank"
        )
        bar.set_ticks(
            list((ranks + 0.5) / len(ordered)), labels=style.distinct_texts(run.sign * ordered[ranks])
        )
        bar.ax.yaxis.set_inverted(run.sign > 0)
    style.mark_others(ax, run, xs, ys)
    style.note_if_absent(ax, run, across, up)
    style.show_parameter(ax, "x", across)
    style.show_parameter(ax, "y", up)
    return style.finish(ax, run)


def slices(
    source: Source,
    params: Sequence[str] | None = None,
    *,
    objective: int | str | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw the value against each parameter, in one panel for each. Later evaluations are darker.

    A panel shows all evaluations in which its parameter is active, whatever the other parameters were.

    Parameters
    ----------
    source : Optimizer or Study
        The search to draw.
    params : sequence of str, optional
        The parameters to show, at most 60. The default is all that have more than one possible value.
    objective : int or str, optional
        The position (from 0) or the name of the objective to show. It is needed if there are several.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw in. The default is a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure with the panels.

    Raises
    ------
    ValueError
        If there are no parameters to show or more than 60, if a parameter or `objective` is unknown, or if
        `objective` is missing although there are several.
    TypeError
        If an argument has the wrong type.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from peano_tell import plot
    >>> opt = pt.minimize(lambda p: p["a"] ** 2 + p["b"], {"a": (-1, 1), "b": (0, 1)}, max_evals=20).optimizer
    >>> plot.slices(opt).savefig("slices.png")
    """
    run = Run(source, objective)
    names = [params] if isinstance(params, str) else params
    shown = run.searched or run.dimensions if names is None else [run.dimension(name) for name in names]
    if not 0 < len(shown) <= _MOST_SLICES:
        raise ValueError(f"A figure holds 1 to {_MOST_SLICES} slices, not {len(shown)}. Name some in params.")
    rows = -(-len(shown) // _COLUMNS)
    columns = -(-len(shown) // rows)
    if figure is None:
        figure = style.new_figure(max(2.9 * columns + 1.2, 6), 2.8 * rows + 0.6)
    grid, panels = figure.add_gridspec(rows, columns), list[Axes]()
    for number, dimension in enumerate(shown):
        ax = style.prepared(figure.add_subplot(grid[number], sharey=panels[0] if panels else None))
        _slice(ax, run, dimension)
        if number % columns:
            ax.set_ylabel("")
            ax.tick_params(which="both", labelleft=False)
        panels.append(ax)
    if run.best is not None:
        bar = style.colour_bar(panels, style.BY_AGE, 0, len(run.ids), "evaluation")
        bar.locator = style.whole_ticks(5)
    if entries := {label: mark for ax in panels for label, mark in style.legend_entries(ax).items()}:
        place: Any = "outside upper left" if figure.get_constrained_layout() else "upper left"
        style.even_out(figure.legend(entries.values(), entries, loc=place, ncols=3, **style.LEGEND))
    else:
        style.finish(panels[0], run)
    return figure


def _slice(ax: Axes, run: Run, dimension: Dimension) -> None:
    places, shown = run.along(dimension), run.feasible & run.active(dimension)
    ages = (np.arange(len(places)) + 0.5) / max(len(places), 1)
    style.dots(ax, places[shown], run.values[shown], ages[shown], style.BY_AGE, style.mark_size(len(places)))
    style.mark_others(ax, run, places)
    style.note_if_absent(ax, run, dimension)
    style.show_objective(ax, run)
    style.show_parameter(ax, "x", dimension)
