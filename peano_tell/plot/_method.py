"""Pictures of how the search works."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from peano_tell._checks import whole_number
from peano_tell._engine.arrays import Floats, level_of, plane_curve
from peano_tell._history import Trial
from peano_tell.plot import _style as style
from peano_tell.plot._run import Run, Source

_USUAL_LEVEL, _FINEST_LEVEL = 4, 7
_RELIABILITY = 1.1  # an estimated slope, as a multiple of the steepest seen
_MOST_ARCS = 1500  # narrower intervals cannot be seen
_RING: dict[str, Any] = {"mfc": "none", "mec": style.PURPLE, "ms": 13, "mew": 2, "zorder": 6}


def _filled_nodes(run: Run) -> tuple[Floats, NDArray[np.intp], float | None]:
    """Their positions, the rows that fill them, and the method's slope. Pending trials are left out."""
    view, row_of = run.engine.curve_view(), {told: row for row, told in enumerate(run.ids.tolist())}
    rows = np.array([row_of.get(trial_id, -1) for trial_id in view.trial_ids], np.intp)
    return np.array(view.positions)[rows >= 0], rows[rows >= 0], view.slope


def _highlighted(
    run: Run, trial: Trial | int | None, positions: Floats, rows: NDArray[np.intp]
) -> int | None:
    """A row: by default, the one whose nodes are most and farthest apart."""
    if trial is None:
        order = np.argsort(rows, kind="stable")
        steps = np.where(np.diff(rows[order]) == 0, np.diff(positions[order]), 0.0)
        merits = np.bincount(rows[order][1:], np.sqrt(steps), len(run.ids)) * ~run.failed
        return int(np.argmax(merits)) if merits.max(initial=0) > 0 else None
    trial_id = whole_number("trial", getattr(trial, "id", trial))
    if not len(rows := np.flatnonzero(run.ids == trial_id)):
        raise ValueError(f"Trial {trial_id} is not among the evaluations. Use an id from the history.")
    return int(rows[0])


def _coloured_line(ax: Axes, path: Floats, width: float, **options: Any) -> None:
    """Its colours say how far along the curve it is."""
    pieces = np.stack([path[:-1], path[1:]], axis=1)
    colours = style.BY_POSITION(np.linspace(0, 1, len(pieces)))
    lines = LineCollection(list(pieces), colors=colours, linewidths=width, zorder=1, **options)
    ax.add_collection(lines, autolim=False)


def curve(
    source: Source, *, level: int | None = None, trial: Trial | int | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the space-filling curve through a space of two parameters, with the evaluated points.

    The curve's colour shows the position along it, as the strip under `minorant` does.

    Parameters
    ----------
    source : Optimizer or Study
        The search to draw.
    level : int, optional
        How fine the drawn curve is, from 1 to 7: it divides each axis into ``2**level`` parts. The default
        is 4, or the method's own level if that is lower.
    trial : Trial, Evaluation or int, optional
        The evaluation to mark with a ring, or its id. The default is one that the curve passes several
        times, at positions that are far apart.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the picture.

    Raises
    ------
    ValueError
        If the space does not have exactly two parameters that can vary, if `level` is out of range, or if
        `trial` is not among the evaluations.
    TypeError
        If an argument has the wrong type.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from peano_tell import plot
    >>> opt = pt.minimize(lambda p: p["a"] ** 2 + p["b"], {"a": (-1, 1), "b": (0, 1)}, max_evals=20).optimizer
    >>> plot.curve(opt, level=3).figure.savefig("curve.png")
    """
    run = Run(source, 0)
    if len(run.searched) != 2:
        raise ValueError(
            f"The curve can be drawn for 2 parameters, and this space has {len(run.searched)}. "
            "Use points or minorant."
        )
    if level is None:
        level = min(level_of(run.engine) or _USUAL_LEVEL, _USUAL_LEVEL)
    level = whole_number("level", level, 1, _FINEST_LEVEL)
    ringed = _highlighted(run, trial, *_filled_nodes(run)[:2])
    ax, (across, up), units = style.prepared(ax, 5.6, 5.8), run.searched, plane_curve(run.engine, level)
    path = np.column_stack([across.at(units[:, 0]), up.at(units[:, 1])])
    _coloured_line(ax, path, min(26 / 2**level, 2.4), capstyle="round")
    xs, ys = run.along(across), run.along(up)
    shown = run.feasible & run.active(across, up)
    _evaluations(ax, xs[shown], ys[shown], "evaluation")
    style.mark_others(ax, run, xs, ys)
    if ringed is not None and run.active(across, up)[ringed]:
        ax.plot(xs[ringed], ys[ringed], "o", label=f"trial {run.ids[ringed]}", **_RING)
    style.show_parameter(ax, "x", across)
    style.show_parameter(ax, "y", up)
    ax.set_box_aspect(1)
    return style.finish(ax, run)


def _evaluations(ax: Axes, x: Floats, y: Floats, label: str) -> None:
    if len(x):
        ax.plot(x, y, "o", color=style.INK, ms=style.mark_size(len(x)), mew=0, label=label, zorder=3)


def minorant(source: Source, *, trial: Trial | int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the values against the position along the curve, with an estimated lower envelope below them.

    The curve passes a point of the space several times, so one evaluation appears at several positions,
    which are called nodes. The envelope, or minorant, is the lowest that the function could be between the
    nodes if it changed no faster than an estimated rate. It proves nothing; `Optimizer.lower_bound` gives
    a bound that holds. When maximizing, the envelope lies above the values.

    Parameters
    ----------
    source : Optimizer or Study
        The search to draw.
    trial : Trial, Evaluation or int, optional
        The evaluation whose nodes are marked with rings, or its id. The default is as for `curve`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the picture.

    Raises
    ------
    ValueError
        If the search has several objectives, or if `trial` is not among the evaluations.
    TypeError
        If an argument has the wrong type.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from peano_tell import plot
    >>> opt = pt.minimize(lambda p: p["a"] ** 2 + p["b"], {"a": (-1, 1), "b": (0, 1)}, max_evals=20).optimizer
    >>> plot.minorant(opt).figure.savefig("minorant.png")
    """
    run = Run(source, 0)
    run.engine.ledger.require_one_objective("The minorant", "Use pareto_front, or curve.")
    positions, rows, own_slope = _filled_nodes(run)
    ringed, ax = _highlighted(run, trial, positions, rows), style.prepared(ax, 8, 4.4)
    usable = run.feasible[rows]
    nodes, values = positions[usable], run.values[rows][usable]
    _evaluations(ax, nodes, values, "filled node")
    power = 1 / max(len(run.searched), 1)
    slope = _estimated_slope(nodes, values, power) if own_slope is None else own_slope
    if slope > 0 and len(nodes) > 1:
        x, y = _arcs(nodes, run.sign * values, slope, power)
        name = "minorant" if run.sign > 0 else "majorant"
        label = f"estimated {name}" if own_slope is None else f"the method's {name} (an estimate)"
        ax.plot(x, run.sign * y, color=style.BLUE, lw=1.2 if len(nodes) < 200 else 0.5, label=label)
    if run.best is not None and run.best not in rows and len(rows):
        # Its vertex was known by then, so it is shown at a node of the nearest evaluation that has some.
        space, points = run.engine.space, run.engine.ledger.points
        units = np.array([space.unit_of(points[told]) for told in run.ids.tolist()])
        offsets = units[rows] - units[run.best]
        nearest = np.argmin(np.square(offsets).sum(axis=1))
        style.mark_others(ax, run, np.append(positions, positions[nearest]), rows=np.append(rows, run.best))
    else:
        style.mark_others(ax, run, positions, rows=rows)
    if ringed is not None and len(its := positions[rows == ringed]):
        label = f"trial {run.ids[ringed]} filled {len(its)} node{'s' * (len(its) > 1)}"
        where = ax.get_xaxis_transform() if run.failed[ringed] else ax.transData
        level = np.full(len(its), 0.98 if run.failed[ringed] else run.values[ringed])
        ax.plot(its, level, "o--", color=_RING["mec"], lw=0.9, transform=where, label=label, **_RING)
    strip = np.column_stack([np.linspace(0, 1, 129), np.full(129, 0.012)])
    _coloured_line(ax, strip, 6, transform=ax.get_xaxis_transform(), capstyle="projecting")
    style.show_objective(ax, run, may_bend=False)
    ax.set(xlim=(-0.02, 1.02), xlabel="position along the curve")
    return style.finish(ax, run, 3 if len(style.legend_entries(ax)) > 4 else 4)


def _estimated_slope(nodes: Floats, values: Floats, power: float) -> float:
    """(9), over the neighbours that a picture can tell apart."""
    widths = np.diff(nodes)
    apart = widths > 0
    return _RELIABILITY * float(np.max(np.abs(np.diff(values))[apart] / widths[apart] ** power, initial=0))


def _arcs(nodes: Floats, values: Floats, slope: float, power: float) -> tuple[Floats, Floats]:
    """G of section 3: between two nodes, the higher of the two arcs that fall from them."""
    x = np.linspace(0, 1, 4001)
    if len(nodes) <= _MOST_ARCS:  # the arcs are steepest at their ends
        shares = np.sin(np.linspace(0, np.pi / 2, 25)) ** 2
        x = np.union1d(np.append(x, nodes), nodes[:-1, None] + np.diff(nodes)[:, None] * shares)
    after = np.searchsorted(nodes, x)
    sides = np.maximum(after - 1, 0), np.minimum(after, len(nodes) - 1)
    left, right = (values[side] - slope * np.abs(x - nodes[side]) ** power for side in sides)
    return x, np.maximum(left, right)
