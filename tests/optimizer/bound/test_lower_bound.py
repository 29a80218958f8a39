import itertools
import math

import numpy as np
import pytest

import peano_tell as pt
from benchmarks import lower_bound as benchmark
from peano_tell._bound import minorant, slopes
from peano_tell._bound.cones import Effort


def holding(space, evaluations, **settings):
    opt = pt.Optimizer(space, pt.MGA(level=1), **settings)  # the quickest to add to
    for evaluation in evaluations:
        opt.add(*evaluation)
    return opt


def random_parameter(rng, scale):
    low = float(rng.choice([0, -3, 1e4])) * scale
    length = scale * 10 ** rng.uniform(-2, 1)
    return [
        pt.Float(low, low + length),
        pt.Float(low, low + length),
        pt.Float(length / 1e4, length, log=True),
        pt.Float(low, low + length, step=length / 6.5),
        pt.Int(-3, 8, step=2),
        pt.Int(1, 40, log=True),
        pt.Float(low, low),
    ][rng.integers(7)]


@pytest.mark.parametrize("method", benchmark.METHODS)
@pytest.mark.parametrize("seed", range(15))
def test_it_is_never_wrong(method, seed):
    """Cones have their least constant everywhere, so they leave no room for an error."""
    rng = np.random.default_rng([seed, len(method), ord(method[-1])])
    scale, sign = 10.0 ** rng.integers(-3, 4), rng.choice([1, -1])
    space = [random_parameter(rng, scale) for _ in range(rng.integers(1, 5))]
    opt = pt.Optimizer(space, method, direction="minimize" if sign > 0 else "maximize", seed=seed)
    cube = opt._engine.ledger.space
    tips = np.array([cube.point_at(rng.random(cube.dimension).tolist()) for _ in range(3)], float)
    lipschitz, least = 10 ** rng.uniform(-6, 6), float(rng.choice([0, -1, 1e7]))
    lifts = np.array([0, *rng.uniform(0, scale, 2)])

    def objective(x):
        return sign * (least + lipschitz * np.min(np.linalg.norm(x - tips, axis=1) + lifts))

    for count in range(1, 41):
        if opt.done:
            break
        trial = opt.ask()
        opt.tell(trial, math.nan if rng.random() < 0.1 else objective(trial.x), [rng.normal() - 1])
        if count in (1, 6, 40):
            assert sign * opt.lower_bound(lipschitz) <= least
    opt.add(tips[0], sign * least)
    assert -math.inf < sign * opt.lower_bound(lipschitz) <= least


@pytest.mark.parametrize("method", benchmark.METHODS)
@pytest.mark.parametrize(("dimension", "seed"), [(1, 2), (2, 8), (3, 0), (3, 1), (3, 4), (3, 7)])
def test_300_evaluations_bring_it_within_a_fifth_of_the_diagonal(method, dimension, seed):
    assert 0 <= benchmark.shortfall(benchmark.problem(dimension, seed, 2), method, 300) <= 0.2


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_minimum_of_the_cones(seed):
    rng = np.random.default_rng(seed)
    space = [pt.Int(0, 30), pt.Float(-1, 1, step=0.1), pt.Int(2, 50, step=3)]
    grid = np.array(list(itertools.product(range(31), np.arange(-10, 11) / 10, range(2, 51, 3))))
    points = grid[rng.choice(len(grid), (3, 40, 1100)[seed % 3], replace=False)]
    values = np.sin(points).sum(axis=1)
    cones = np.full(len(grid), -np.inf)
    for point, value in zip(points, values, strict=True):
        cones = np.maximum(cones, value - 2 * np.linalg.norm(grid - point, axis=1))
    bound = holding(space, zip(points, values, strict=True)).lower_bound(2)
    assert cones.min() - 1e-9 < bound <= cones.min()


@pytest.mark.parametrize("work", [1, 10_000, 100_000])
def test_it_holds_wherever_the_work_ends(monkeypatch, work):
    points = np.random.default_rng(0).random((1200, 4))
    opt = holding([(0, 1)] * 4, ((x, x.sum()) for x in points))
    thorough = opt.lower_bound(2)
    monkeypatch.setattr(minorant, "THOROUGH", Effort(work, 0, 1e-7, 0))
    assert -4 < opt.lower_bound(2) <= thorough <= 0


def test_twenty_dimensions_give_the_same_bound_each_time():
    points = np.random.default_rng(0).random((100, 20))
    opt = holding([(0, 1)] * 20, ((x, x[0]) for x in [*points, np.full(20, 0.5)]))
    assert 0.499 - math.sqrt(20) / 2 < opt.lower_bound(1) == opt.lower_bound(1) <= 0


@pytest.mark.parametrize(
    ("space", "evaluations", "expected"),
    [
        ([(0, 4)], [([0], 3), ([4], 1)], -2),
        ([(0, 6), (0, 8)], [([3, 4], 1)], -9),
        ([(0, 6), (0, 8)], [([x, y], 0) for x in (0, 6) for y in (0, 8)], -10),
        ([pt.Float(1, 101, log=True)], [([1], 0), ([101], 0)], -100),
        ([pt.Int(0, 3)], [([0], 0), ([3], 0)], -2),
        ([pt.Int(0, 1)], [([0], 5), ([1], 6)], 5),
        ([pt.Int(2**62, 2**62 + 2)], [([2**62], 0), ([2**62 + 2], 0)], -2),
        ([pt.Float(0, 1.4, step=0.5)], [([0], 0)], -2),
        ([(0, 1), (7, 7), pt.Choice(["only"])], [([0, 7, "only"], 0)], -2),
        ([(7, 7)], [([7], 3)], 3),
        ([(0, 4)], [([0], 3), ([0], 3), ([2], math.nan), ([3], -math.inf), ([1], 1e30)], -5),
        ([(0, 4)], [([0], 3, [-1]), ([4], 1, [1])], -2),
        ([(0, 1e200)], [([0], 1e200)], -1e200),
    ],
)
def test_bounds_worked_by_hand(space, evaluations, expected):
    bound = holding(space, evaluations).lower_bound(lipschitz=2)
    assert bound <= expected
    assert bound == pytest.approx(expected, rel=1e-6)
    mirrored = [(point, -value, *rest) for point, value, *rest in evaluations]
    assert holding(space, mirrored, direction="maximize").lower_bound(2) == -bound


def test_it_is_tighter_than_the_theorem_s_with_every_vertex_known():
    level, sides = 2, np.array([1.0, 3.0])
    vertices = np.array(list(itertools.product(range(5), repeat=2))) / 2**level * sides
    values = np.cos(vertices).sum(axis=1)
    theorem = values.min() - 2.0 ** -(level + 1) * 2 * np.linalg.norm(sides)
    assert holding([(0, 1), (0, 3)], zip(vertices, values, strict=True)).lower_bound(2) > theorem


def test_without_a_value_nothing_is_known():
    opt = holding([(0, 1)], [([0.5], math.nan)])
    opt.ask()
    assert opt.lower_bound(1) == -math.inf
    assert pt.Optimizer([(0, 1)], direction="maximize").lower_bound(1) == math.inf


def test_a_contradiction_names_the_steepest_pair():
    opt = holding([(0, 10)], [([0], 0), ([5], 10), ([9], 0), ([9.5], 3)])
    with pytest.raises(
        ValueError, match=r"contradict.*trials 2 and 3 gave 0.0 and 3.0 .* 0.5, a slope of 6\."
    ):
        opt.lower_bound(1.5)
    with pytest.raises(ValueError, match=r"a slope of 6\."):
        opt.lower_bound(1e-200)
    with pytest.raises(ValueError, match="contradict"):
        opt.lower_bound(5.9999)
    assert opt.lower_bound(6) <= 0


def test_two_values_at_one_point_are_a_contradiction():
    with pytest.raises(ValueError, match="same point"):
        holding([(0, 1)], [([0.5], 1), ([0.5], 1.001)]).lower_bound(100)


@pytest.mark.parametrize("dimension", [1, 3, 20])
@pytest.mark.parametrize("checked", [0, 1400])
def test_one_steep_pair_is_found_among_many(dimension, checked):
    rng = np.random.default_rng(dimension)
    points = rng.random((1500, dimension)) / math.sqrt(dimension)
    heights = 0.5 * points[:, 0]
    assert slopes.steepest(points, heights, 1e-12, checked).pair is None
    for first in (3, 700, 1399):
        near, raised = points.copy(), heights.copy()
        near[1450], raised[1450] = points[first] + 1e-7, heights[first] + 1e-5
        assert set(slopes.steepest(near, raised, 1e-12, checked).pair) == {first, 1450}


@pytest.mark.parametrize("rounded", [lambda v: float(f"{v:.6g}"), lambda v: float(f"{v:.4f}"), np.float32])
def test_rounded_output_is_no_contradiction(rounded):
    places = [*np.linspace(0, 1, 9), *(0.3 + np.arange(400) * 1e-6)]
    opt = holding([(0, 1)], (([x], rounded(12 + 3 * abs(x - 0.61))) for x in places))
    assert 11.99 < opt.lower_bound(3) <= 12
    with pytest.raises(ValueError, match="contradict"):
        opt.lower_bound(2.9)


@pytest.mark.parametrize("lipschitz", [0, -1, math.nan, math.inf, 1e305, None, "1", True, [1]])
def test_a_bad_constant(lipschitz):
    with pytest.raises((TypeError, ValueError), match="lipschitz"):
        pt.Optimizer([(0, 1)]).lower_bound(lipschitz)


@pytest.mark.parametrize("choices", [["a", "b"], [1, 2]])
def test_choices_have_no_distance(choices):
    space = {"x": (0, 1), "kind": pt.Choice(choices)}
    with pytest.raises(ValueError, match="choices of 'kind'"):
        pt.Optimizer(space).lower_bound(1)
    with pytest.raises(ValueError, match="choices of 'kind'"):
        pt.level_for(space, lipschitz=1, accuracy=1)


@pytest.mark.parametrize("table", ["tightness", "looseness", "closing", "speed"])
def test_the_benchmark_prints_its_tables(table, capsys):
    benchmark.main([table, "--dimensions", "1", "--problems", "1", "--evals", "20"])
    assert capsys.readouterr().out.splitlines()[-1].startswith(("| 1 | 0.", "| 1 | mga | 0."))


@pytest.mark.parametrize("seed", range(10))
def test_the_benchmark_s_constants_are_true(seed):
    task, rng = benchmark.problem(3, seed), np.random.default_rng(0)
    for x in rng.random((300, 3)) * np.array(task.bounds)[:, 1]:
        step = rng.normal(size=3) * 1e-4
        assert abs(task.function(x + step) - task.function(x)) <= np.linalg.norm(step) * (1 + 1e-9)
