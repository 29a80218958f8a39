"""The default method's numerical parts, each against a slow and plain way to the same answer."""

import numpy as np
import pytest

from peano_tell._models.gaussian_process import GaussianProcess, Observations
from peano_tell._models.neighbours import Points
from peano_tell._models.quadratic import Quadratics
from peano_tell._ranking import Penalties
from peano_tell._search.auto.evolution import Distribution
from peano_tell._search.auto.subproblems import ball_step, box_step, constrained_step
from peano_tell._search.nodes import SortedNodes


def quadratic(gradient, hessian, steps):
    return steps @ gradient + 0.5 * np.einsum("...i,ij,...j", steps, hessian, steps)


def random_quadratic(rng, dimension):
    half = rng.normal(size=(dimension, dimension))
    return rng.normal(size=dimension), half + half.T


@pytest.mark.parametrize("count", [50, 13_000])
def test_neighbours_match_a_full_search(count):
    rng = np.random.default_rng(count)
    points, units = Points(3), rng.random((count, 3))
    for unit in units:
        points.append(unit)
    queries = np.vstack([units[7], rng.random((20, 3))])
    points.nearest(queries[0], 1)
    points.remove(7)
    distances = np.linalg.norm(queries[:, None] - units, axis=2)
    distances[:, 7] = np.inf
    assert points.nearest_to_each(queries)[1].tolist() == distances.argmin(axis=1).tolist()
    for query, row in zip(queries, distances, strict=True):
        assert points.nearest(query, 9)[1].tolist() == np.argsort(row)[:9].tolist()


def test_sorted_nodes_match_a_sorted_list():
    inner = np.random.default_rng(0).permutation(np.arange(1, 5000)).tolist()
    nodes = SortedNodes(5000)
    for node in inner:
        nodes.add(node)
    for node in range(10, 4000):
        nodes.remove(node)
    assert list(nodes) == [*range(10), *range(4000, 5001)]
    assert nodes.around(2000) == nodes.around(9) == (9, 4000)


def test_enough_points_give_the_quadratic_itself():
    rng = np.random.default_rng(0)
    gradient, hessian = random_quadratic(rng, 3)
    offsets = rng.normal(size=(14, 3)) / 10
    model = Quadratics(np.zeros((1, 3, 3))).fit(offsets, quadratic(gradient, hessian, offsets)[None], 0.1)
    assert model.gradients[0] == pytest.approx(gradient, abs=0.01)
    assert model.hessians[0] == pytest.approx(hessian, abs=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_no_point_of_the_ball_is_much_lower_than_the_step(seed):
    rng = np.random.default_rng(seed)
    gradient, hessian = random_quadratic(rng, 3)
    gradient *= seed > 0  # a saddle
    steps = rng.uniform(-0.5, 0.5, (20000, 3))
    step = ball_step(gradient, hessian, 0.5)
    assert np.linalg.norm(step) <= 0.5 + 1e-12
    lowest = quadratic(gradient, hessian, steps[np.linalg.norm(steps, axis=1) <= 0.5]).min()
    assert quadratic(gradient, hessian, step) <= 0.98 * lowest


def test_a_step_slides_along_a_bound():
    step = box_step(np.array([-1.0, -1.0]), np.zeros((2, 2)), 1.0, np.full(2, -1.0), np.array([0.6, 2.0]))
    assert step == pytest.approx([0.6, 0.8])


@pytest.mark.parametrize(("level", "expected"), [(-0.6, [0.6, 0.8]), (5.0, [-1, 0])])
def test_a_step_keeps_a_constraint_or_nears_it(level, expected):
    gradients, wide = np.array([[-1.0, -1.0], [1.0, 0.0]]), np.full(2, 9.0)
    step = constrained_step(np.array([level]), gradients, np.zeros((2, 2, 2)), 1.0, -wide, wide)
    assert step == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("values", "penalties"),
    [
        ([1, 5, 1e20], [1e20]),
        ([1e20, 1e30, -3], [1e20, 1e30]),
        ([1e20, 3e20, 1e25], []),
        ([1e-30, 1e-3, 50], []),
        ([-1e20, 1, 1e20], []),
        ([1, 1e16, 2e16, 3e16, 4e16], []),
        ([1, *[1e16] * 9], [1e16] * 9),
        ([*range(1, 9), *range(10**20, 10**22, 10**20)], list(range(10**20, 10**22, 10**20))),
    ],
)
def test_a_penalty_is_told_from_a_large_unit(values, penalties):
    judge = Penalties()
    for value in values:
        judge.observe(value)
    assert [value for value in values if value >= judge.ceiling] == penalties


def fitted_process(points, values, noisy=False, unordered=(False, False)):
    process, ones = GaussianProcess(np.array(unordered)), np.ones(len(points))
    process.fit(Observations(points, values, ones, 0 * ones), noisy, additive=True, steps=40)
    return process


def test_the_process_predicts_new_points_and_finds_the_idle_axis():
    points, others = np.random.default_rng(0).random((2, 40, 2))
    process = fitted_process(points, np.sin(6 * points[:, 0]))
    predicted = [process.unwarp(*each)[0] for each in zip(*process.predict(others), strict=True)]
    assert np.median(np.abs(predicted - np.sin(6 * others[:, 0]))) < 0.01
    assert process.lengths[1] > 5 * process.lengths[0]


def test_the_likelihood_s_slopes_match_finite_differences():
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.random((15, 2)), rng.integers(3, size=15) / 3])
    process = fitted_process(points, rng.normal(size=15), unordered=(False, False, True))
    surplus = rng.normal(size=(15, 15))
    surplus += surplus.T

    def kernel(logs):
        process.lengths, process._share = np.exp(logs[:3]), 1 / (1 + np.exp(-logs[3]))
        process._scaled = process._scale(points)
        return process._kernel(points)

    logs = np.array([-1.0, 0.0, -0.5, 0.3])
    expected = [np.vdot(surplus, kernel(logs + h)[0] - kernel(logs - h)[0]) / 0.04 for h in 0.01 * np.eye(4)]
    assert np.append(*process._kernel_slopes(surplus, kernel(logs)[1])) == pytest.approx(expected, rel=0.01)


def test_a_believed_point_keeps_its_mean_and_loses_its_doubt():
    points = np.random.default_rng(0).random((12, 2)) / 2
    process, beside = fitted_process(points, np.sin(9 * points).sum(axis=1)), np.array([[0.91, 0.9]])
    mean, deviation = process.predict(beside)
    process.believe(np.array([[0.9, 0.9]]))
    assert process.predict(beside)[0] == pytest.approx(mean) and process.predict(beside)[1] < deviation / 5


def test_the_evolution_s_distribution_learns_a_narrow_valley():
    rng, distribution = np.random.default_rng(0), Distribution(np.ones(4), 0.3, 8)
    for _ in range(250):
        points = np.array([distribution.sample(rng) for _ in range(8)])
        distribution.update(points[(np.cumsum(points, axis=1) ** 2 @ [1, 1e1, 1e3, 1e4]).argsort()])
    assert np.abs(distribution.mean).max() < 1e-6
