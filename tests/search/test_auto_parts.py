"""The default method's numerical parts, each against a slow and plain way to the same answer."""

import numpy as np
import pytest

from peano_tell._models.gaussian_process import GaussianProcess, Lengths
from peano_tell._models.neighbours import Points
from peano_tell._models.quadratic import Quadratics
from peano_tell._ranking import Penalties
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
    model = Quadratics(offsets, quadratic(gradient, hessian, offsets)[None], np.zeros((1, 3, 3)), 0.1)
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
    ],
)
def test_a_penalty_is_told_from_a_large_unit(values, penalties):
    judge = Penalties()
    for value in values:
        judge.observe(value)
    assert [value for value in values if value >= judge.ceiling] == penalties


@pytest.mark.parametrize("pending", [True, False], ids=["pending", "failed"])
def test_little_is_hoped_for_next_to_a_point_without_a_value(pending):
    points = np.random.default_rng(0).random((12, 2)) / 2
    process = GaussianProcess(points, np.sin(9 * points).sum(axis=1), np.zeros(0, int), Lengths(2))
    beside = np.array([[0.91, 0.9]])
    before = process.log_improvement(beside)
    process.rule_out(np.array([[0.9, 0.9]]), np.array([pending]))
    assert process.log_improvement(beside) < before - 5
