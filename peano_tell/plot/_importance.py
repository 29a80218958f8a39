"""A picture of which parameters matter."""

import warnings

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from peano_tell._engine import importance as analysis
from peano_tell.plot import _style as style
from peano_tell.plot._run import Run, Source

_MOST_BARS = 20


def importance(source: Source, objective: int | str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the shares that ``source.importance(objective)`` returns, as bars.

    The label of the axis says how well the model behind them predicts, as R² in cross-validation. With
    more than 20 parameters, the least important ones share the last bar.

    Parameters
    ----------
    source : Optimizer or Study
        The search to draw.
    objective : int or str, optional
        With several objectives, the position (from 0) or the name of the one to explain. By default, a
        bar is the mean of all objectives' shares, and its colours show what each contributes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the picture.

    Raises
    ------
    ValueError
        If the evaluations are too few or show no effect, or if there is no such objective.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    UserWarning
        If the shares may be wrong, as `Optimizer.importance` does.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from peano_tell import plot
    >>> opt = pt.minimize(lambda p: p["a"] + 3 * p["b"], {"a": (0, 1), "b": (0, 1)}, max_evals=20).optimizer
    >>> ax = plot.importance(opt)
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['b', 'a']
    """
    run = Run(source, 0)
    found = analysis.importance(run.engine, analysis.chosen_objectives(objective, run.objectives))
    for doubt in found.doubts:
        warnings.warn(doubt, stacklevel=2)
    names = list(found.shares)
    parts = np.array([[shares[name] for name in names] for shares in found.by_objective.values()])
    labels = [style.shortened(name, 30) for name in names]
    if len(names) > _MOST_BARS:
        labels[_MOST_BARS - 1 :] = [f"{len(names) - _MOST_BARS + 1:,} others"]
        parts = np.add.reduceat(parts, np.arange(_MOST_BARS), axis=1)
    ax, places = style.prepared(ax, 6.4, 1.3 + 0.32 * len(labels) + len(parts) / 16), np.arange(len(labels))
    ends, several = np.zeros(len(labels)), len(parts) > 1
    colours = colormaps["tab10" if len(parts) <= 10 else "turbo"].resampled(max(len(parts), 10))
    stacks = []
    for number, part in enumerate(parts / len(parts)):
        stacks.append(ax.barh(places, part, 0.7, ends, color=colours(number) if several else style.BLUE))
        ends = ends + part
    ax.bar_label(stacks[-1], [f"{share:.1%}" for share in ends], padding=3, size="small")
    ax.set_yticks(places, labels, **style.TEXT)
    ax.set(xlim=(0, 1.15 * ends.max()), ylim=(len(labels) - 0.5, -0.5))
    ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(1.15 * ends.max(), 1.001)])
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    objectives = [style.shortened(name, 24) for name in found.by_objective]
    what = "mean importance" if several else f"importance for {objectives[0]}"
    ax.set_xlabel(f"{what} ({'lowest ' * several}R\u00b2 = {found.explained:.2f})", **style.TEXT)
    if several:
        # Set afterwards, since a legend leaves out a name that starts with an underscore.
        legend = ax.legend(stacks, ["-"] * len(stacks), ncols=4, **style.ABOVE, **style.LEGEND)
        for text, name in zip(legend.get_texts(), objectives, strict=True):
            text.set(text=name, **style.TEXT)
    return ax
