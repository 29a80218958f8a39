"""Problems in which some parameters exist only under some choices.

The synthetic ones are for designing the sampler; the two real tasks are only reported.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import optuna

from ..compare import peers
from ..compare.problem import Meter, Point, Problem, Range, Space
from ..compare.tuning_tasks import TASKS, TRIALS, Task

Params = dict[str, Any]
Conditions = Mapping[str, tuple[str, tuple[Any, ...]]]
"""For a parameter: the earlier parameter, and its values, under which it exists."""


@dataclass(frozen=True)
class Conditional:
    space: Space
    conditions: Conditions
    loss: Callable[[Params], float]

    def __call__(self, point: Point) -> float:
        """A point has None for each parameter that does not exist."""
        return self.loss(
            {name: value for name, value in zip(self.space, point, strict=True) if value is not None}
        )

    def suggest(self, trial: optuna.Trial) -> Point:
        params: Params = {}
        for name, parameter in self.space.items():
            switch, values = self.conditions.get(name, ("", (None,)))
            if params.get(switch) in values:
                [params[name]] = peers.suggest(trial, {name: parameter})
        return [params.get(name) for name in self.space]


def run_study(meter: Meter, sampler: optuna.samplers.BaseSampler) -> None:
    objective = meter.problem.objective
    assert isinstance(objective, Conditional)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=sampler).optimize(lambda trial: meter(objective.suggest(trial)), meter.left)


def _classifier(model: str, **params: Any) -> Any:
    from sklearn.linear_model import LogisticRegression
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.svm import SVC
    from sklearn.tree import DecisionTreeClassifier

    if model == "logistic":
        return LogisticRegression(C=params["inverse_penalty"], max_iter=30)
    if model == "svm":
        return SVC(max_iter=5000, **params)
    return (
        KNeighborsClassifier(**params)
        if model == "neighbours"
        else DecisionTreeClassifier(random_state=0, **params)
    )


def _network(layers: int, **params: Any) -> Any:
    from sklearn.neural_network import MLPClassifier

    widths = [params.pop(f"width{layer + 1}") for layer in range(layers)]
    return MLPClassifier(widths, max_iter=10, batch_size=64, random_state=0, **params)


def _real(like: str, model: Callable[..., Any], space: Space, conditions: Conditions) -> Conditional:
    """Another model on the data, folds and loss of a plain task."""
    task: Task = next(task for task in TASKS["report"] if task.name == like)

    def loss(params: Params) -> float:
        branch = replace(task, model=model, space={name: space[name] for name in params})
        try:
            return branch(list(params.values()))
        except ValueError as error:
            if "non-finite" not in str(error):
                raise
            return math.nan  # The training diverged.

    return Conditional(space, conditions, loss)


# fmt: off
REAL = {
    "choose_model_digits": _real("svm_digits", _classifier, {
        "model": ("logistic", "neighbours", "svm", "tree"),
        "inverse_penalty": Range(1e-4, 1e3, log=True),
        "n_neighbors": Range(1, 50, log=True, integer=True), "weights": ("uniform", "distance"),
        "C": Range(1e-2, 1e3, log=True), "gamma": Range(1e-5, 1, log=True),
        "kernel": ("rbf", "poly", "sigmoid"), "degree": Range(2, 5, integer=True), "coef0": Range(0, 2),
        "max_depth": Range(2, 20, integer=True), "min_samples_leaf": Range(1, 30, log=True, integer=True),
    }, {
        "inverse_penalty": ("model", ("logistic",)),
        **dict.fromkeys(["n_neighbors", "weights"], ("model", ("neighbours",))),
        **dict.fromkeys(["C", "gamma", "kernel"], ("model", ("svm",))),
        "degree": ("kernel", ("poly",)), "coef0": ("kernel", ("poly", "sigmoid")),
        **dict.fromkeys(["max_depth", "min_samples_leaf"], ("model", ("tree",))),
    }),
    "choose_network_digits": _real("mlp_digits", _network, {
        "learning_rate_init": Range(1e-4, 1, log=True), "alpha": Range(1e-6, 10, log=True),
        "layers": Range(1, 3, integer=True),
        **{f"width{layer}": Range(8, 128, log=True, integer=True) for layer in (1, 2, 3)},
        "solver": ("adam", "sgd"), "beta_1": Range(0.5, 0.99), "momentum": Range(0, 0.99),
    }, {
        "width2": ("layers", (2, 3)), "width3": ("layers", (3,)),
        "beta_1": ("solver", ("adam",)), "momentum": ("solver", ("sgd",)),
    }),
}
# fmt: on

_SWITCHES = {
    "three_models": (0, [[2, 3, 4]]),
    "six_models": (0, [[0, 1, 2, 2, 3, 4]]),
    "shared_and_models": (3, [[0, 1, 2]]),
    "two_switches": (2, [[1, 2, 3], [0, 1]]),
    "five_flags": (1, [[0, 1]] * 5),
    "twelve_flags": (2, [[0, 1]] * 12),
    "nested": (1, [[2, 1, 1], [0, 1, 2], [0, 1]]),
}
"""How many parameters all branches share, and for each switch, how many each of its options adds."""
_MOST_LAYERS = {"four_layers": 4, "twenty_layers": 20}
SYNTHETIC = [*_SWITCHES, *_MOST_LAYERS]


def _network_of(layout: str, repeat: int) -> Conditional:
    """A count of layers, a width for each, and two parameters that every count shares."""
    most = _MOST_LAYERS[layout]
    rng = np.random.default_rng([repeat, SYNTHETIC.index(layout)])
    widths = {f"width{layer}": ("layers", tuple(range(layer + 1, most + 1))) for layer in range(most)}
    space = {"layers": Range(1, most, integer=True), **dict.fromkeys(["rate", "decay", *widths], Range(0, 1))}
    centres = {name: rng.uniform(0.05, 0.95) for name in space}
    best_count = rng.integers(1, most + 1)

    def loss(params: Params) -> float:
        errors = {name: (value - centres[name]) ** 2 for name, value in params.items()}
        rise = 4 * errors["rate"] + errors["decay"] + np.mean([errors[w] for w in widths if w in params])
        return math.tanh(rise) + 0.3 * abs(params["layers"] - best_count) / most

    return Conditional(space, widths, loss)


def _synthetic(layout: str, repeat: int) -> Conditional:
    """A sum of lopsided, saturating and slightly rough bowls, each option with its own floor."""
    if layout in _MOST_LAYERS:
        return _network_of(layout, repeat)
    shared, switches = _SWITCHES[layout]
    rng = np.random.default_rng([repeat, SYNTHETIC.index(layout)])
    space: dict[str, Range | tuple[str, ...]] = {f"x{axis}": Range(0, 1) for axis in range(shared)}
    conditions, floors = {}, {}
    for index, counts in enumerate(switches):
        options = tuple(f"s{index}o{option}" for option in range(len(counts)))
        space[f"s{index}"] = options
        if layout == "nested" and index:
            conditions[f"s{index}"] = (f"s{index - 1}", (f"s{index - 1}o1",))
        for option, count in zip(options, counts, strict=True):
            floors[option] = rng.uniform(0, 0.3) + (0.1 if count == 0 else 0)
            if layout == "nested" and option == f"s{index}o1" and index < len(switches) - 1:
                floors[option] = 0.0  # The switch below it brings its own.
            for axis in range(count):
                space[f"{option}x{axis}"] = Range(0, 1)
                conditions[f"{option}x{axis}"] = (f"s{index}", (option,))
    bowls = {name: (rng.uniform(0.05, 0.95), *10 ** rng.uniform(-0.7, 0.9, 2)) for name in space}
    shifts = {option: rng.normal(0, 0.05) for option in floors}

    def loss(params: Params) -> float:
        chosen = [value for value in params.values() if isinstance(value, str)]
        rise = roughness = 0.0
        for name, value in params.items():
            if not isinstance(value, str):
                centre, left, right = bowls[name]
                centre += 0 if name in conditions else sum(shifts[option] for option in chosen)
                rise += (left if value < centre else right) * (value - centre) ** 2
                roughness += math.sin(977 * value * left)
        return float(sum(floors[option] for option in chosen) + math.tanh(rise) + 0.003 * roughness)

    return Conditional(space, conditions, loss)


def problems(split: str, seeds: int) -> list[Problem]:
    """The synthetic problems for "tuning", or the real tasks for "report"."""
    objectives = [
        (name, repeat, REAL[name] if split == "report" else _synthetic(name, repeat))
        for repeat in range(seeds)
        for name in (REAL if split == "report" else SYNTHETIC)
    ]
    return [
        Problem(name, name, each.space, TRIALS, repeat, each, jagged=True)
        for name, repeat, each in objectives
    ]
