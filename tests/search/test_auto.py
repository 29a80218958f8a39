"""What the default method must manage. Comparisons with other optimizers are in benchmarks/."""

import math

import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.spatial import cKDTree

import peano_tell as pt
from peano_tell.gkls import GKLS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run(optimizer, objective, budget):
    for _ in range(budget):
        trial = optimizer.ask()
        optimizer.tell(trial, objective(trial.params if trial.x is None else trial.x))
    return optimizer


def points(optimizer):
    return np.array([told.x for told in optimizer.history])


def test_a_seed_fixes_the_run_and_other_seeds_do_as_well():
    first, again, *others = (run(pt.Optimizer([(-2, 3)] * 2, seed=s), rosen, 150) for s in (0, 0, 1, 2))
    assert first.history == again.history
    for other in others:
        assert len({*map(tuple, points(first))} & {*map(tuple, points(other))}) < 10
    assert max(optimizer.best.value for optimizer in (first, *others)) < 1e-6


@pytest.mark.parametrize("scale", [2.0**-70, 2.0**70])
def test_the_objective_s_unit_changes_no_point(scale):
    plain = run(pt.Optimizer([(-2, 3)] * 3), rosen, 60)
    scaled = run(pt.Optimizer([(-2, 3)] * 3), lambda x: scale * rosen(x), 60)
    assert points(scaled)[:30] == pytest.approx(points(plain)[:30], abs=1e-6)


def test_shifted_values_and_unequal_sides_do_no_harm():
    sides = np.array([1e-6, 1e5])
    optimizer = pt.Optimizer(np.outer(sides, [-2, 3]))
    assert run(optimizer, lambda x: rosen(x / sides) - 1e4, 150).best.value + 1e4 < 1e-6


def test_a_narrow_turned_valley_is_solved():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    weights = np.logspace(0, 4, 5)
    optimizer = run(pt.Optimizer([(-1, 1)] * 5), lambda x: weights @ (turn @ (x - 0.4)) ** 2, 100)
    assert optimizer.best.value < 1e-6


def test_a_minimum_in_a_corner_is_reached_exactly():
    optimizer = run(pt.Optimizer([(-1, 2)] * 4), lambda x: x @ [1, -2, 3, -4], 30)
    assert optimizer.best.x.tolist() == [-1, 2, -1, 2]


@pytest.mark.parametrize("number", range(1, 6))
def test_a_small_global_basin_is_found(number):
    function = GKLS(2, number, distance=0.8, radius=0.15, minima=7)
    optimizer = pt.Optimizer(function.bounds, seed=number)
    while optimizer.best is None or optimizer.best.value > function.minimum + 1e-4:
        assert len(run(optimizer, function, 10).history) <= 700


def test_the_whole_box_is_visited_however_good_one_corner_is():
    optimizer = run(pt.Optimizer([(0, 1)] * 2), lambda x: math.exp(20 * x.sum()), 600)
    assert cKDTree(points(optimizer)).query(np.random.default_rng(0).random((2000, 2)))[0].max() < 0.16
    assert sum(told.nodes_filled for told in optimizer.history) > 1.2 * 600


@pytest.mark.parametrize("seed", range(3))
def test_logs_integers_and_choices_together(seed):
    space = {
        "rate": pt.Float(1e-6, 1, log=True),
        "depth": pt.Int(1, 30),
        "kind": pt.Choice(["best", "b", "c", "d"]),
    }

    def loss(p):
        return (math.log10(p["rate"]) + 2) ** 2 + (p["depth"] - 22) ** 2 / 50 + (p["kind"] != "best")

    best = run(pt.Optimizer(space, seed=seed), loss, 60).best
    assert (best.params["depth"], best.params["kind"]) == (22, "best")
    assert best.value < 1e-4


def test_only_choices():
    space = {f"c{i}": pt.Choice(list("abcd")) for i in range(5)}
    assert run(pt.Optimizer(space), lambda p: sum(v != "a" for v in p.values()), 80).best.value == 0


def test_noise_does_not_shrink_the_search_to_a_speck():
    rng = np.random.default_rng(0)
    optimizer = run(pt.Optimizer([(-1, 1)] * 3), lambda x: np.sum((x - 0.4) ** 2) + rng.normal(0, 0.1), 200)
    assert np.sum((optimizer.best.x - 0.4) ** 2) < 0.15
    assert np.sum(np.linalg.norm(points(optimizer) - optimizer.best.x, axis=1) < 1e-3) < 20


def test_an_optimum_where_two_constraints_meet():
    optimizer = pt.Optimizer([(0, 3), (0, 4)])
    for _ in range(80):
        trial = optimizer.ask()
        x, y = trial.x
        optimizer.tell(trial, -x - y, [1e6 * (x * x + y * y - 5), 1e-6 * (x - 1)])
    assert optimizer.best.value == pytest.approx(-3, abs=1e-5)


def test_constraints_told_with_a_failure_still_guide_the_search():
    optimizer = pt.Optimizer([(-2, 2)] * 3)
    for _ in range(120):
        trial = optimizer.ask()
        outside = trial.x @ trial.x - 1
        optimizer.tell(trial, math.nan if outside > 0 else trial.x.sum(), [outside])
    assert optimizer.best.value == pytest.approx(-math.sqrt(3), abs=1e-3)


def test_an_added_history_is_carried_on():
    earlier = run(pt.Optimizer([(-2, 3)] * 4), rosen, 60)
    optimizer = pt.Optimizer([(-2, 3)] * 4, seed=1)
    for told in earlier.history:
        optimizer.add(told.x, told.value)
    assert run(optimizer, rosen, 40).best.value < earlier.best.value / 2


def test_constraints_told_with_failures_lead_to_the_first_success():
    optimizer = pt.Optimizer([(0, 1)] * 8, max_evals=80)
    while not optimizer.done and optimizer.best is None:
        trial = optimizer.ask()
        excess = trial.x.sum() - 1
        optimizer.tell(trial, math.nan if excess > 0 else 1.0, [excess])
    assert optimizer.best is not None


def test_large_values_are_searched_beside_one_small_value():
    optimizer = pt.Optimizer([(0, 1)] * 2)
    optimizer.add([0, 0], 1.0)
    assert (
        run(optimizer, lambda x: 1e16 * min(x.sum(), 8 * np.sum((x - 0.7) ** 2) - 0.001), 70).best.value
        < -9e12
    )


def test_a_mixture_is_solved_in_40_evaluations():
    half = np.random.default_rng(0).normal(size=(5, 5))
    hessian, goal = half @ half.T + np.eye(5), np.array([0.1, 0.15, 0.2, 0.25, 0.3])
    optimizer = pt.Optimizer([(0, 1)] * 5, parameter_constraints=["x0 + x1 + x2 + x3 + x4 == 1"])
    assert run(optimizer, lambda x: (x - goal) @ hessian @ (x - goal), 40).best.value < 1e-5


@pytest.mark.parametrize(
    ("constraint", "tolerance"),
    [
        ("x0**2 + x1**2 + x2**2 <= 1", 1e-6),
        ("x0**2 + x1**2 + x2**2 == 1", 1e-6),
        (lambda p: math.hypot(*p.values()) - 1, 1e-6),
        (lambda p: math.hypot(*p.values()) <= 1, 1e-3),
    ],
)
def test_a_curved_edge_is_followed(constraint, tolerance):
    optimizer = run(
        pt.Optimizer([(-1, 1)] * 3, parameter_constraints=[constraint]), lambda x: x @ [1, 2, 3], 40
    )
    assert optimizer.best.value == pytest.approx(-math.sqrt(14), abs=tolerance)


def test_the_other_parameters_are_searched_beside_a_fixed_one_that_changes():
    optimizer = pt.Optimizer([(0, 1)] * 3)
    for step in range(40):
        trial = optimizer.ask(fixed={"x0": step / 40})
        assert trial.x[0] == step / 40
        optimizer.tell(trial, (trial.x - [0.5, 0.2, 0.8]) ** 2 @ [0.1, 1, 1])
    assert optimizer.best.value < 0.005


def test_a_shared_parameter_is_learnt_for_every_branch():
    space = {"rate": pt.Float(0, 1), "model": pt.Choice(list("abc"))}
    optimizer = pt.Optimizer(space | {name: pt.Float(0, 1, when={"model": [name]}) for name in "abc"})
    for _ in range(25):
        trial = optimizer.ask(fixed={"model": "a"})
        optimizer.tell(trial, 10 * (trial.params["rate"] - 0.15) ** 2 + trial.params["a"])
    rates = [optimizer.ask(fixed={"model": name}).params["rate"] for name in "bcbc"]
    assert np.median(np.abs(np.array(rates) - 0.15)) < 0.1


def test_a_branch_with_a_poor_centre_is_tuned():
    space = {"model": pt.Choice(["plain", "deep"]), "a": pt.Float(0, 1, when={"model": ["plain"]})}
    space |= {name: pt.Float(0, 1, when={"model": ["deep"]}) for name in "xy"}

    def loss(p):
        return 0.1 + (p["a"] - 0.4) ** 2 if "a" in p else 3 * (p["x"] - 0.9) ** 2 + 3 * (p["y"] - 0.15) ** 2

    assert run(pt.Optimizer(space), loss, 50).best.value < 0.01


def test_an_option_whose_first_trial_fails_is_tried_again():
    optimizer, seen = pt.Optimizer({"kind": pt.Choice(list("abcd")), "x": pt.Float(0, 1)}), set()

    def loss(p):
        first = p["kind"] not in seen
        seen.add(p["kind"])
        return math.nan if first else p["x"]

    assert {told.params["kind"] for told in run(optimizer, loss, 40).history if not told.failed} == set(
        "abcd"
    )


def test_an_option_that_a_long_history_lacks_is_tried():
    optimizer = pt.Optimizer({"kind": pt.Choice(list("abc")), "x": pt.Float(0, 1)})
    for x in np.linspace(0, 1, 200):
        optimizer.add(["a", x], x)
    assert {told.params["kind"] for told in run(optimizer, lambda p: p["x"], 7).history} == set("abc")
