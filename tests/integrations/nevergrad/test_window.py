"""Parameters without bounds."""

import math

import numpy as np
import pytest

ng = pytest.importorskip("nevergrad")


def bowl(centre, sigma=1.0):
    return lambda x: float(np.sum(((x - centre) / sigma) ** 2))


@pytest.mark.parametrize(
    ("direction", "start", "sigma"),
    [([1, 1, 1], 0.0, 1.0), ([-0.8, 0.6, 0], 5.0, 1e-4), ([0.3, -1, 0.7], -1e6, 250.0)],
)
def test_a_bowl_40_sigmas_away_is_solved_in_300_evaluations(direction, start, sigma, make):
    centre = start + 40 * sigma * np.array(direction)
    optimizer = make(ng.p.Array(init=np.full(3, start)).set_mutation(sigma=sigma), 300)
    assert optimizer.minimize(bowl(centre, sigma)).loss < 1e-6


def test_every_method_leaves_the_first_window(name, make):
    assert make(2, 150, name).minimize(bowl(np.array([40, -30]))).loss < 10**2


@pytest.mark.parametrize(("target", "expected"), [(70.0, 70.0), (-5.0, 0.0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_bound_is_kept_and_the_other_side_is_open(target, expected, sign, make, drive):
    optimizer = make(ng.p.Scalar(init=sign, **{"lower" if sign > 0 else "upper": 0}))
    values = drive(optimizer, bowl(sign * target), 60)
    assert min(sign * value for value in values) >= 0
    assert optimizer.recommend().value == pytest.approx(sign * expected, abs=0.05)


def test_an_open_log_crosses_many_decades(make):
    best = make(ng.p.Log(init=1.0), 80).minimize(lambda x: (math.log10(x) + 20) ** 2)
    assert best.value == pytest.approx(1e-20, rel=0.1, abs=0)


def test_bounded_and_open_parameters_mix(make):
    space = ng.p.Dict(a=ng.p.Scalar(lower=0, upper=1), n=ng.p.Scalar().set_integer_casting())
    best = make(space, 150).minimize(lambda x: (x["a"] - 2) ** 2 + (x["n"] + 90) ** 2)
    assert best.value == {"a": pytest.approx(1, abs=0.05), "n": -90}


def test_a_good_point_told_far_away_takes_the_window_along(make, drive):
    optimizer, loss = make(2), bowl(np.array([1e6, -1e6]))
    drive(optimizer, loss, 3)
    near = optimizer.parametrization.spawn_child(new_value=[1e6 + 1, -1e6 + 1])
    optimizer.tell(near, loss(near.value))
    drive(optimizer, loss, 40)
    assert optimizer.recommend().loss < 0.1


@pytest.mark.filterwarnings("ignore:Clipping very high")
@pytest.mark.parametrize("plateau", [1.0, math.nan])
def test_the_window_widens_on_a_plateau(plateau, make):
    best = make(ng.p.Scalar(), 100).minimize(lambda x: plateau if x < 8 else 0.0)
    assert best.loss == 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "parameter", [ng.p.Scalar(), ng.p.Log(init=1.0), ng.p.Scalar().set_integer_casting()], ids=repr
)
def test_a_slope_without_end_never_overflows(parameter, make, drive):
    values = drive(make(parameter, name="PeanoGAP2"), lambda x: -math.asinh(x), 250)
    assert 1e9 < max(values) < math.inf
    assert len(set(values)) == len(values)


def test_pending_points_outlive_a_move(name, make):
    optimizer, loss = make(2, name=name, num_workers=6), bowl(np.array([30, 30]))
    waiting, seen = [optimizer.ask() for _ in range(6)], []
    for step in range(90):
        candidate = waiting.pop(step % 6)
        optimizer.tell(candidate, loss(candidate.value))
        seen.append(tuple(candidate.value))
        waiting.append(optimizer.ask())
    assert len(set(seen)) == 90
    assert optimizer.recommend().loss < loss(np.array([15, 15]))
