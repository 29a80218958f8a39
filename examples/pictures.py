"""Draws the manual's pictures: python examples/pictures.py docs/img"""

import math
import sys
from pathlib import Path

import matplotlib.pyplot as plt

import peano_tell as pt
from peano_tell import plot


def two_valleys(x: float, y: float) -> float:
    deep = math.exp(-((x - 0.27) ** 2 + (y - 0.74) ** 2) / 0.06)
    return 2 - 2 * deep - 1.1 * math.exp(-((x - 0.8) ** 2 + (y - 0.2) ** 2) / 0.05)


def method(path: Path) -> None:
    """On a coarse curve, so that each evaluation lies on one of the drawn vertices."""
    opt = pt.Optimizer({"x": (0, 1), "y": (0, 1)}, pt.GAP1(level=3, r=1.3), max_evals=15)
    while not opt.done:
        trial = opt.ask()
        opt.tell(trial, two_valleys(**trial.params))
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(11, 4.6), width_ratios=(1, 1.65), layout="constrained"
    )
    plot.curve(opt, ax=left).set_title("The curve passes a point several times", loc="left", pad=24)
    plot.minorant(opt, ax=right).set_title("So one evaluation fills several places on it", loc="left", pad=24)
    figure.savefig(path, dpi=130)


def results(folder: Path) -> None:
    space = {"width": pt.Float(0, 1), "height": pt.Float(0, 1), "damping": pt.Float(1e-3, 10, log=True)}
    opt = pt.Optimizer(space, max_evals=120)
    while not opt.done:
        trial = opt.ask()
        width, height, damping = trial.params.values()
        value = (
            math.nan
            if width + height < 0.45
            else two_valleys(width, height) + math.log10(200 * damping) ** 2 / 8
        )
        opt.tell(trial, value, constraints=[width + height - 1.45])
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    plot.convergence(opt, ax=left)
    plot.points(opt, ax=right)
    figure.savefig(folder / "results.png", dpi=100)
    plot.slices(opt).savefig(folder / "slices.png", dpi=110)


if __name__ == "__main__":
    target = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    target.mkdir(parents=True, exist_ok=True)
    method(target / "method.png")
    results(target)
