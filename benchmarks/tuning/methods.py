"""How each method spends a case's budget. Imports are local, so each peer may have its own environment."""

from __future__ import annotations

import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..compare.methods import OURS, installed_version
from ..compare.noise import Recommended, Score
from .task import Case, CurveTask, Parameter, Params

if TYPE_CHECKING:
    import optuna

CHECKPOINTS = (25, 50, 100)
PRUNED_CHECKPOINTS = CHECKPOINTS[:2]
"""Budgets of epochs under a pruner, in whole trainings."""
PRUNERS = ("median", "hyperband")


@dataclass
class Run:
    version: str | None
    scores: dict[int, Score] = field(default_factory=dict)
    """After each checkpoint's number of trials."""
    trials: int = 0
    """Those begun, pruned ones too."""
    cpu_seconds: float = 0.0


@dataclass
class Meter:
    """Evaluates for a method, counts what it spends, and scores it at the checkpoints."""

    case: Case
    run: Run
    recommend: Callable[[], Recommended | None] = lambda: None
    spent: int = 0
    """Trials, or epochs under a pruner."""
    _lowest: tuple[float, Params] | None = None

    def __post_init__(self) -> None:
        task = self.case.task
        self._training = task.epochs if self.case.pruner and isinstance(task, CurveTask) else 1
        self._due = [n for n in CHECKPOINTS if n <= self.case.trials]

    @property
    def left(self) -> int:
        return self.case.trials * self._training - self.spent

    def _complete(self, params: Params, seen: float) -> float:
        if self._lowest is None or seen < self._lowest[0]:
            self._lowest = seen, dict(params)
        return seen

    def evaluate(self, params: Params) -> float:
        self.run.trials += 1
        self.spent += 1
        return self._complete(params, self.case.observe(params, self.run.trials - 1))

    def train(self, params: Params, prune: Callable[[int, float], bool]) -> float | None:
        """The last value of the curve, or None if the pruner or the budget ends the training."""
        task, case = self.case.task, self.case
        assert isinstance(task, CurveTask)
        curve = (
            task.observe_curve(params, case.seed, self.run.trials) if case.noisy else task.true_curve(params)
        )
        self.run.trials += 1
        for epoch, value in enumerate(curve.tolist(), 1):
            self.score()  # A checkpoint may fall within a training, which then does not count for it.
            if not self.left:
                return None
            self.spent += 1
            if prune(epoch, value) and epoch < task.epochs:
                return None
        return self._complete(params, value)

    def score(self) -> None:
        """To be called whenever the method has been told a result."""
        if self._due and self.spent >= self._due[0] * self._training and self._lowest:
            seen, params = self._lowest
            self.run.scores[self._due.pop(0)] = Score(
                self.case.task.true_value(params), seen, self.recommend()
            )


def suggest(trial: optuna.Trial, space: Sequence[Parameter]) -> dict[str, Any]:
    params: dict[str, Any] = {}
    for p in space:
        if not p.active(params):
            continue
        if p.kind == "choice":
            params[p.name] = trial.suggest_categorical(p.name, p.choices)
        elif p.kind == "int":
            params[p.name] = trial.suggest_int(p.name, int(p.low), int(p.high), log=p.log)
        else:
            params[p.name] = trial.suggest_float(p.name, p.low, p.high, log=p.log)
    return params


def _pruner(case: Case) -> optuna.pruners.BasePruner | None:
    from optuna import pruners

    if not case.pruner or not isinstance(case.task, CurveTask):
        return None
    if case.pruner == "median":
        return pruners.MedianPruner()
    return pruners.HyperbandPruner(min_resource=1, max_resource=case.task.epochs)


def run_study(make_sampler: Callable[[Case, int], Any], meter: Meter) -> None:
    """Spend the budget in an Optuna study."""
    import optuna

    case, task = meter.case, meter.case.task
    sampler = make_sampler(case, task.method_seed(case.seed))
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    # Hyperband draws its brackets from the study's name.
    study = optuna.create_study(sampler=sampler, pruner=_pruner(case), study_name=f"{task.name}/{case.seed}")

    def objective(trial: optuna.Trial) -> float:
        def prune(epoch: int, value: float) -> bool:
            trial.report(value, epoch)
            return trial.should_prune()

        params = suggest(trial, task.space)
        value = meter.train(params, prune) if case.pruner else meter.evaluate(params)
        if value is None:
            raise optuna.TrialPruned
        return value

    def recommend() -> Recommended:
        answer = sampler.recommend(study)
        return Recommended(task.true_value(answer.params), float(answer.value), float(answer.error))

    if hasattr(sampler, "recommend"):
        meter.recommend = recommend
    while meter.left:
        study.optimize(objective, n_trials=1)
        meter.score()


def _ours(case: Case, seed: int, **options: Any) -> Any:
    from peano_tell_optuna import PeanoSampler

    return PeanoSampler(seed=seed, **options)


def _tpe(case: Case, seed: int) -> Any:
    from optuna.samplers import TPESampler

    if any(parameter.when for parameter in case.task.space):
        return TPESampler(seed=seed, multivariate=True, group=True)  # as advised for conditional spaces
    return TPESampler(seed=seed)


def _gp(case: Case, seed: int) -> Any:
    from optuna.samplers import GPSampler

    return GPSampler(seed=seed, deterministic_objective=not case.noisy)


def _random(case: Case, seed: int) -> Any:
    from optuna.samplers import RandomSampler

    return RandomSampler(seed=seed)


def _smac(meter: Meter) -> None:
    """Its facade for hyperparameters. Told that there is noise, it repeats points and names an incumbent."""
    import ConfigSpace as cs
    from smac import HyperparameterOptimizationFacade, Scenario
    from smac.runhistory import TrialValue

    case, task = meter.case, meter.case.task
    seed = task.method_seed(case.seed)
    space = cs.ConfigurationSpace(seed=seed)
    for p in task.space:
        number: Any = cs.Integer if p.kind == "int" else cs.Float
        space.add(
            cs.Categorical(p.name, p.choices) if p.choices else number(p.name, (p.low, p.high), log=p.log)
        )
        for parent, values in p.when.items():
            space.add(cs.InCondition(space[p.name], space[parent], list(values)))
    with tempfile.TemporaryDirectory() as folder:
        scenario = Scenario(
            space,
            output_directory=Path(folder),
            deterministic=not case.noisy,
            n_trials=case.trials,
            seed=seed,
        )
        smac = HyperparameterOptimizationFacade(scenario, lambda config, seed: 0.0, logging_level=False)
        meter.recommend = lambda: Recommended(task.true_value(dict(smac.intensifier.get_incumbent())))
        while meter.left:
            asked = smac.ask()
            smac.tell(asked, TrialValue(cost=meter.evaluate(dict(asked.config))), save=False)
            meter.score()


def _hebo(meter: Meter) -> None:
    """It knows no conditions, so it also chooses the inactive parameters."""
    import numpy as np
    import torch
    from hebo.design_space.design_space import DesignSpace
    from hebo.optimizers.hebo import HEBO

    task = meter.case.task
    seed = task.method_seed(meter.case.seed)
    np.random.seed(seed)
    torch.manual_seed(seed)
    types = {("float", False): "num", ("float", True): "pow", ("int", False): "int", ("int", True): "pow_int"}
    space = [
        {"name": p.name, "type": "cat", "categories": list(p.choices)}
        if p.choices
        else {"name": p.name, "type": types[p.kind, p.log], "lb": p.low, "ub": p.high}
        for p in task.space
    ]
    hebo = HEBO(DesignSpace().parse(space), scramble_seed=seed)
    while meter.left:
        asked = hebo.suggest()
        (row,) = asked.to_dict("records")
        params = {p.name: round(row[p.name]) if p.kind == "int" else row[p.name] for p in task.space}
        hebo.observe(asked, np.array([[meter.evaluate(params)]]))
        meter.score()


@dataclass(frozen=True)
class Method:
    label: str
    spend: Callable[[Meter], None]
    distribution: str
    prunes: bool = True
    plans_by_budget: bool = False
    """If not, a short run is the start of a longer one and is read from it."""


PEERS = {
    "tpe": Method("TPE", partial(run_study, _tpe), "optuna"),
    "gp": Method("Optuna GP", partial(run_study, _gp), "optuna"),
    "smac": Method("SMAC", _smac, "smac", prunes=False, plans_by_budget=True),
    "hebo": Method("HEBO", _hebo, "HEBO", prunes=False),
    "random": Method("Random", partial(run_study, _random), "optuna"),
}
METHODS = {
    OURS: Method("peano-tell", partial(run_study, _ours), "peano-tell"),
    f"{OURS}-noisy": Method(
        "peano-tell, noisy=True", partial(run_study, partial(_ours, noisy=True)), "peano-tell"
    ),
    **PEERS,
}


def run(method: Method, case: Case) -> Run:
    """One run, without the cache."""
    meter = Meter(case, Run(installed_version(method.distribution)))
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        method.spend(meter)
    meter.run.cpu_seconds = round(time.process_time() - start, 2)
    return meter.run
