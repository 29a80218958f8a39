"""A model's error against its training time or its size, on the tasks of benchmarks.tuning."""

from __future__ import annotations

from functools import partial

from ..tuning import families
from ..tuning.families import Surrogate, Trainings
from ..tuning.task import Params
from . import scales
from .problem import Outcome, Problem

SEEDS = {"tune": 2, "report": 3}


def _evaluate(task: Surrogate | Trainings, params: Params) -> Outcome:
    return Outcome([task.true_value(params), task.cost(params)], [])


def _observe(task: Surrogate | Trainings, seed: int, params: Params, trial: int) -> list[float]:
    return [task.observe(params, seed, trial), task.cost(params)]


def _problem(task: Surrogate | Trainings, noisy: bool, budget: int, seed: int) -> Problem:
    return Problem(
        name=f"{task.name}_{'noisy' if noisy else 'clean'}",
        group=task.name,
        space=task.space,
        objectives=2,
        budget=budget,
        repeat=seed,
        evaluate=partial(_evaluate, task),
        scale=partial(scales.stored, task.name),
        observe=partial(_observe, task, seed) if noisy else None,
        kind=task.family,
    )


def problems(split: str, budget: int) -> list[Problem]:
    """Each seed has every task twice, and clean and noisy runs take turns. The reactions have no cost."""
    with_cost = [task for task in families.tasks(split) if isinstance(task, Surrogate | Trainings)]
    return [
        _problem(task, (place + half) % 2 == 1, budget, seed)
        for seed in range(SEEDS[split])
        for half in range(2)
        for place, task in enumerate(with_cost)
    ]


def find_scale(problem: Problem) -> scales.Scale:
    """Times and sizes span orders of magnitude, so they are scored by their logarithm.

    The features that glmnet uses are few and can be none, so they are scored as they are.
    """
    return scales.find(problem, () if problem.kind == "iaml_glmnet" else (1,), past_median=True)
