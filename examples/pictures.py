"""Draws the manual's pictures: python examples/pictures.py docs/img"""

import math
import sys
import tempfile
from pathlib import Path
from typing import Any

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


def beam(folder: Path) -> None:
    """A hollow steel cantilever of 1 m, with 2 kN at its tip. The units are mm, kg, N/mm and MPa."""
    space = {"width": pt.Float(20, 80), "height": pt.Float(30, 120), "wall": pt.Float(1, 8)}

    def simulate(width: float, height: float, wall: float) -> dict[str, float]:
        inner_width, inner_height = width - 2 * wall, height - 2 * wall
        inertia = (width * height**3 - inner_width * inner_height**3) / 12
        return {
            "mass": 7.85e-3 * (width * height - inner_width * inner_height),
            "stiffness": 3 * 210e3 * inertia / 1000**3,
            "depth": height,
            "stress": 2000 * 1000 * height / 2 / inertia,
        }

    def search(path: Path, directions: dict[str, Any]) -> pt.Study:
        study = pt.Study.create(
            path, space, direction=list(directions.values()), objective=list(directions), max_evals=80
        )
        while not study.done:
            trial = study.ask()
            result = simulate(**trial.params)
            slenderness = trial.params["height"] / trial.params["wall"]
            study.tell(
                trial, [result[name] for name in directions], [result["stress"] - 250, slenderness - 50]
            )
        return study

    two = {"mass": "minimize", "stiffness": "maximize"}
    four = two | {"depth": "minimize", "stress": "minimize"}
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        study = search(Path(temporary, "two.db"), two)
        plot.importance(study).figure.savefig(folder / "importance.png", dpi=110)
        plot.pareto_front(study, ax=left)
        plot.pareto_front(search(Path(temporary, "four.db"), four), ax=right)
    figure.savefig(folder / "front.png", dpi=100)


if __name__ == "__main__":
    target = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    target.mkdir(parents=True, exist_ok=True)
    method(target / "method.png")
    results(target)
    beam(target)
