"""The axes, marks and legends that the pictures share."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from peano_tell._engine.arrays import Floats
from peano_tell._space import Choice, Int
from peano_tell._text.values import condition_text
from peano_tell.plot._run import Dimension, Run

INK, BLUE, ORANGE, RED, GOLD, GREY = "#22303c", "#1f6fb2", "#d97a00", "#c62839", "#ffd23f", "#8794a1"
PURPLE = "#b5179e"
TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # for what users wrote
SLANT: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
BY_VALUE = colormaps["viridis"]
BY_AGE = ListedColormap(colormaps["Blues"](np.linspace(0.35, 1, 64)))
BY_POSITION = ListedColormap(0.3 + 0.7 * colormaps["turbo"](np.linspace(0.08, 0.92, 256)))

_SHADES = 24  # a line of marks in one colour draws many times faster than a scatter in many
_MOST_OPTIONS = 12
DECADES = 1e3  # values that near zero by a larger factor get a log scale


def new_figure(width: float, height: float) -> Figure:
    from matplotlib import pyplot  # late, since the report needs no window system

    return pyplot.figure(figsize=(width, height), layout="constrained")


def prepared(ax: Axes | None, width: float = 7, height: float = 4.2) -> Axes:
    if ax is None:
        ax = new_figure(width, height).add_subplot()
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize="small")
    return ax


def shortened(text: str, most: int = 40) -> str:
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else f"{text[: most // 2]}\u2026{text[1 - most // 2 :]}"


def distinct_texts(values: Sequence[float] | np.ndarray) -> list[str]:
    for digits in range(3, 9):
        texts = [
            f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}" for value in values
        ]  # 3480, not 3.48e+03
        if len(set(texts)) == len(texts):
            break
    return texts


def whole_ticks(most: int | Literal["auto"] = "auto") -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def show_parameter(ax: Axes, letter: str, dimension: Dimension) -> None:
    axis: Axis = getattr(ax, f"{letter}axis")
    parameter, (low, high) = dimension.parameter, dimension.at(np.array([-0.03, 1.03]))
    ax.set(**{f"{letter}scale": "log" if dimension.log else "linear"})
    if low < high:
        ax.set(**{f"{letter}lim": (low, high)})
    condition = condition_text(parameter)
    axis.set_label_text(
        shortened(dimension.name) + f"\n{shortened(f'if {condition}')}" * bool(condition), **TEXT
    )
    if isinstance(parameter, Choice):
        places = range(0, dimension.size, -(-dimension.size // _MOST_OPTIONS))
        labels = [shortened(str(parameter.choices[place]), 18) for place in places]
        crowded = letter == "x" and len(labels) * max(map(len, labels)) > 30
        axis.set_ticks(list(places), labels, **TEXT, **(SLANT if crowded else {}))
    elif isinstance(parameter, Int) and not dimension.log:
        axis.set_major_locator(whole_ticks())


def show_objective(ax: Axes, run: Run, may_bend: bool = True) -> None:
    """Leaves room at the top for the failures."""
    ax.set_ylabel(shortened(run.objective), **TEXT)
    scores = run.sign * run.values[~run.failed]
    sizes = scores[scores > 0]
    if may_bend and len(sizes) and scores.min() >= 0 and DECADES * sizes.min() < sizes.max():
        if run.sign > 0 and scores.min() > 0:
            ax.set_yscale("log")
        else:
            ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(sizes.min(), sizes.max() * 1e-20))))
    ax.margins(y=0.09)
    ax.grid(axis="y", color=GREY, alpha=0.2)


def mark_size(count: int) -> float:
    return float(np.interp(np.log10(count + 1), [1.5, 2.5, 4.5], [6, 4.5, 1.6]))


def dots(ax: Axes, x: Floats, y: Floats, shares: Floats, colours: Colormap, size: float) -> None:
    """Coloured by shares from 0 to 1, with the later shades on top."""
    shades = np.minimum(shares * _SHADES, _SHADES - 1).astype(int)
    for shade in np.unique(shades):
        these = shades == shade
        ax.plot(x[these], y[these], "o", color=colours((shade + 0.5) / _SHADES), ms=size, mew=0)


def colour_bar(ax: Axes | list[Axes], colours: Colormap, low: float, high: float, label: str) -> Colorbar:
    figure = (ax[0] if isinstance(ax, list) else ax).figure
    rows = ax[0].get_gridspec().nrows if isinstance(ax, list) else 1  # type: ignore[union-attr]
    shades = ScalarMappable(Normalize(low, high), colours)
    bar = figure.colorbar(shades, ax=ax, aspect=28, pad=0.02, shrink=1 / rows, anchor=(0, 1))
    bar.set_label(label, **TEXT)
    bar.ax.tick_params(color=GREY, labelsize="small")
    bar.ax.spines[:].set_visible(False)
    return bar


def mark_others(ax: Axes, run: Run, x: Floats, y: Floats | None = None, rows: Any = slice(None)) -> None:
    """The infeasible, the failed, and the best or the Pareto front.

    Without `y` it is the value, and failures line the top.
    `rows` says which evaluation each place is, if they are not all in order. A place that is NaN is left out.
    """
    placed = ~np.isnan(x) if y is None else ~np.isnan(x) & ~np.isnan(y)
    size, failed, infeasible = mark_size(len(x)), run.failed[rows] & placed, run.infeasible[rows] & placed
    heights = run.values[rows] if y is None else y
    thin = min(size / 4, 1.2)
    if infeasible.any():
        ax.plot(
            x[infeasible],
            heights[infeasible],
            "^",
            mec=ORANGE,
            mfc="none",
            ms=size,
            mew=thin,
            label="infeasible",
            zorder=1.9,
        )
    if failed.any():
        where = ax.get_xaxis_transform() if y is None else ax.transData
        level = np.full(failed.sum(), 0.98) if y is None else y[failed]
        ax.plot(
            x[failed], level, "x", color=RED, ms=size, mew=thin, transform=where, label="failed", zorder=1.9
        )
    if len(run.objectives) > 1:
        if (front := run.on_front[rows] & placed).any():
            ring: dict[str, Any] = {"mec": PURPLE, "mfc": "none", "ms": 1.6 * size, "mew": 0.8 * thin}
            ax.plot(x[front], heights[front], "o", label="Pareto front", zorder=4, **ring)
    elif (best := (np.arange(len(run.ids))[rows] == run.best) & placed).any():
        ax.plot(x[best], heights[best], "*", mfc=GOLD, mec=INK, ms=13, mew=0.8, label="best", zorder=5)


def note(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, color=GREY, ha="center", transform=ax.transAxes)


def note_if_absent(ax: Axes, run: Run, *dimensions: Dimension) -> None:
    if len(run.ids) and not run.active(*dimensions).any():
        note(ax, "never active" + " together" * (len(dimensions) > 1))


def legend_entries(ax: Axes) -> dict[str, Any]:
    return dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))


def even_out(legend: Any) -> None:
    """Marks that are tiny in a crowded picture must still be seen in its legend."""
    for handle in legend.legend_handles:
        handle.set_markersize(min(max(handle.get_markersize(), 6), 11))
        handle.set_markeredgewidth(max(handle.get_markeredgewidth(), 0.9))


LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": "small",
    "handletextpad": 0.4,
    "handlelength": 1.4,
    "columnspacing": 1.2,
}


def finish(ax: Axes, run: Run, columns: int = 5) -> Axes:
    if not len(run.ids):
        note(ax, "no evaluations yet")
    if legend_entries(ax):
        even_out(ax.legend(ncols=columns, **ABOVE, **LEGEND))
    return ax
