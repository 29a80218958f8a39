"""Parameter importances through Optuna's own calls."""

import math

import numpy as np
import pytest

pytest.importorskip("optuna")

import optuna
from optuna.importance import get_param_importances

from peano_tell_optuna import PeanoImportanceEvaluator

WEIGHTS = {"a": 10, "b": 3, "c": 1, "d": 0}


def weighted_bowl(seed):
    centre = dict(zip(WEIGHTS, np.random.default_rng(seed).uniform(-0.5, 0.5, 4), strict=True))
    return lambda trial: sum(w * (trial.suggest_float(n, -1, 1) - centre[n]) ** 2 for n, w in WEIGHTS.items())


def shares(study, **settings):
    return get_param_importances(study, evaluator=PeanoImportanceEvaluator(), **settings)


@pytest.mark.parametrize("seed", range(2))
def test_it_ranks_the_weights_of_a_bowl(seed, new_study):
    study = new_study(seed)
    study.optimize(weighted_bowl(seed), n_trials=50)
    assert list(shares(study)) == list(WEIGHTS)
    assert list(shares(study, params=["c", "b"])) == ["b", "c"]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_several_objectives_a_target_a_condition_and_values_that_are_not_finite():
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        deep = trial.suggest_categorical("model", ["flat", "deep"]) == "deep"
        depth = trial.suggest_int("depth", 1, 9) if deep else 5
        return (math.inf if trial.number == 3 else x), y + depth / 30

    study = optuna.create_study(directions=["minimize", "maximize"], sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, n_trials=30)
    second = shares(study, target=lambda trial: trial.values[1])
    assert second["y"] > 0.8 and second["depth"] > 0.01 > second["x"]
    assert shares(study)["x"] == pytest.approx(0.5, abs=0.05)
    plots = pytest.importorskip("optuna.visualization.matplotlib")
    if plots.is_available():
        axes = plots.plot_param_importances(study, evaluator=PeanoImportanceEvaluator())
        assert {label.get_text() for label in axes.get_yticklabels()} == set(second)


def test_too_few_trials_and_unknown_names_are_refused(new_study):
    study = new_study()
    with pytest.raises(ValueError, match="needs complete trials"):
        shares(study)
    study.optimize(weighted_bowl(0), n_trials=3)
    with pytest.raises(ValueError, match="Evaluate more points"):
        shares(study)
    with pytest.raises(ValueError, match="parameter 'e'"):
        shares(study, params=["e"])
