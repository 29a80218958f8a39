"""Hyperparameter tuning of real models on the data that scikit-learn ships.

Each score is a cross-validated loss with fixed folds and a fixed model seed, so it is repeatable. Subsets and
two or three folds keep an evaluation to tens of milliseconds.

To put any Optuna sampler beside the cached peers:

    for problem in tuning_tasks.problems("report"):
        meter = Meter(problem)
        peers.run_study(meter, MySampler(seed=problem.seed))
        mine = meter.trace[-1][1]
        tpe = runner.cached_run(methods.method("tpe"), problem).best(problem.budget)
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .problem import Point, Problem, Range, Space

TRIALS = 50
SEEDS = 10


@cache
def _folds(data: str, rows: int, count: int) -> list[tuple[np.ndarray, ...]]:
    """(x_train, y_train, x_test, y_test), standardized by the training part."""
    from sklearn import datasets
    from sklearn.model_selection import KFold, StratifiedKFold
    from sklearn.preprocessing import StandardScaler

    x, y = getattr(datasets, f"load_{data}")(return_X_y=True)
    subset = np.random.RandomState(0).permutation(len(y))[:rows]
    x, y = x[subset], y[subset]
    regression = data == "diabetes"
    if regression:
        y = (y - y.mean()) / y.std()
    folds = []
    for train, test in (KFold if regression else StratifiedKFold)(count).split(x, y):
        scaler = StandardScaler().fit(x[train])
        folds.append((scaler.transform(x[train]), y[train], scaler.transform(x[test]), y[test]))
    return folds


def _error_rate(model: Any, x: np.ndarray, y: np.ndarray) -> float:
    return float(np.mean(model.predict(x) != y))


def _squared_error(model: Any, x: np.ndarray, y: np.ndarray) -> float:
    return float(np.mean((model.predict(x) - y) ** 2))


def _log_loss(model: Any, x: np.ndarray, y: np.ndarray) -> float:
    return float(-np.mean(np.log(np.maximum(model.predict_proba(x)[np.arange(len(y)), y], 1e-15))))


def _brier_score(model: Any, x: np.ndarray, y: np.ndarray) -> float:
    probabilities = model.predict_proba(x)
    return float(np.mean(np.sum((probabilities - np.eye(probabilities.shape[1])[y]) ** 2, axis=1)))


@dataclass(frozen=True)
class Task:
    name: str
    model: Callable[..., Any]
    """Takes the parameters by name and gives an estimator."""
    data: str
    rows: int
    folds: int
    loss: Callable[[Any, np.ndarray, np.ndarray], float]
    space: Space

    def __call__(self, point: Point) -> float:
        params = dict(zip(self.space, point, strict=True))
        losses = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Poor settings don't converge, and their loss says so.
            for x_train, y_train, x_test, y_test in _folds(self.data, self.rows, self.folds):
                losses.append(self.loss(self.model(**params).fit(x_train, y_train), x_test, y_test))
        return float(np.mean(losses))


def _svc(**params: Any) -> Any:
    from sklearn.svm import SVC

    return SVC(max_iter=5000, **params)


def _svr(**params: Any) -> Any:
    from sklearn.svm import SVR

    return SVR(max_iter=5000, **params)


def _boosted_regressor(**params: Any) -> Any:
    from sklearn.ensemble import GradientBoostingRegressor

    return GradientBoostingRegressor(random_state=0, **params)


def _mlp_classifier(width: int, **params: Any) -> Any:
    from sklearn.neural_network import MLPClassifier

    return MLPClassifier((width,), max_iter=10, random_state=0, **params)


def _mlp_regressor(width: int, layers: int, **params: Any) -> Any:
    from sklearn.neural_network import MLPRegressor

    return MLPRegressor(hidden_layer_sizes=(width,) * layers, max_iter=20, random_state=0, **params)


def _forest(**params: Any) -> Any:
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier(10, random_state=0, **params)


def _pca_neighbours(components: int, whiten: str, **params: Any) -> Any:
    from sklearn.decomposition import PCA
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.pipeline import make_pipeline

    pca = PCA(components, whiten=whiten == "yes", svd_solver="covariance_eigh")
    return make_pipeline(pca, KNeighborsClassifier(**params))


def _sgd(**params: Any) -> Any:
    from sklearn.linear_model import SGDClassifier

    return SGDClassifier("log_loss", penalty="elasticnet", max_iter=20, tol=None, random_state=0, **params)


def _tree(**params: Any) -> Any:
    from sklearn.tree import DecisionTreeClassifier

    return DecisionTreeClassifier(random_state=0, **params)


def _kernel_logistic(C: float, **params: Any) -> Any:
    from sklearn.kernel_approximation import Nystroem
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    return make_pipeline(Nystroem(random_state=0, **params), LogisticRegression(C=C, max_iter=30))


def _log(low: float, high: float) -> Range:
    return Range(low, high, log=True)


def _int(low: int, high: int, log: bool = False) -> Range:
    return Range(low, high, log=log, integer=True)


# fmt: off
TASKS = {
    "report": [
        Task("svm_digits", _svc, "digits", 360, 3, _error_rate, {
            "C": _log(1e-2, 1e3), "gamma": _log(1e-5, 1), "kernel": ("rbf", "poly", "sigmoid"),
            "degree": _int(2, 5), "coef0": Range(0, 2),
        }),
        Task("svr_diabetes", _svr, "diabetes", 442, 3, _squared_error, {
            "C": _log(1e-2, 1e3), "gamma": _log(1e-4, 10), "epsilon": _log(1e-3, 2),
        }),
        Task("boosting_diabetes", _boosted_regressor, "diabetes", 442, 2, _squared_error, {
            "n_estimators": _int(5, 50, log=True), "learning_rate": _log(1e-2, 1), "max_depth": _int(1, 6),
            "subsample": Range(0.3, 1), "min_samples_leaf": _int(1, 50, log=True),
            "max_features": Range(0.1, 1),
        }),
        Task("mlp_digits", _mlp_classifier, "digits", 500, 2, _log_loss, {
            "width": _int(8, 128, log=True), "activation": ("relu", "tanh", "logistic"),
            "alpha": _log(1e-6, 10), "learning_rate_init": _log(1e-4, 1),
            "batch_size": _int(32, 250, log=True), "beta_1": Range(0.5, 0.99),
        }),
        Task("forest_cancer", _forest, "breast_cancer", 400, 2, _brier_score, {
            "max_depth": _int(1, 12), "max_features": _log(0.04, 1),
            "min_samples_leaf": _int(1, 40, log=True), "max_samples": Range(0.1, 1),
            "criterion": ("gini", "entropy"),
        }),
        Task("neighbours_digits", _pca_neighbours, "digits", 450, 3, _brier_score, {
            "components": _int(2, 50), "whiten": ("no", "yes"), "n_neighbors": _int(1, 50, log=True),
            "weights": ("uniform", "distance"), "metric": ("euclidean", "manhattan", "cosine"),
        }),
        Task("sgd_cancer", _sgd, "breast_cancer", 569, 3, _log_loss, {
            "alpha": _log(1e-7, 1), "l1_ratio": Range(0, 1), "eta0": _log(1e-5, 10),
            "learning_rate": ("constant", "invscaling", "optimal"), "power_t": Range(0.1, 0.9),
        }),
    ],
    "tuning": [
        Task("kernel_logistic_wine", _kernel_logistic, "wine", 178, 2, _log_loss, {
            "C": _log(1e-2, 1e5), "gamma": _log(1e-4, 10), "n_components": _int(3, 80, log=True),
            "kernel": ("rbf", "laplacian", "sigmoid"),
        }),
        Task("mlp_diabetes", _mlp_regressor, "diabetes", 442, 2, _squared_error, {
            "width": _int(4, 64, log=True), "layers": _int(1, 3), "activation": ("relu", "tanh", "logistic"),
            "alpha": _log(1e-5, 100), "learning_rate_init": _log(1e-4, 1),
            "batch_size": _int(48, 220, log=True),
        }),
        Task("tree_digits", _tree, "digits", 900, 3, _error_rate, {
            "max_depth": _int(2, 20), "min_samples_leaf": _int(1, 50, log=True),
            "max_features": Range(0.05, 1), "ccp_alpha": _log(1e-5, 0.1), "criterion": ("gini", "entropy"),
            "splitter": ("best", "random"),
        }),
    ],
}
# fmt: on


def problems(split: str, seeds: int = SEEDS) -> list[Problem]:
    """The tasks of the "tuning" or the "report" split, once for each seed."""
    return [
        Problem(task.name, task.name, task.space, TRIALS, repeat, task, jagged=True)
        for repeat in range(seeds)
        for task in TASKS[split]
    ]
