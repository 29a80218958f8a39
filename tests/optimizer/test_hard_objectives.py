"""Objectives and boxes that break careless numerics run to the end, with no repeat and no warning."""

import math

import numpy as np
import pytest

import peano_tell as pt

pytestmark = pytest.mark.filterwarnings("error")
METHODS = ["auto", "gap1", "gap2", "mga"]
BOX = [(-1, 1)] * 2


def bowl(x):
    return float(np.sum((x + 0.3) ** 2))


def run(optimizer, objective, budget):
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        for _ in range(budget):
            trial = optimizer.ask()
            optimizer.tell(trial, objective(trial.x))
    assert len({tuple(told.x) for told in optimizer.history}) == budget
    return optimizer


HARD = {
    "NaN over half the box": (BOX, lambda x: math.nan if x[0] > 0 else bowl(x)),
    "infinity over half the box": (BOX, lambda x: math.inf if x[0] > 0 else bowl(x)),
    "minus infinity over half the box": (BOX, lambda x: -math.inf if x[0] > 0 else bowl(x)),
    "a penalty of 1e300": (BOX, lambda x: 1e300 if x[0] > 0 else bowl(x)),
    "a penalty of 1e20": (BOX, lambda x: 1e20 if x[0] > 0 else bowl(x)),
    "a penalty at the first points": (BOX, lambda x: 1e30 if abs(x + 0.4).max() > 0.35 else bowl(x)),
    "values near 1e-14": (BOX, lambda x: 1e-14 * (1 + bowl(x))),
    "values near 1e100": (BOX, lambda x: 1e100 * (1 + bowl(x))),
    "a large offset": (BOX, lambda x: 1e9 + bowl(x)),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", HARD)
def test_the_minimum_is_found(method, name):
    bounds, objective = HARD[name]
    optimizer = run(pt.Optimizer(bounds, method=method), objective, 150)
    assert bowl(optimizer.best.x) < (1e-5 if method == "auto" else 0.03)


@pytest.mark.parametrize("method", METHODS)
def test_a_box_far_from_zero(method):
    optimizer = run(pt.Optimizer([(1e9, 1e9 + 1)] * 2, method=method), lambda x: bowl(x - 1e9 - 0.6), 150)
    assert optimizer.best.value < 1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [0.0, 7.0, 1e12, 1e300, -1e308, math.nan])
def test_a_constant_function_is_covered_evenly(method, value):
    optimizer = run(pt.Optimizer(BOX, method=method), lambda x: value, 100)
    counts = np.histogram2d(*np.array([told.x for told in optimizer.history]).T, bins=3, range=BOX)[0]
    assert counts.min() >= 4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_values_of_every_size_and_sign(method, seed):
    rng = np.random.default_rng(seed)
    exponents = [(-320, 308), (-320, -280), (100, 160)][seed]
    optimizer = run(
        pt.Optimizer(BOX, method=method, seed=seed),
        lambda x: float(rng.choice([-1, 1])) * 10.0 ** float(rng.uniform(*exponents)),
        120,
    )
    assert optimizer.best.value == min(told.value for told in optimizer.history)


@pytest.mark.parametrize("method", METHODS)
def test_constraints_of_every_size(method):
    rng = np.random.default_rng(0)
    odd = [0.0, -1e-300, 1e-300, -1e300, 1e300, 1e140, -math.inf, math.inf, math.nan, -1.0, -2.0]
    optimizer = pt.Optimizer(BOX, method=method)
    for _ in range(150):
        trial = optimizer.ask()
        optimizer.tell(trial, bowl(trial.x), rng.choice(odd, 2) if rng.random() < 0.9 else None)
    assert optimizer.best.value == min(told.value for told in optimizer.history if told.feasible)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("penalty", [math.nan, 1e300])
def test_failures_steer_the_search_away(method, penalty):
    optimizer = run(pt.Optimizer(BOX, method=method), lambda x: penalty if x[0] > 0 else bowl(x), 200)
    assert sum(told.x[0] > 0 for told in optimizer.history) < 60


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dimension", [1, 12, 100])
def test_few_and_many_dimensions(method, dimension):
    optimizer = run(pt.Optimizer([(-1, 1)] * dimension, method=method), bowl, 40)
    assert optimizer.best.value < optimizer.history[0].value
