"""The page's pictures."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from peano_tell._report.markup import Markup, tag, void
from peano_tell._study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SLICES = 24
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


def pictures(study: Study) -> list[Markup]:
    """Raises `ImportError` without matplotlib."""
    from peano_tell import plot
    from peano_tell.plot._run import Run

    names = [dimension.name for dimension in Run(study).searched]
    shown = names[:_MOST_SLICES]
    plane, some = (
        len(names) == 2,
        f"the first {len(shown)} parameters" if shown != names else "each parameter",
    )
    drawings: list[tuple[str, float, float, Callable[[Figure], object]]] = [
        (
            "Each value, and the best so far.",
            _HALF,
            4.4,
            lambda f: plot.convergence(study, ax=f.add_subplot()),
        ),
        (
            f"The evaluated points{', by two of the parameters' * (len(names) > 2)}.",
            _HALF,
            4.4,
            lambda f: plot.points(study, ax=f.add_subplot()),
        ),
    ]
    if len(names) > 1:
        height = 2.7 * -(-len(shown) // 4) + 0.7
        drawings.append(
            (f"The value against {some}.", _FULL, height, lambda f: plot.slices(study, shown, figure=f))
        )
    if plane:
        caption = "The curve, at a coarse level. Its colours run from its start to its end."
        drawings.append((caption, _HALF, 4.8, lambda f: plot.curve(study, ax=f.add_subplot())))
    caption = "The values along the curve. One evaluation can fill several of its nodes."
    size = (_HALF, 4.8) if plane else (_FULL, 3.8)
    drawings.append((caption, *size, lambda f: plot.minorant(study, ax=f.add_subplot())))
    return [_figure(*drawing) for drawing in drawings]
