"""Every kind of parameter: its range is kept, its initial value is first, and no value is repeated."""

import itertools
import math

import numpy as np
import pytest

ng = pytest.importorskip("nevergrad")
p = ng.p
pytestmark = pytest.mark.filterwarnings("ignore:Bounds are")


def bounded(method):
    return p.Array(init=[0.5, 2.5]).set_bounds(-1, 3, method=method)


# A maker, the range of its values, and a target inside it.
NUMBERS = {
    "scalar": (lambda: p.Scalar(init=0.25, lower=-1, upper=3), -1, 3, 2.2),
    "log": (lambda: p.Log(init=0.3, lower=1e-6, upper=10), 1e-6, 10, 2e-5),
    "old log": (lambda: p.Scalar(init=1.0).set_mutation(exponent=2).set_bounds(1e-4, 8), 1e-4, 8, 1e-3),
    "log bounded later": (lambda: p.Log(init=1.0, lower=1e-4).set_bounds(upper=8), 1e-4, 8, 1e-3),
    "falling log": (lambda: 0.5 ** p.Scalar(init=1.0, lower=0, upper=10), 2**-10, 1, 0.01),
    "matrix": (lambda: p.Array(init=[[0.0, 1.0], [2.0, 0.5]], lower=-1, upper=3), -1, 3, 2.2),
    "cube": (lambda: p.Array(shape=(2, 1, 2), lower=-1, upper=3), -1, 3, 2.2),
    "bounds by column": (lambda: p.Array(shape=(2, 2), lower=[0, 1], upper=[2, 9]), [0, 1], [2, 9], 1.5),
    **{
        method: (lambda method=method: bounded(method), -1, 3, 2.2)
        for method in ["bouncing", "clipping", "arctan", "tanh", "gaussian", "constraint"]
    },
    "sum and product": (lambda: -2 * p.Scalar(init=0.25, lower=0, upper=3) + 1, -5, 1, -4.0),
    "square": (lambda: p.Scalar(init=1.5, lower=1, upper=3) ** 2, 1, 9, 7.0),
    "inverse": (lambda: 1 / p.Scalar(init=1.5, lower=1, upper=5), 0.2, 1, 0.3),
    "modulo": (lambda: p.Scalar(init=1.0) % 3, 0, 3, 2.2),
    "bounded modulo": (lambda: p.Scalar(init=1.0, lower=0.5, upper=2.5) % 3, 0.5, 2.5, 2.2),
    "angles": (lambda: p.Angles(init=[10.0, 20.0], deg=True), -180, 180, 150.0),
    "integer": (lambda: p.Scalar(init=3, lower=1, upper=900).set_integer_casting(), 1, 900, 700),
    "log integer": (lambda: p.Log(init=50, lower=1, upper=1e5).set_integer_casting(), 1, 1e5, 7),
    "integers": (lambda: p.Array(shape=(2, 1), lower=0.4, upper=30.6).set_integer_casting(), 1, 30, 22),
    "random rounding": (lambda: ng.ops.Int(deterministic=False)(p.Scalar(4, lower=0, upper=200)), 0, 200, 99),
    "open scalar": (lambda: p.Scalar(init=0.3), -math.inf, math.inf, 2.2),
    "open log": (lambda: p.Log(init=0.01), 0, math.inf, 0.05),
    "open integer": (lambda: p.Scalar(init=2).set_integer_casting(), -math.inf, math.inf, 20),
    "half open": (lambda: p.Array(init=[0.5, 1.0], lower=0), 0, math.inf, 2.2),
}


@pytest.mark.parametrize("kind", NUMBERS)
def test_numbers(kind, make, drive):
    maker, low, high, target = NUMBERS[kind]
    optimizer = make(maker())
    values = drive(optimizer, lambda x: float(np.sum(np.arcsinh(x / target - 1) ** 2)), 60)
    assert type(values[0]) is type(maker().value)
    assert values[0] == pytest.approx(maker().value, rel=1e-12)
    assert np.all(np.array(values) >= np.array(low) - 1e-12 * np.abs(low))
    assert np.all(np.array(values) <= np.array(high) + 1e-12 * np.abs(high))
    assert len({repr(np.ravel(value).tolist()) for value in values}) == 60
    assert optimizer.recommend().value == pytest.approx(np.full(np.shape(values[0]), target), rel=0.05)


@pytest.mark.parametrize("integer", [False, True])
def test_a_log_is_searched_on_its_scale(integer, name, make):
    parameter = p.Log(lower=1, upper=1e12)
    optimizer = make(parameter.set_integer_casting() if integer else parameter, name=name)
    assert 5 < sum(optimizer.ask().value < 1e6 for _ in range(30)) < 25


def test_each_bound_of_a_matrix_belongs_to_its_own_entry(name, make):
    low = np.array([[0.0, 10.0, 20.0], [30.0, 40.0, 50.0]])
    optimizer = make(p.Array(shape=(2, 3), lower=low, upper=low + 1), name=name)
    offsets = np.array([optimizer.ask().value - low for _ in range(60)])
    assert np.all((offsets >= 0) & (offsets <= 1))
    assert np.all(np.ptp(offsets, axis=0) > 0.4)


def test_a_centre_off_by_rounding_is_not_evaluated_twice(make, drive):
    values = drive(make(p.Array(init=[0.3, 0.7, 1e-3])), lambda x: float(np.sum((x - 2) ** 2)), 10)
    assert values[0].tolist() == [0.3, 0.7, 1e-3]
    assert min(np.abs(value - values[0]).max() for value in values[1:]) > 1e-6


def nested():
    return p.Instrumentation(
        p.Tuple(p.Scalar(init=0.5, lower=0, upper=4), "fixed"),
        model=p.Dict(
            depth=p.Scalar(init=3, lower=1, upper=9).set_integer_casting(),
            kernel=p.Choice(["rbf", "poly", None]),
            size=p.TransitionChoice([8, 16, 32, 64]),
        ),
        verbose=False,
    )


def nested_loss(pair, model, verbose):
    return (pair[0] - 3) ** 2 + (model["depth"] - 7) ** 2 + (model["kernel"] != "poly") + model["size"] / 8


def test_nested_containers(make):
    best = make(nested(), 120).minimize(nested_loss)
    assert best.args[0] == (pytest.approx(3, abs=0.1), "fixed")
    assert best.kwargs == {"model": {"depth": 7, "kernel": "poly", "size": 8}, "verbose": False}
    assert best.loss == nested_loss(*best.args, **best.kwargs)


def test_the_initial_value_is_first(name, make):
    parametrization = nested()
    initial = (((1.25, "fixed"),), {"model": {"depth": 8, "kernel": None, "size": 64}, "verbose": False})
    parametrization.value = initial
    assert make(parametrization, name=name).ask().value == initial


def branches():
    return p.Choice(
        [p.Dict(a=p.TransitionChoice(3)), p.Dict(b=p.Choice(["x", p.Tuple(p.Choice(2))])), "none"]
    )


DISCRETE = {
    "choice": (lambda: p.Choice(list("abcde")), list("abcde")),
    "repeated choice": (lambda: p.Choice(3, repetitions=2), list(itertools.product(range(3), repeat=2))),
    "transition": (lambda: p.TransitionChoice(list("abcdef")), list("abcdef")),
    "unordered": (
        lambda: p.TransitionChoice(3, repetitions=2, ordered=False),
        list(itertools.product(range(3), repeat=2)),
    ),
    "tuned transitions": (lambda: p.TransitionChoice(4, transitions=p.Array(init=[1, 1])), [0, 1, 2, 3]),
    "one option": (lambda: p.Choice(["only"]), ["only"]),
    "integers": (lambda: p.Scalar(lower=-2, upper=4).set_integer_casting(), list(range(-2, 5))),
    "branches": (branches, [{"a": 0}, {"a": 1}, {"a": 2}, {"b": "x"}, {"b": (0,)}, {"b": (1,)}, "none"]),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["PeanoTell", "PeanoMGA"])
@pytest.mark.parametrize("kind", DISCRETE)
def test_minimize_evaluates_a_discrete_space_once_and_ends(kind, name, make):
    maker, everything = DISCRETE[kind]
    seen = []

    def loss(value):
        seen.append(value)
        return -everything.index(value)

    assert make(maker(), 50, name).minimize(loss).value == everything[-1]
    assert sorted(map(everything.index, seen)) == list(range(len(everything)))


def test_ask_goes_on_with_the_best_point_when_none_is_left(make, drive):
    optimizer = make(p.Choice([3, 1, 2]))
    assert sorted(drive(optimizer, float, 3)) == [1, 2, 3]
    with pytest.warns(ng.errors.InefficientSettingsWarning, match="repeats the best"):
        assert drive(optimizer, float, 2) == [1, 1]


def test_a_noisy_function_gets_its_whole_budget(make):
    parametrization = p.Choice([3, 1, 2])
    parametrization.function.deterministic = False
    optimizer = make(parametrization, 8)
    assert optimizer.minimize(float).value == 1
    assert optimizer.num_tell == 8


def test_the_options_of_a_repeated_choice_count_while_any_place_picks_them(make):
    seen = []
    parametrization = p.Choice(["off", p.TransitionChoice(2)], repetitions=2)
    make(parametrization, 20).minimize(lambda value: seen.append(value) or 0.0)
    assert len(seen) == len(set(seen)) == 1 + 3 * 2


def test_a_branch_is_searched_and_a_constant_option_is_evaluated_once(make, drive):
    optimizer = make(p.Choice(["off", p.Scalar(lower=0, upper=1), p.Array(shape=(2,), lower=2, upper=3)]))
    values = drive(optimizer, lambda x: 5.0 if isinstance(x, str) else float(np.sum((x - 0.3) ** 2)), 60)
    assert len({repr(np.ravel(value).tolist()) for value in values}) == 60
    assert optimizer.recommend().value == pytest.approx(0.3, abs=0.01)


def test_one_object_in_two_places_is_two_parameters(make):
    shared = p.Scalar(lower=0, upper=1)
    optimizer = make(p.Tuple(p.Tuple(shared), p.Tuple(shared)), 50)
    (first,), (second,) = optimizer.minimize(lambda x: (x[0][0] - 0.2) ** 2 + (x[1][0] - 0.9) ** 2).value
    assert (first, second) == pytest.approx((0.2, 0.9), abs=0.05)


def test_too_many_numbers_are_refused_at_once(make):
    with pytest.raises(ValueError, match="at most 1,000"):
        make(1001)


def test_a_parameter_of_an_unknown_kind_is_refused(make):
    class Opaque(p.Parameter):
        def _internal_get_standardized_data(self, reference):
            return np.zeros(2)

    with pytest.raises(TypeError, match="unknown kind"):
        make(Opaque())


def test_a_lucky_first_value_is_repeated_and_not_recommended(make):
    arm, counts = p.TransitionChoice(4), [0] * 4
    arm.function.deterministic = False

    def loss(i):
        counts[i] += 1
        return -1.0 if i == 2 and counts[i] == 1 else 5.0 * (i > 0)

    assert make(arm, 30).minimize(loss).value == 0
    assert 1 < counts[2] <= 15
