import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds

import peano_tell as pt
from peano_tell._space import Space

PARAMETERS = [
    pt.Float(-3, 7),
    pt.Float(1e-300, 1e300, log=True),
    pt.Float(1e9, 1e9 + 1),
    pt.Float(1, math.nextafter(1, 2), log=True),
    pt.Float(0.1, 0.95, step=0.1),
    pt.Int(-4, 9, step=3),
    pt.Int(1, 1000, log=True),
    pt.Int(-(2**63), 2**63),
    pt.Int(2**60, 2**60 + 5, log=True),
]


@pytest.mark.parametrize("parameter", PARAMETERS, ids=repr)
@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(unit=st.floats(0, 1))
def test_every_unit_gives_an_allowed_value(parameter, unit):
    space = Space({"p": parameter})
    point = space.point_at([unit])
    assert parameter.low <= point[0] <= parameter.high
    assert type(point[0]) is type(parameter.low)
    assert space.point_of(point) == point
    assert space.snap(np.array([[unit]]))[0] == pytest.approx(space.unit_of(point), abs=1e-6)


def all_asked(space):
    optimizer = pt.Optimizer(space)
    while not optimizer.done:
        optimizer.tell(optimizer.ask(), 1.0)
    return [told.params["p"] for told in optimizer.history]


@pytest.mark.parametrize(
    ("parameter", "values"),
    [
        (pt.Float(0, 0.35, step=0.1), [0, 0.1, 0.2, 0.3]),
        (pt.Float(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, pytest.approx(1)]),
        (pt.Int(1, 8, step=3), [1, 4, 7]),
        (pt.Int(1, 40, log=True), list(range(1, 41))),
        (pt.Float(2.5, 2.5), [2.5]),
        (pt.Float(-5e-324, 5e-324), [-5e-324, 0, 5e-324]),
    ],
)
def test_a_finite_axis_gives_each_value_once(parameter, values):
    assert sorted(all_asked({"p": parameter})) == values


def test_options_that_python_finds_equal_stay_apart():
    options = [1, 1.0, True, "1", None, (1,), [1], {"a": 1}]
    assert sorted(map(repr, all_asked({"p": pt.Choice(options)}))) == sorted(map(repr, options))


def test_a_log_scale_puts_the_geometric_mean_in_the_middle():
    assert Space([pt.Float(1e-4, 1, log=True)]).point_at([0.5])[0] == pytest.approx(1e-2)


@pytest.mark.parametrize(
    "bounds",
    [
        [(-1, 1), (0, 5)],
        np.array([[-1, 1], [0, 5]]),
        Bounds([-1, 0], [1, 5]),
        zip([-1, 0], [1, 5], strict=True),
    ],
)
def test_each_form_of_bounds_gives_the_same_space(bounds):
    assert pt.Optimizer(bounds).space == {"x0": pt.Float(-1, 1), "x1": pt.Float(0, 5)}


def test_an_axis_with_equal_ends_costs_nothing():
    plain, padded = pt.Optimizer([(0, 1)] * 2), pt.Optimizer([(0, 1), (3, 3), (0, 1)])
    for _ in range(20):
        trial, wider = plain.ask(), padded.ask()
        assert wider.x.tolist() == [trial.x[0], 3, trial.x[1]]
        plain.tell(trial, trial.x @ trial.x)
        padded.tell(wider, trial.x @ trial.x)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pt.Optimizer([(0, 1), (2, 1)]), "x1.*reversed"),
        (lambda: pt.Optimizer([(0, math.inf)]), "x0.*finite"),
        (lambda: pt.Optimizer([(math.nan, 1)]), "x0.*finite"),
        (lambda: pt.Optimizer([(None, 1)]), "x0.*finite"),
        (lambda: pt.Optimizer(Bounds([0, 0])), "finite"),
        (lambda: pt.Optimizer([(-1e308, 1e308)]), "overflows"),
        (lambda: pt.Optimizer([(0, 1, 2)]), "pair"),
        (lambda: pt.Optimizer((0, 1)), "pair"),
        (lambda: pt.Optimizer({"kernel": ["rbf", "poly"]}), "kernel.*Choice"),
        (lambda: pt.Optimizer({1: (0, 1)}), "name"),
        (lambda: pt.Optimizer([]), "empty"),
        (lambda: pt.Optimizer("ab"), "pairs or a dict"),
        (lambda: pt.Optimizer([(0, 1)] * 1001), "at most 1,000"),
        (lambda: pt.Float(0, 1, log=True), "above zero"),
        (lambda: pt.Float(-1, 1, log=True), "above zero"),
        (lambda: pt.Float(1, 2, log=True, step=0.1), "both"),
        (lambda: pt.Float(0, 1, step=0), "above zero"),
        (lambda: pt.Float(0, 1, step=1e-20), "finer"),
        (lambda: pt.Float(0, 1, log="no"), "True or False"),
        (lambda: pt.Int(0.5, 3), "whole"),
        (lambda: pt.Int(0, 9, log=True), "above zero"),
        (lambda: pt.Choice([]), "at least one"),
        (lambda: pt.Choice("abc"), "list of options"),
        (lambda: pt.Choice({"a", "b"}), "list of options"),
        (lambda: pt.Choice(["a", "a"]), "twice"),
        (lambda: pt.Choice(range(10**12)), "at most"),
    ],
)
def test_a_bad_space_says_why(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
