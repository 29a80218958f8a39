"""The 55 functions of bbob-biobj (Brockhoff, Auger, Hansen and Tušar 2022), from coco-experiment."""

from __future__ import annotations

import re
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..compare import bbob
from ..tuning.task import Params
from .problem import Outcome, Problem, Scale, box

FUNCTIONS = range(1, 56)
DIMENSIONS = (2, 3, 5, 10)
# COCO builds these from BBOB's instances 7 to 10, and 11 to 14, so the splits have no objective in common.
INSTANCES = {"tune": (3, 4), "report": (5, 6)}


def _open(function: int, dimension: int, instance: int) -> Any:
    import cocoex

    cocoex.log_level("warning")
    options = f"dimensions: {dimension} function_indices: {function}"
    return cocoex.Suite("bbob-biobj", f"instances: {instance}", options).get_problem(0)


_coco = cache(_open)


def _evaluate(function: int, dimension: int, instance: int, params: Params) -> Outcome:
    point = np.array([params[f"x{axis}"] for axis in range(dimension)], float)
    return Outcome(_coco(function, dimension, instance)(point).tolist(), [])


def logged(function: int, dimension: int, instance: int, points: np.ndarray) -> str:
    """What COCO's own logger writes about a run that evaluates these points."""
    import cocoex

    problem = _open(function, dimension, instance)
    with tempfile.TemporaryDirectory() as folder:
        options = f"outer_folder: {folder} result_folder: run log_nondominated: none"
        problem.observe_with(cocoex.Observer("bbob-biobj", options))
        for point in points:
            problem(point)
        problem.free()
        return next(Path(folder).rglob("*.dat")).read_text()


@cache
def _scale(function: int, dimension: int, instance: int) -> Scale:
    """COCO gives the nadir point. The ideal point and the best known score have to be looked up."""
    problem = _coco(function, dimension, instance)
    parts = re.findall(r"bbob_f(\d+)_i(\d+)", problem.name)
    ideal = [bbob.minimum(int(number), dimension, int(own)) for number, own in parts]
    log = logged(function, dimension, instance, np.zeros((1, dimension)))
    (best_known,) = re.findall(r"reference value = (\S+)", log)
    return Scale(ideal, problem.largest_fvalues_of_interest.tolist(), float(best_known))


def problems(split: str, budget: int) -> list[Problem]:
    """Each function in two dimensions. Either half of the list has every function once.

    The dimensions take turns, and the functions come in strides, so that any first few are a fair sample.
    """
    chosen = [
        (FUNCTIONS[21 * place % 55], DIMENSIONS[(place + 2 * half + (split == "report")) % 4], instance)
        for half, instance in enumerate(INSTANCES[split])
        for place in range(len(FUNCTIONS))
    ]
    return [
        Problem(
            name="biobj_f{:02}_n{}_i{}".format(*which),
            group=f"f{which[0]:02}",
            space=box([(bbob.LOW, bbob.HIGH)] * which[1]),
            objectives=2,
            budget=budget,
            repeat=0,
            evaluate=partial(_evaluate, *which),
            scale=partial(_scale, *which),
        )
        for which in chosen
    ]
