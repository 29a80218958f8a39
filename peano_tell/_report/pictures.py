"""The page's pictures."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from peano_tell._optimizer import objectives_of
from peano_tell._report.markup import Markup, tag, void
from peano_tell._study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SLICES, _MOST_OBJECTIVES = 24, 6
_HALF, _FULL = 5.6, 11.4  # inches


def _figure(caption: str, width: float, height: float, draw: Callable[["Figure"], object]) -> Markup:
    from matplotlib import style
    from matplotlib.figure import Figure

    image = io.BytesIO()
    # The page must not depend on a matplotlibrc, and the caption and tables show what the font lacks.
    with style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(figure)
        figure.savefig(image, format="png", dpi=140, metadata={"Software": None})
    picture = void(
        "img", src=f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}", alt=caption
    )
    return tag("figure", picture, tag("figcaption", caption), class_="full" if width == _FULL else "half")


def _in_axes(draw: Callable[..., object]) -> Callable[["Figure"], object]:
    return lambda figure: draw(ax=figure.add_subplot())


def front_picture(study: Study) -> list[Markup]:
    """Raises `ImportError` without matplotlib."""
    from peano_tell import plot

    caption = (
        "The Pareto front, and the region that it dominates."
        if len(objectives_of(study)) == 2
        else "Each line is a point of the Pareto front. The best value of each objective is at the top."
    )
    return [_figure(caption, _FULL, 4.8, _in_axes(partial(plot.pareto_front, study)))]


def pictures(study: Study) -> list[Markup]:
    """Raises `ImportError` without matplotlib."""
    from peano_tell import plot
    from peano_tell.plot._run import Run

    run = Run(study, 0)
    names = [dimension.name for dimension in run.searched]
    objectives, plane = run.objectives[:_MOST_OBJECTIVES], len(names) == 2
    several, shown = len(objectives) > 1, names[:_MOST_SLICES]

    def convergence(objective: str) -> Markup:
        caption = f"Each value{f' of {objective}' * several}, and the best so far."
        return _figure(caption, _HALF, 4.4, _in_axes(partial(plot.convergence, study, objective=objective)))

    def slices(objective: str) -> Markup:
        some = f"the first {len(shown)} parameters" if shown != names else "each parameter"
        return _figure(
            f"The value{f' of {objective}' * several} against {some}.",
            _FULL,
            2.7 * -(-len(shown) // 4) + 0.7,
            lambda figure: plot.slices(study, shown, objective=objective, figure=figure),
        )

    figures = [convergence(objective) for objective in objectives]
    if several:
        return figures + [slices(objective) for objective in objectives if shown]
    caption = f"The evaluated points{', by two of the parameters' * (len(names) > 2)}."
    figures.append(_figure(caption, _HALF, 4.4, _in_axes(partial(plot.points, study))))
    if len(names) > 1:
        figures.append(slices(run.objective))
    if plane:
        caption = "The curve, at a coarse level. Its colours run from its start to its end."
        figures.append(_figure(caption, _HALF, 4.8, _in_axes(partial(plot.curve, study))))
    caption = "The values along the curve. One evaluation can fill several of its nodes."
    size = (_HALF, 4.8) if plane else (_FULL, 3.8)
    return [*figures, _figure(caption, *size, _in_axes(partial(plot.minorant, study)))]
