"""What the default method must manage with several objectives. Comparisons are in benchmarks/."""

import math
import pickle

import moocore
import numpy as np
import pytest

import peano_tell as pt
from peano_tell._models.hypervolume import Hypervolume
from peano_tell._ranking import nondominated

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TWO = ["minimize"] * 2
CUBE = [(0, 1)] * 3


def run(optimizer, objectives, budget, constraints=lambda x: None, workers=1):
    for _ in range(budget // workers):
        for trial in [optimizer.ask() for _ in range(workers)]:
            x = trial.params if trial.x is None else trial.x
            optimizer.tell(trial, objectives(x), constraints(x))
    return optimizer


def front(optimizer):
    return np.array([told.values for told in optimizer.pareto_front])


def points(optimizer):
    return np.array([told.x for told in optimizer.history])


def volume(values, reference=1.1):
    return moocore.hypervolume(values, ref=[reference] * np.shape(values)[1])


def shaped(shape):
    """As the ZDT problems, with the Pareto set off the centre and off the bounds."""

    def objectives(x):
        g = 1 + 9 * np.mean((x[1:] - 0.27) ** 2)
        return [x[0], g * shape(x[0] / g, x[0])]

    return objectives


convex = shaped(lambda ratio, x: 1 - math.sqrt(ratio))
concave = shaped(lambda ratio, x: 1 - ratio**2)
broken = shaped(lambda ratio, x: 1 - math.sqrt(ratio) - ratio * math.sin(10 * math.pi * x))


def share_found(values, objectives, keep=lambda x: True):
    line = [np.array([x, 0.27, 0.27]) for x in np.linspace(0, 1, 2001)]
    return volume(values) / volume([objectives(x) for x in line if keep(x)])


def sphere(count):
    """DTLZ2, whose front is part of the unit sphere."""

    def objectives(x):
        angles, radius = x[: count - 1] * math.pi / 2, 1 + np.sum((x[count - 1 :] - 0.3) ** 2)
        return radius * np.append(np.sin(angles), 1) * np.append(1, np.cumprod(np.cos(angles)))

    return objectives


@pytest.mark.parametrize("objectives", [convex, concave], ids=["convex", "concave"])
@pytest.mark.parametrize("seed", range(2))
def test_a_connected_front_is_found(objectives, seed):
    optimizer = run(pt.Optimizer(CUBE, direction=TWO, seed=seed), objectives, 70)
    assert share_found(front(optimizer), objectives) > 0.94


def test_the_parts_of_a_broken_front_are_found():
    """All five give 0.99, four give 0.93, and three give 0.81. About seven runs in ten find all."""
    runs = [run(pt.Optimizer(CUBE, direction=TWO, seed=seed), broken, 80) for seed in range(16)]
    shares = np.array([share_found(front(optimizer), broken) for optimizer in runs])
    assert shares.mean() > 0.93 and np.count_nonzero(shares > 0.96) >= 6


def test_a_broken_front_is_sought_beyond_a_well_known_end():
    """Two runs in three get there. With the hypervolume's draws alone, one in five does."""
    found = 0
    for seed in range(24):
        optimizer = pt.Optimizer(CUBE, direction=TWO, seed=seed)
        on_front = [np.array([x, 0.27, 0.27]) for x in np.linspace(0, 0.5, 25)]
        for x in [*on_front, *np.random.default_rng(seed).random((25, 3)) * [0.5, 1, 1]]:
            optimizer.add(x, broken(x))
        found += front(run(optimizer, broken, 15))[:, 0].max() > 0.6
    assert found >= 10


@pytest.mark.parametrize("count", [3, 6])
def test_more_objectives_beat_twice_as_many_random_points(count):
    box, directions = [(0, 1)] * (count + 3), ["minimize"] * count
    runs = [run(pt.Optimizer(box, direction=directions, seed=seed), sphere(count), 80) for seed in range(3)]
    drawn = np.random.default_rng(0).random((3, 160, count + 3))
    ours, random = [front(each) for each in runs], np.apply_along_axis(sphere(count), 2, drawn)
    assert sum(map(volume, ours)) > sum(map(volume, random))


def test_the_most_objectives_that_are_allowed_work():
    optimizer = pt.Optimizer([(0, 1)] * 2, direction=["minimize"] * 32)
    centres = np.random.default_rng(0).random((32, 2))
    assert len(run(optimizer, lambda x: ((x - centres) ** 2).sum(axis=1), 15).pareto_front) > 7


def test_units_and_directions_change_no_point():
    plain = run(pt.Optimizer(CUBE, direction=TWO), concave, 40)
    other = pt.Optimizer(CUBE, direction=["minimize", "maximize"])
    run(other, lambda x: np.multiply(concave(x), [2.0**-60, -(2.0**50)]), 40)
    assert points(other) == pytest.approx(points(plain), abs=1e-9)
    assert [told.id for told in other.pareto_front] == [told.id for told in plain.pareto_front]


@pytest.mark.parametrize("seed", range(3))
def test_units_that_round_change_no_point_either(seed):
    plain = run(pt.Optimizer(CUBE, direction=TWO, seed=seed), concave, 40)
    other = pt.Optimizer(CUBE, direction=TWO, seed=seed)
    assert (
        points(run(other, lambda x: np.multiply(concave(x), [1e-3, 7e5]), 40)).tolist()
        == points(plain).tolist()
    )


def test_a_large_offset_does_no_harm():
    optimizer = run(pt.Optimizer(CUBE, direction=TWO), lambda x: np.add(concave(x), [-1e4, 1e7]), 70)
    assert share_found(front(optimizer) - [-1e4, 1e7], concave) > 0.94


@pytest.mark.parametrize("second", [lambda f: f, lambda f: 3 + math.sqrt(f), lambda f: 7.0])
def test_objectives_that_agree_or_are_constant_lead_to_the_minimum(second):
    def objectives(x):
        value = float(np.sum((x - 0.27) ** 2 * [1, 5, 20]))
        return [value, second(value)]

    assert front(run(pt.Optimizer(CUBE, direction=TWO), objectives, 60))[0, 0] < 1e-5


def test_a_front_on_the_edge_of_a_told_constraint_is_followed():
    def outside_circle(x):
        return [0.7**2 - x[0] ** 2 - x[1] ** 2]

    optimizer = run(pt.Optimizer(CUBE[:2], direction=TWO), lambda x: x, 60, outside_circle)
    angles = np.linspace(0, math.pi / 2, 2001)
    assert volume(front(optimizer)) > 0.96 * volume(0.7 * np.column_stack([np.cos(angles), np.sin(angles)]))


def test_a_small_feasible_region_is_found_first():
    optimizer = pt.Optimizer(CUBE, direction=TWO)
    run(optimizer, convex, 50, lambda x: [np.sum((x - [0.85, 0.2, 0.15]) ** 2) - 0.01])
    assert np.ptp(front(optimizer)[:, 0]) > 0.12


def test_parameter_constraints_hold_in_every_trial():
    optimizer = pt.Optimizer(CUBE, direction=TWO, parameter_constraints=["x0 + x1 + x2 == 1"])
    run(optimizer, lambda x: [1 - x[0] + x[2], 1 - x[1] + x[2]], 40)
    assert points(optimizer).sum(axis=1) == pytest.approx(1)
    assert volume(front(optimizer), 1) > 0.45  # of 0.5


@pytest.mark.parametrize("failure", [math.nan, [0.0, math.inf], [1e30, 0.0]])
def test_failures_and_penalties_do_not_hold_up_the_search(failure):
    optimizer = run(pt.Optimizer(CUBE, direction=TWO), lambda x: failure if x[1] > 0.45 else convex(x), 70)
    assert share_found(front(optimizer), convex) > 0.92
    assert np.count_nonzero(points(optimizer)[:, 1] > 0.45) < 25


def test_each_branch_gives_its_part_of_the_front():
    space = {
        "kind": pt.Choice(["small", "large", "poor"]),
        "width": pt.Int(1, 30, when={"kind": ["small"]}),
        "depth": pt.Float(0, 1, when={"kind": ["large"]}),
        "rate": pt.Float(1e-4, 1, log=True, when={"kind": ["large"]}),
    }

    def objectives(p):
        if p["kind"] == "small":
            return [0.5 + 0.5 / p["width"], p["width"] / 100]
        if p["kind"] == "large":
            return [0.3 - 0.25 * p["depth"] + 0.3 * math.log10(p["rate"] / 0.002) ** 2, 0.5 + p["depth"] / 2]
        return [1.0, 1.0]

    optimizer = run(pt.Optimizer(space, direction=TWO), objectives, 60)
    assert {told.params["kind"] for told in optimizer.pareto_front} == {"small", "large"}
    assert front(optimizer)[0, 0] < 0.07 and front(optimizer)[-1, 1] < 0.03


@pytest.mark.parametrize("noisy", [False, True])
def test_noise_is_seen_through(noisy):
    rng = np.random.default_rng(0)
    optimizer = pt.Optimizer(CUBE, direction=TWO, noisy=noisy)
    run(optimizer, lambda x: convex(x) + rng.normal(0, [0, 0.05]), 80)
    assert share_found([convex(told.x) for told in optimizer.pareto_front], convex) > 0.88
    assert optimizer._engine._search._samples.noise > 0


def test_workers_spread_along_the_front():
    optimizer = run(pt.Optimizer(CUBE, direction=TWO), concave, 96, workers=8)
    assert share_found(front(optimizer), concave) > 0.92
    assert len({*map(tuple, points(optimizer))}) == 96


def test_a_small_grid_is_exhausted_without_a_repeat():
    optimizer = pt.Optimizer({"a": pt.Int(0, 4), "b": pt.Choice([0, 1, 2])}, direction=TWO)
    run(optimizer, lambda x: [x[0] + x[1], 4 - x[0]], 15)
    assert optimizer.done and front(optimizer).tolist() == [[a, 4 - a] for a in range(5)]


def test_an_evaluation_fills_its_nodes_once_for_all_objectives():
    optimizer = run(pt.Optimizer(CUBE[:2], direction=TWO), convex, 30)
    filled = [told.nodes_filled for told in optimizer.history]
    assert max(filled) > 1 and sum(filled) == len(optimizer._engine.curve_view().positions)


def test_a_copy_goes_on_exactly_with_trials_pending():
    def constraints(x):
        return [x[0] - 0.8]

    optimizer = run(pt.Optimizer(CUBE, direction=TWO), concave, 30, constraints)
    optimizer.ask(), optimizer.ask()
    copy = pickle.loads(pickle.dumps(optimizer))
    assert run(copy, concave, 15, constraints).history == run(optimizer, concave, 15, constraints).history


def test_a_long_added_history_is_improved_on():
    optimizer = pt.Optimizer(CUBE, direction=TWO)
    for x in np.random.default_rng(0).random((1500, 3)):
        optimizer.add(x, concave(x))
    run(optimizer, concave, 30)
    assert sum(told.id >= 1500 for told in optimizer.pareto_front) >= 15


@pytest.mark.parametrize("seed", range(6))
def test_wild_values_break_nothing(seed):
    rng = np.random.default_rng(seed)
    wild = [0.0, 1.0, -1.0, 1e-300, 1e300, -1e300, 1e20, -1e140, math.nan, 1 + 1e-15]
    space = {"x": pt.Float(0, 1), "n": pt.Int(1, 9), "y": pt.Float(0, 1)} if seed % 2 else CUBE
    optimizer = pt.Optimizer(space, direction=["minimize", "maximize", "minimize"][: 2 + seed % 3 // 2])
    count = len(optimizer.direction)
    for _ in range(50):
        trials = [optimizer.ask() for _ in range(rng.integers(1, 3))]
        if len(trials) > 1:
            optimizer.cancel(trials.pop())
        values = np.where(rng.random(count) < 0.3, rng.choice(wild, count), trials[0].x[:count])
        optimizer.tell(trials[0], values, [rng.choice(wild), -1.0] if seed >= 3 else None)
    assert len({*map(tuple, points(optimizer))}) == 50


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_dominance_agrees_with_moocore_on_ties_and_in_steps(count):
    losses = np.random.default_rng(count).integers(0, 5, (200, count)).astype(float)
    beaten = ((losses[:, None] >= losses).all(axis=2) & (losses[:, None] > losses).any(axis=2)).any(axis=1)
    assert sorted(nondominated(losses)) == np.flatnonzero(~beaten).tolist()
    if count > 1:
        assert moocore.is_nondominated(losses, keep_weakly=True).tolist() == (~beaten).tolist()
    known = nondominated(losses[:100])
    rows = np.append(known, np.arange(100, 200))
    assert sorted(rows[nondominated(losses[rows], len(known))]) == np.flatnonzero(~beaten).tolist()


@pytest.mark.parametrize(("count", "size"), [(2, 12), (2, 300), (3, 20), (5, 20)])
def test_the_hypervolume_improvement_agrees_with_moocore(count, size):
    rng = np.random.default_rng(0)
    known = np.abs(rng.normal(size=(size, count)))
    known /= np.linalg.norm(known, axis=1, keepdims=True)
    reference, point = np.full(count, 1.3), known[0] - (0.15 if size < 100 else 0.02)
    exact = volume([*known, point], 1.3) - volume(known, 1.3)
    shares = [Hypervolume(known, reference, known[0], rng).improvements(point[None])[0] for _ in range(20)]
    assert np.mean(shares) * np.prod(reference - known.min(axis=0)) == pytest.approx(exact, rel=0.1)
    assert Hypervolume(known, reference, known[0], rng).improvements(known[:1] + 0.1)[0] < 0
