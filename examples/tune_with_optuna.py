"""Tune a neural network on scikit-learn's handwritten digits, through Optuna."""

import warnings
from typing import Any

import optuna
from sklearn.datasets import load_digits
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

from peano_tell_optuna import PeanoSampler

TRIALS = 40
EPOCHS = 20

images, labels = load_digits(return_X_y=True)
x_train, x_rest, y_train, y_rest = train_test_split(images / 16, labels, train_size=0.5, random_state=0)
x_valid, x_test, y_valid, y_test = train_test_split(x_rest, y_rest, train_size=0.5, random_state=0)


def train(**params: Any) -> MLPClassifier:
    return MLPClassifier(max_iter=EPOCHS, random_state=0, **params).fit(x_train, y_train)


def objective(trial: optuna.Trial) -> float:
    trial.suggest_int("hidden_layer_sizes", 8, 128, log=True)
    trial.suggest_categorical("activation", ["relu", "tanh", "logistic"])
    trial.suggest_float("learning_rate_init", 1e-5, 1, log=True)
    trial.suggest_float("alpha", 1e-6, 10, log=True)
    return float(log_loss(y_valid, train(**trial.params).predict_proba(x_valid)))


def show_gain(study: optuna.Study, trial: optuna.trial.FrozenTrial) -> None:
    if study.best_trial.number == trial.number:
        print(f"trial {trial.number + 1:2} of {TRIALS}: validation loss {trial.value:.4f}", flush=True)


warnings.simplefilter("ignore", ConvergenceWarning)  # Every model gets the same few epochs.
optuna.logging.set_verbosity(optuna.logging.WARNING)

study = optuna.create_study(sampler=PeanoSampler(seed=0))  # the only line that differs from plain Optuna
study.optimize(objective, n_trials=TRIALS, callbacks=[show_gain])

print(f"best parameters: {study.best_params}")
print(f"accuracy on {len(y_test)} unseen images after {EPOCHS} epochs")
print(f"  with scikit-learn's defaults: {train().score(x_test, y_test):.1%}")
print(f"  tuned: {train(**study.best_params).score(x_test, y_test):.1%}")
