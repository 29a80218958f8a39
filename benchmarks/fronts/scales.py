"""The ideal point, the reference point and the best known score of the problems that COCO does not supply.

They come from a long seeded search of the problem alone, so no compared method has a say in them. They are
kept in scales.json, because such a search ends a little differently on each machine.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from ..tuning.task import Parameter
from .problem import Problem, Scale

FILE = Path(__file__).with_name("scales.json")
MARGIN = 0.1
"""The reference point lies beyond the nadir by this share of the front's extent, so that its ends count."""
SAMPLE = 2000
GENERATIONS, OFFSPRING = 50, 200


@cache
def stored(name: str) -> Scale:
    return Scale(**json.loads(FILE.read_text())[name])


def store(name: str, scale: Scale) -> None:
    """Add a scale to the file, which has a line for each."""
    entries = json.loads(FILE.read_text()) | {name: vars(scale)}
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted(entries.items())]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    stored.cache_clear()


def _value(parameter: Parameter, share: float) -> Any:
    if parameter.choices:
        return parameter.choices[min(int(share * len(parameter.choices)), len(parameter.choices) - 1)]
    low, high = parameter.low, parameter.high
    value = low * (high / low) ** share if parameter.log else low + share * (high - low)
    return round(value) if parameter.kind == "int" else value


def _evaluate(problem: Problem, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The feasible ones of these points of the unit cube, and their values."""
    outcomes = [
        problem.evaluate({p.name: _value(p, share) for p, share in zip(problem.space, point, strict=True)})
        for point in points.tolist()
    ]
    feasible = np.array([all(c <= 0 for c in outcome.constraints) for outcome in outcomes])
    return points[feasible], np.array([outcome.values for outcome in outcomes])[feasible]


def _offspring(points: np.ndarray, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Gaussian steps of many lengths along some axes. A third of them start from the ends of the front."""
    parents = rng.integers(len(points), size=OFFSPRING)
    parents[::3] = rng.choice(values.argmin(axis=0), size=len(parents[::3]))
    shape = (OFFSPRING, points.shape[1])
    steps = rng.standard_normal(shape) * 10 ** rng.uniform(-3, 0, (OFFSPRING, 1)) * (rng.random(shape) < 0.5)
    return np.clip(points[parents] + steps, 0, 1)


def search(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The values of a uniform sample, and the front that an evolution strategy reaches from it."""
    rng, dimension = np.random.default_rng(0), len(problem.space)
    points, sample = _evaluate(problem, rng.random((SAMPLE, dimension)))
    values = sample
    for generation in range(GENERATIONS):
        # The ends of a front often lie in corners of the box.
        new = _offspring(points, values, rng) if generation else rng.integers(2, size=(OFFSPRING, dimension))
        new_points, new_values = _evaluate(problem, new)
        points, values = np.vstack([points, new_points]), np.vstack([values, new_values])
        kept = moocore.is_nondominated(values)
        points, values = points[kept], values[kept]
    return sample, values


def find(problem: Problem, logarithmic: Sequence[int] = (), past_median: bool = False) -> Scale:
    """With `past_median`, the nadir is moved out to the sample's median, since a front can be one point."""
    sample, front = search(problem)
    ideal, nadir = front.min(axis=0), front.max(axis=0)
    if past_median:
        nadir = np.maximum(nadir, np.median(sample, axis=0))
    reference = nadir + MARGIN * (nadir - ideal)
    for axis in logarithmic:
        reference[axis] = nadir[axis] * (nadir[axis] / ideal[axis]) ** MARGIN
    scale = Scale(*([float(f"{x:.6g}") for x in point] for point in (ideal, reference)), 1.0, logarithmic)
    return replace(scale, best_known=round(scale.score(front), 5))
