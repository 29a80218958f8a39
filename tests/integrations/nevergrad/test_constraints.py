"""Cheap constraints, `constraint_violation`, and losses that are not finite."""

import math

import numpy as np
import pytest

ng = pytest.importorskip("nevergrad")
pytestmark = pytest.mark.filterwarnings("ignore:Lambda as constraint", "ignore:Clipping very high")


def box():
    return ng.p.Array(shape=(2,), lower=-2, upper=2)


def sphere(x):
    return float(np.sum(x**2))


@pytest.mark.parametrize("constraint", [lambda x: x[0] + x[1] - 1, lambda x: bool(x[0] + x[1] >= 1)])
def test_a_cheap_constraint_is_never_broken(constraint, name, make, drive):
    parametrization = box()
    parametrization.register_cheap_constraint(constraint)
    optimizer = make(parametrization, 60, name)
    values = drive(optimizer, sphere, 60)
    assert min(sum(value) for value in values) >= 1
    assert len({tuple(value) for value in values}) == optimizer.num_ask == 60
    modelled = name == "PeanoTell" and isinstance(constraint(values[0]), float)
    assert optimizer.recommend().loss < (0.51 if modelled else 1.0)  # the least is 0.5


def test_a_cheap_constraint_on_a_part(make, drive):
    part = ng.p.Scalar(lower=0, upper=1)
    part.register_cheap_constraint(lambda x: x - 0.7)
    values = drive(make(ng.p.Dict(x=part)), lambda value: value["x"], 30)
    assert 0.7 <= min(value["x"] for value in values) < 0.72


def test_an_allowed_region_outside_the_first_window(make, drive):
    centre = np.array([9.0, 9.0])
    parametrization = ng.p.Array(shape=(2,))
    parametrization.register_cheap_constraint(lambda x: 0.5 - float(np.linalg.norm(x - centre)))
    optimizer = make(parametrization, 30)
    values = drive(optimizer, lambda x: sphere(x - centre), 30)
    assert all(np.linalg.norm(value - centre) <= 0.5 for value in values)
    assert len({tuple(value) for value in values}) == 30
    assert optimizer.recommend().loss < sphere(values[0] - centre) / 2


def test_a_constraint_that_nothing_keeps_costs_no_evaluation(make):
    parametrization = ng.p.TransitionChoice(5)
    parametrization.register_cheap_constraint(lambda x: False)
    with pytest.raises(ValueError, match=r"No point .* cheap_constraints"):
        make(parametrization, 2).minimize(pytest.fail)


@pytest.mark.parametrize(
    ("size", "high", "constraint"),
    [(5, 100, lambda x: bool(x.sum() == 100)), (7, 8000, lambda x: float(np.diff(x).min() - 100))],
    ids=["percentages", "rising"],
)
def test_a_tiny_share_of_many_integers(size, high, constraint, make):
    parametrization = ng.p.Array(init=[20] * size, lower=0, upper=high).set_integer_casting()
    parametrization.register_cheap_constraint(constraint)
    seen = []
    make(parametrization, 15).minimize(lambda x: seen.append(x) or sphere(x - np.arange(size) * 10))
    assert len({tuple(x) for x in seen}) == 15
    assert all(parametrization.spawn_child(new_value=x).satisfies_constraints() for x in seen)


def test_a_constraint_on_one_option_hides_no_other(make):
    part = ng.p.TransitionChoice(6)
    part.register_cheap_constraint(lambda n: n < 2)  # which its initial value breaks
    seen = []
    make(ng.p.Choice(["off", part]), 10).minimize(lambda value: seen.append(value) or 0.0)
    assert sorted(map(str, seen)) == ["0", "1", "off"]


def test_a_forbidden_stretch_hides_nothing_beyond_the_window(make):
    parametrization = ng.p.Scalar()
    parametrization.register_cheap_constraint(lambda x: abs(x) < 1 or x > 5)
    assert make(parametrization, 30).minimize(lambda x: (x - 10) ** 2).value > 5


def test_a_constraint_that_is_registered_on_the_way(make, drive):
    optimizer = make(box())
    drive(optimizer, sphere, 8)
    optimizer.parametrization.register_cheap_constraint(lambda x: x[0] - 1.9)
    assert optimizer.recommend().value[0] >= 1.9
    assert min(value[0] for value in drive(optimizer, sphere, 8)) >= 1.9


def test_the_window_follows_the_least_violation(make):
    best = make(2, 60).minimize(sphere, constraint_violation=[lambda x: 30 - x[0]])
    assert best.value[0] >= 30


def test_neither_a_forbidden_nor_a_failed_point_is_recommended(make, drive):
    parametrization = box()
    parametrization.register_cheap_constraint(lambda x: x[0] - 1)
    optimizer = make(parametrization)
    assert optimizer.recommend().value[0] >= 1
    failed = [value.tolist() for value in drive(optimizer, lambda x: math.nan, 3)]
    best = optimizer.recommend()
    assert best.loss is None and best.value[0] >= 1 and best.value.tolist() not in failed


def test_only_the_allowed_points_of_a_discrete_space_are_evaluated(make):
    parametrization = ng.p.Array(shape=(2,), lower=0, upper=5).set_integer_casting()
    parametrization.register_cheap_constraint(lambda x: bool(x[0] == x[1]))
    seen = []
    make(parametrization, 30).minimize(lambda x: seen.append(x.tolist()) or sphere(x))
    assert sorted(seen) == [[k, k] for k in range(6)]


def test_a_constraint_as_a_layer(make, drive):
    constraint = ng.ops.constraints.Constraint(lambda x: 1 - x[0], optimizer="OnePlusOne", budget=40)
    optimizer = make(constraint(box()))
    values = drive(optimizer, lambda x: sphere(x - [1.5, 1]), 30)
    assert min(value[0] for value in values) >= 1
    assert optimizer.recommend().loss < 0.2  # the layer repairs at random, which the search meets as noise


def test_a_tabu_list(make, drive):
    parametrization = box()
    parametrization.specify_tabu_length(5)
    assert min(map(sphere, np.array(drive(make(parametrization, 30), lambda x: sphere(x - 1), 30)) - 1)) < 0.1


def test_constraint_violation_in_minimize(name, make):
    best = make(box(), 80, name).minimize(sphere, constraint_violation=[lambda x: 1 - x[0] - x[1]])
    assert sum(best.value) >= 1
    assert best.loss < (0.52 if name == "PeanoTell" else 1.0)


def test_the_penalty_never_reaches_the_search(make):
    def run(budget, style):
        optimizer, values = make(box(), budget), []
        for _ in range(30):
            candidate = optimizer.ask()
            optimizer.tell(candidate, sphere(candidate.value), [1 - sum(candidate.value)], style)
            values.append(candidate.value.tolist())
        return values

    assert run(30, None) == run(30, [0, 1e-9, 1, 1, 0, 1])


@pytest.mark.parametrize("budget", [None, 10])
@pytest.mark.parametrize("deterministic", [True, False])
def test_recommend_is_feasible_once_a_feasible_point_is_told(budget, deterministic, make):
    parametrization = box()
    parametrization.function.deterministic = deterministic
    parametrization.register_cheap_constraint(lambda x: x[1] + 1.0)
    optimizer = make(parametrization, budget)

    def tell(value, loss, violation):
        optimizer.tell(parametrization.spawn_child(new_value=value), loss, violation)
        return optimizer.recommend().value.tolist()

    assert tell([1, 0], -100.0, [3.0, -1.0]) == [1, 0]
    assert tell([1, 1], -50.0, 1e-9) == [1, 1]  # the least violation so far
    assert tell([2, 2], 1e9, None) == [2, 2]
    assert tell([0, -2], -1e9, [0.0, 0.0]) == [2, 2]  # breaks the cheap constraint
    assert tell([0, 1], -1e9, [math.nan, 0.0]) == [2, 2]
    assert tell([0, 2], 5.0, np.array([-1.0, 0.0])) == [0, 2]
    assert optimizer.ask().satisfies_constraints()


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_failures_over_half_the_box(bad, name, make):
    best = make(box(), 60, name).minimize(lambda x: bad if x[0] <= 0 else sphere(x - 1))
    assert best.loss < 0.3


def test_minus_infinity_is_a_failure(make, drive):
    optimizer = make(box())
    drive(optimizer, lambda x: sphere(x - 1) if x.any() else -math.inf, 40)
    assert 0 <= optimizer.recommend().loss < 0.05


def test_losses_above_nevergrads_clipping_still_guide_the_search(make):
    best = make(box(), 40).minimize(lambda x: 1e25 * (1 + sphere(x - 1)))
    assert best.value == pytest.approx([1, 1], abs=0.2)
