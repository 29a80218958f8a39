"""Noise is found without being declared, and `recommend` is honest about it."""

import math
import pickle

import numpy as np
import pytest

import peano_tell as pt

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BOX = [(-1, 1)] * 3


def bowl(x):
    return float(np.sum((x - 0.4) ** 2))


def run(optimizer, objective, budget):
    for _ in range(budget):
        trial = optimizer.ask()
        optimizer.tell(trial, objective(trial.x))
    return optimizer


def with_noise(objective, deviation, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: objective(x) + deviation * rng.normal()


@pytest.mark.parametrize("method", ["auto", "gap1"])
@pytest.mark.parametrize("space", [BOX, [pt.Int(-5, 5)] * 3], ids=["floats", "integers"])
@pytest.mark.parametrize(
    "objective",
    [bowl, lambda x: bowl(x) - np.cos(40 * x).sum(), lambda x: math.floor(8 * bowl(x)), lambda x: 1.0],
    ids=["smooth", "rippled", "stepped", "flat"],
)
def test_without_noise_the_recommendation_is_the_best(method, space, objective):
    optimizer = pt.Optimizer(space, method)
    assert optimizer.recommend() is None
    for _ in range(3):
        best, recommended = run(optimizer, objective, 20).best, optimizer.recommend()
        assert (recommended.params, recommended.value, recommended.error) == (best.params, best.value, 0)


@pytest.mark.parametrize(("direction", "sign", "noisy"), [("minimize", 1, False), ("maximize", -1, True)])
def test_the_estimate_is_honest_where_the_best_value_is_luck(direction, sign, noisy):
    luck, misses, errors = [], [], []
    for seed in range(6):
        optimizer = pt.Optimizer(BOX, direction=direction, seed=seed, noisy=noisy)
        recommended = run(optimizer, with_noise(lambda x: sign * bowl(x), 0.1, seed), 60).recommend()
        luck.append(sign * optimizer.best.value - bowl(optimizer.best.x))
        misses.append(sign * recommended.value - bowl(recommended.x))
        errors.append(recommended.error)
        assert bowl(recommended.x) < 0.1 and 0 < recommended.error < 0.1
        assert noisy or len({tuple(told.x) for told in optimizer.history}) == 60
    assert np.median(luck) < -0.12 and abs(np.median(misses)) < 0.05
    assert np.sum(np.abs(misses) < 2 * np.array(errors)) >= 5


def test_added_repeats_are_averaged():
    optimizer = pt.Optimizer({"kind": pt.Choice(["steady", "lucky"])})
    for steady, lucky in zip([0.9, 1.1] * 6, [0.0, *[2.1, 2.3] * 5, 2.2], strict=True):
        optimizer.add(["steady"], steady)
        optimizer.add(["lucky"], lucky)
    recommended = optimizer.recommend()
    assert optimizer.best.params == {"kind": "lucky"} and recommended.params == {"kind": "steady"}
    assert recommended.value == pytest.approx(1, abs=0.1) and 0.02 < recommended.error < 0.2


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
@pytest.mark.parametrize("count", [2, 3, 4, 8, 30])
def test_one_point_gives_its_mean_and_standard_error(count, direction):
    optimizer = pt.Optimizer([(0, 1)], direction=direction)
    values = np.random.default_rng(count).normal(3, 2, count)
    for value in values:
        optimizer.add([0.3], value)
    assert optimizer.recommend().value == pytest.approx(values.mean())
    assert optimizer.recommend().error == pytest.approx(values.std(ddof=1) / math.sqrt(count))


def test_of_points_with_equal_means_the_most_repeated_is_recommended():
    optimizer = pt.Optimizer([(0, 1)])
    for x, values in ((0.2, [0, 1]), (0.7, [0, 1] * 4)):
        for value in values:
            optimizer.add([x], value)
    recommended = optimizer.recommend()
    assert recommended.params == {"x0": 0.7} and recommended.value == 0.5
    assert recommended.error == pytest.approx(math.sqrt(2.5 / 8 / 8))  # the pooled variance, over 8 repeats


@pytest.mark.parametrize("method", ["auto", "gap1", "mga"])
def test_a_noisy_finite_space_is_repeated(method):
    optimizer = pt.Optimizer([pt.Int(0, 3)], method, noisy=True, max_evals=40)
    run(optimizer, with_noise(lambda x: abs(x[0] - 1), 0.3), 40)
    counts = np.bincount([told.params["x0"] for told in optimizer.history])
    assert optimizer.recommend().params == {"x0": 1} and counts.min() > 0
    assert method != "auto" or counts.argmax() == 1


def test_an_infeasible_or_failed_point_is_never_recommended():
    optimizer, noisy = pt.Optimizer(BOX, noisy=True), with_noise(bowl, 0.05)
    for _ in range(50):
        trial = optimizer.ask()
        optimizer.tell(trial, math.nan if trial.x[1] > 0.2 else noisy(trial.x), [trial.x[0]])
    assert optimizer.history[optimizer.recommend().id].feasible


def test_recommending_moves_no_point_and_a_copy_agrees(tmp_path):
    plain = run(pt.Optimizer(BOX, noisy=True), with_noise(bowl, 0.1), 30)
    study, objective = pt.Study.create(tmp_path / "study.db", BOX, noisy=True), with_noise(bowl, 0.1)
    for _ in range(3):
        run(study, objective, 10).recommend()
    plain.save(tmp_path / "run.json")
    copies = [
        pt.Study(study.path),
        pt.Optimizer.load(tmp_path / "run.json"),
        pickle.loads(pickle.dumps(plain)),
    ]
    recommended, following = plain.recommend(), plain.ask()
    assert all((copy.recommend(), copy.ask()) == (recommended, following) for copy in copies)
