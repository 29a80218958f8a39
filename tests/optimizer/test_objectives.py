"""The optimizer's interface for several objectives."""

import dataclasses
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peano_tell as pt

DATA = Path(__file__).parents[1] / "data"
BOX = [(0, 1)] * 2
MIXED = ["minimize", "maximize"]


def with_history():
    optimizer = pt.Optimizer(BOX, direction=MIXED, parameter_constraints=["x1 <= 0.9"])
    optimizer.add([0.0, 0], [3, 5], [0])
    optimizer.add([0.1, 0], [1, 2], [0])
    optimizer.add([0.2, 0], [3, 4], [0])  # dominated
    optimizer.add([0.3, 0], [0, 9], [1])  # infeasible
    optimizer.add([0.4, 0], [-1, math.inf], [0])  # failed
    optimizer.add([0.5, 1], [0, 9], [0])  # forbidden
    optimizer.add([0.6, 0], [1, 2], [0])  # a tie
    optimizer.add([0.7, 0], math.nan)
    return optimizer


def test_the_front_holds_the_feasible_evaluations_that_none_dominates():
    optimizer = with_history()
    assert [told.id for told in optimizer.pareto_front] == [1, 6, 0]
    optimizer.pareto_front.clear()
    optimizer.add([0.8, 0], [2, 5], [0])
    assert [told.values for told in optimizer.pareto_front] == [(1, 2), (1, 2), (2, 5)]
    assert optimizer.direction == MIXED and "3 on the Pareto front" in repr(optimizer)


def test_one_bad_value_fails_an_evaluation_and_the_others_are_kept():
    partly, wholly = (told for told in with_history().history if told.failed)
    assert partly.values == (-1, math.inf) and np.isnan(wholly.values).tolist() == [True, True]


def test_one_objective_has_values_and_a_front_too():
    optimizer = pt.Optimizer(BOX, direction=["maximize"])
    for x, value in enumerate([1, 3, 2, 3]):
        optimizer.add([x / 4, 0], [value])
    assert optimizer.direction == "maximize" and optimizer.best.values == (optimizer.best.value,) == (3,)
    assert [told.id for told in optimizer.pareto_front] == [1, 3]


@pytest.mark.parametrize(
    "values",
    [(1, 2), np.array([1, 2]), np.array([[1.0, 2.0]]), pd.Series([1, 2]), [np.float32(1), np.array(2)]],
)
def test_values_come_in_any_sequence(values):
    optimizer = pt.Optimizer(BOX, direction=MIXED)
    assert optimizer.tell(optimizer.ask(), values).values == (1.0, 2.0)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda o, t: o.tell(t, 1.0), "Tell 2 values"),
        (lambda o, t: o.tell(t, []), "Tell 2 values"),
        (lambda o, t: o.tell(t, [1, 2, 3]), "Tell 2 values"),
        (lambda o, t: o.tell(t, [math.nan] * 3), "Tell 2 values"),
        (lambda o, t: o.tell(t, 1.0, 2.0), "Tell 2 values"),
        (lambda o, t: o.tell(t, [[1, 2], [3, 4]]), "one evaluation at a time"),
        (lambda o, t: o.tell(t, {1.0, 2.0}), "in the objectives' order"),
        (lambda o, t: o.tell(t, {"a": 1.0, "b": 2.0}), "in the objectives' order"),
        (lambda o, t: o.tell(t, [1, "2"]), "real number"),
        (lambda o, t: o.tell(t, [1, None]), "Tell NaN"),
        (lambda o, t: o.add([0.9, 0], [1.0]), "Tell 2 values"),
        (lambda o, t: o.best, "pareto_front"),
        (lambda o, t: o.recommend(), "pareto_front"),
        (lambda o, t: o.lower_bound(1.0), "search of its own"),
        (lambda o, t: o.history[0].value, "Use `values`"),
    ],
)
def test_a_wrong_call_says_what_to_do_and_changes_nothing(call, remedy):
    optimizer = with_history()
    trial = optimizer.ask()
    before = pickle.dumps(optimizer)
    with pytest.raises((TypeError, ValueError), match=remedy):
        call(optimizer, trial)
    assert pickle.dumps(optimizer) == before


@pytest.mark.parametrize("method", ["mga", "gap1", pt.GAP2(r=3)])
def test_the_paper_s_methods_refuse(method):
    with pytest.raises(ValueError, match=r'one objective.*"auto"'):
        pt.Optimizer(BOX, method, direction=MIXED)


@pytest.mark.parametrize("direction", [[], ["minimize", None], {"minimize", "maximize"}, ["minimize"] * 33])
def test_wrong_directions_are_refused(direction):
    with pytest.raises(ValueError, match="objective"):
        pt.Optimizer(BOX, direction=direction)


def test_tables_have_a_column_for_each_objective():
    optimizer = with_history()
    frame = optimizer.to_dataframe()
    assert frame.loc[0, ["value_1", "value_2"]].tolist() == [3, 5]
    assert frame.index[frame.pareto_optimal].tolist() == [0, 1, 6]
    assert dataclasses.asdict(optimizer.history[0])["values"] == (3, 5)


@pytest.mark.parametrize(
    "load",
    [
        lambda: pt.Optimizer.load(DATA / "optimizer-v3.json"),
        lambda: pickle.loads((DATA / "optimizer-v3.pickle").read_bytes()),
    ],
)
def test_version_3_opens_whole(load):
    optimizer = load()
    assert optimizer.history == with_history().history and optimizer.direction == MIXED
    assert [told.id for told in optimizer.pareto_front] == [1, 6, 0]
    optimizer.tell(optimizer.pending[0], [0, 0], [0])
    assert optimizer.ask().id == 9
