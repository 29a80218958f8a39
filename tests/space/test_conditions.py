import itertools
import pickle
import random

import numpy as np
import pytest

import peano_tell as pt
from peano_tell._space import Space

METHODS = ["auto", "gap1", "gap2", "mga"]
TREE = {
    "degree": pt.Int(2, 4, when={"kernel": ["poly"]}),  # before its parent, which is allowed
    "model": pt.Choice(["svm", "tree", None]),
    "kernel": pt.Choice(["rbf", "poly"], when={"model": ["svm"]}),
    "depth": pt.Int(1, 5, when={"model": "tree"}),
    "scale": pt.Choice([False, True]),
}


def exhaust(optimizer):
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, len(str(trial.params)))
    return [told.params for told in optimizer.history]


@pytest.mark.parametrize("method", METHODS)
def test_a_finite_tree_is_evaluated_once(method):
    optimizer = pt.Optimizer(TREE, method)
    points = exhaust(optimizer)
    assert len(points) == len(set(map(str, points))) == (1 + 3 + 5 + 1) * 2
    assert "all 20" in optimizer.stop_reason
    for params in points:
        assert ("kernel" in params) == (params["model"] == "svm")
        assert ("degree" in params) == (params.get("kernel") == "poly")
        assert ("depth" in params) == (params["model"] == "tree")


@pytest.mark.parametrize("seed", range(30))
def test_the_count_and_the_cycle_agree_with_a_listing(seed):
    rng, parameters = random.Random(seed), {}
    for name in "abcdef":
        clauses = [
            {parent: rng.sample(range(3), rng.randint(1, 2)) for parent in rng.sample(list(parameters), size)}
            for size in rng.choices([1, 1, 2], k=rng.randint(0, 2))
            if size <= len(parameters)
        ]
        parameters[name] = pt.Int(0, 2, when=clauses or None)
    listed = set()
    for values in itertools.product(range(3), repeat=6):
        params = {}
        for name, value in zip(parameters, values, strict=True):
            clauses = parameters[name].when or [{}]
            if any(all(params.get(p) in allowed for p, allowed in each.items()) for each in clauses):
                params[name] = value
        listed.add(tuple(params.get(name) for name in parameters))
    space = Space(parameters)
    assert space.size == len(listed)
    assert sorted(space.cycle(space.point_at([0.5] * 6), {}), key=str) == sorted(listed, key=str)


def test_many_switches_and_layers_are_counted():
    switches = {f"on{i}": pt.Choice([0, 1]) for i in range(200)}
    children = {f"x{i}": pt.Int(1, 2, when={f"on{i}": [1]}) for i in range(200)}
    assert Space(switches | children).size == 3**200
    layers = {f"w{i}": pt.Int(1, 2, when={"n": range(i + 1, 41)}) for i in range(40)}
    assert Space({"n": pt.Int(1, 40)} | layers).size == 2**41 - 2


def test_inactive_values_make_no_other_point():
    optimizer = pt.Optimizer({"on": pt.Int(0, 1), "x": pt.Int(0, 1, when={"on": [1]})})
    first, second = optimizer.add({"on": 0, "x": 1}, 1.0), optimizer.add([0, np.nan], 1.0)
    assert first.params == second.params == {"on": 0} and np.isnan(first.x[1])
    assert len(exhaust(optimizer)) == 4
    with pytest.raises(ValueError, match=r"\['x'\].*active"):
        optimizer.add({"on": 1}, 0.0)


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"a": pt.Int(0, 1, when={"b": [1]})}, "'b', which is not in the space"),
        ({"a": pt.Int(0, 1, when={"b": [1]}), "b": pt.Float(0, 1)}, "continuous"),
        ({"a": pt.Int(0, 1, when={"b": ["z"]}), "b": pt.Choice(["x", "y"])}, "a can never hold.*'z'"),
        ({"a": pt.Int(0, 1, when={"b": [1]}), "b": pt.Int(0, 1, when={"a": [1]})}, "cycle"),
        ({"a": pt.Int(0, 1, when={"a": [1]})}, "cycle"),
    ],
)
def test_a_bad_condition_is_named(space, message):
    with pytest.raises(ValueError, match=message):
        pt.Optimizer(space)


@pytest.mark.parametrize("when", ["model", {"model": []}, [], [{}], {1: [2]}])
def test_a_malformed_condition_is_refused(when):
    with pytest.raises((TypeError, ValueError), match="when must"):
        pt.Float(0, 1, when=when)


def test_a_tree_is_saved_and_stored(tmp_path):
    space = TREE | {
        "shape": pt.Choice([(1, 2), (3,)]),
        "x": pt.Float(0, 1, when=[{"shape": [(3,)]}, {"depth": 2}]),
    }
    optimizer, study = (
        pt.Optimizer(space, max_evals=12),
        pt.Study.create(tmp_path / "s.db", space, max_evals=12),
    )
    assert exhaust(optimizer) == exhaust(study)
    optimizer.max_evals = None
    optimizer.save(tmp_path / "run.json")
    copies = [pt.Optimizer.load(tmp_path / "run.json"), pickle.loads(pickle.dumps(optimizer))]
    following = optimizer.ask()
    for copy in copies:
        assert (copy.space, copy.history, copy.ask()) == (space, optimizer.history, following)
    assert pt.Study(tmp_path / "s.db").space == space


def test_a_tree_has_no_lipschitz_bound():
    with pytest.raises(ValueError, match="conditional"):
        pt.Optimizer({"on": pt.Int(0, 1), "x": pt.Float(0, 1, when={"on": [1]})}).lower_bound(1)


@pytest.mark.parametrize("method", METHODS)
def test_fixed_values_are_kept_until_their_points_run_out(method):
    optimizer = pt.Optimizer(TREE, method)
    for _ in range(8):
        trial = optimizer.ask(fixed={"model": "svm", "depth": 3})
        assert trial.params["model"] == "svm" and "depth" not in trial.params
        optimizer.tell(trial, 1.0)
    with pytest.raises(pt.SearchFinished):
        optimizer.ask(fixed={"model": "svm"})
    assert len(set(map(str, exhaust(optimizer)))) == 20
