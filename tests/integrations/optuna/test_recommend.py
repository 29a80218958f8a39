"""The recommendation for a study."""

import math
import random

import pytest

pytest.importorskip("optuna")

import optuna

import peano_tell as pt
from peano_tell_optuna import PeanoSampler
from peano_tell_optuna._records import Records
from peano_tell_optuna._replay import _covering_space


def bowl(trial):
    x = trial.suggest_float("x", -5, 5)
    return (x - 1.3) ** 2 + (
        trial.suggest_int("n", 1, 3) if trial.suggest_categorical("deep", [False, True]) else 2
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_without_noise_it_is_the_best_trial_of_any_sampler(sign):
    direction = "minimize" if sign == 1 else "maximize"
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0), direction=direction)
    study.optimize(lambda trial: sign * bowl(trial), n_trials=30)
    answer, best = PeanoSampler().recommend(study), study.best_trial
    assert (answer.number, answer.params, answer.value, answer.error) == (
        best.number,
        best.params,
        best.value,
        0,
    )


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_no_trial_is_lost_to_a_change_of_the_space():
    def objective(trial):
        trial.suggest_float("x", 1, 9 if trial.number < 5 else 2, log=True)
        trial.suggest_int("most", trial.suggest_int("least", 1, 3), 4)
        trial.suggest_categorical("old" if trial.number < 10 else "new", ["a", "b"])
        return -trial.params["x"]

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.enqueue_trial({"x": 20, "least": 4})
    study.optimize(objective, n_trials=16)
    records = Records(study).finished
    parameters, stand_ins = _covering_space(records)
    optimizer = pt.Optimizer(parameters)
    for record in records:
        assert optimizer.add(stand_ins | record.codes, 0).params.items() >= record.codes.items()
    assert PeanoSampler().recommend(study).number == 0


def test_with_noise_it_is_the_optimizer_s():
    noise = random.Random(0)
    study = optuna.create_study(sampler=PeanoSampler(seed=0, noisy=True))
    study.optimize(lambda trial: trial.suggest_int("n", 0, 3) / 2 + noise.gauss(0, 1), n_trials=24)
    optimizer = pt.Optimizer({"n": pt.Int(0, 3)}, noisy=True)
    for trial in study.trials:
        optimizer.add(trial.params, trial.value)
    ours, bare = study.sampler.recommend(study), optimizer.recommend()
    assert (ours.params, ours.value, ours.error) == (bare.params, bare.value, bare.error)
    assert ours.value > study.best_value


def test_it_is_never_a_pruned_failed_or_infeasible_trial():
    def objective(trial):
        value = bowl(trial)
        trial.report(-100, 0)
        if trial.number == 0:
            raise optuna.TrialPruned
        return {1: math.nan, 2: -math.inf, 3: -100}.get(trial.number, value)

    sampler = PeanoSampler(seed=0, constraints_func=lambda trial: [trial.number == 3])
    study = optuna.create_study(sampler=sampler)
    for _ in range(5):
        assert sampler.recommend(study) is None
        study.optimize(objective, n_trials=1)
    assert sampler.recommend(study).number == 4


def test_several_objectives_are_refused():
    with pytest.raises(ValueError, match=r"one objective.*best_trials"):
        PeanoSampler().recommend(optuna.create_study(directions=["minimize"] * 2))
