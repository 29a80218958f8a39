"""PeanoGenerator against gest-api's rules."""

import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import peano_tell as pt

gest = pytest.importorskip("gest_api.vocs")
PeanoGenerator = pytest.importorskip("peano_tell_gest").PeanoGenerator


def generator(variables=None, objectives=None, **more):
    variables = {"x": [-1, 2], "y": [0, 5]} if variables is None else variables
    objectives = {"f": "MINIMIZE"} if objectives is None else objectives
    return PeanoGenerator(gest.VOCS(variables=variables, objectives=objectives, **more))


def drive(gen, simulate, batches, size=2):
    results = []
    for _ in range(batches):
        batch = [point | simulate(point) for point in gen.suggest(size)]
        gen.ingest(batch[::-1])
        results += batch
    return results


def bowl(point):
    return {"f": (point["x"] - 1) ** 2 + (point["y"] - 1) ** 2}


def test_it_is_a_generator_that_suggests_exactly_as_many_as_asked():
    from gest_api.generator import Generator

    gen = generator(constants={"mesh": "fine"}, observables=["time"])
    assert isinstance(gen, Generator)
    assert gen.returns_id
    batches = [gen.suggest(), gen.suggest(None), gen.suggest(0), gen.suggest(np.int64(25))]
    assert list(map(len, batches)) == [1, 1, 0, 25]
    points = [point for batch in batches for point in batch]
    assert all(list(point) == ["x", "y", "mesh", "_id"] and point["mesh"] == "fine" for point in points)
    assert len({point["_id"] for point in points}) == len({(p["x"], p["y"]) for p in points}) == 27
    gen.finalize()


@pytest.mark.parametrize("count", [-1, 1.5, "2", 10**9])
def test_a_bad_count(count):
    with pytest.raises(ValueError, match="num_points"):
        generator().suggest(count)


def test_too_few_points_left_is_an_error_that_loses_none():
    gen = generator({"n": {1, 2, 4}, "kind": {"a", "b"}})
    points = gen.suggest(4)
    with pytest.raises(ValueError, match="only 2 are left"):
        gen.suggest(3)
    points += gen.suggest(2)
    assert {(p["n"], p["kind"]) for p in points} == {(n, kind) for n in (1, 2, 4) for kind in "ab"}


@pytest.mark.parametrize(("goal", "sign"), [("MINIMIZE", 1), ("MAXIMIZE", -1)])
def test_both_directions(goal, sign):
    gen = generator(objectives={"f": goal})
    assert gen.best is None
    results = drive(gen, lambda point: {"f": sign * bowl(point)["f"]}, 25)
    assert gen.best == min(results, key=lambda result: sign * result["f"])
    assert abs(gen.best["f"]) < 0.02


@pytest.mark.parametrize(
    ("constraint", "x"), [(["LESS_THAN", 0], 0), (["GREATER_THAN", 1.5], 1.5), (["BOUNDS", -0.5, 0.5], 0.5)]
)
def test_constraints(constraint, x):
    gen = generator(constraints={"c": constraint})
    drive(gen, lambda point: bowl(point) | {"c": point["x"]}, 30)
    assert gen.vocs.constraints["c"].check(gen.best["c"])
    assert gen.best["x"] == pytest.approx(x, abs=0.1)


@pytest.mark.parametrize("c", [0.0, 1.0, math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("constraint", [["LESS_THAN", 1], ["GREATER_THAN", 1], ["BOUNDS", 1, math.inf]])
def test_feasible_means_what_gest_apis_check_says(constraint, c):
    gen = generator(constraints={"c": constraint})
    gen.ingest([{"x": 0, "y": 0, "f": 1.0, "c": c}])
    assert (gen.best is not None) == gen.vocs.constraints["c"].check(c)


def test_results_without_an_id_are_used():
    gen = generator({"n": {10, 20, 30, 40}})
    gen.ingest([{"n": 10, "f": 3}, {"n": np.float64(30), "f": np.float32(1), "_id": math.nan, "note": "old"}])
    assert sorted(point["n"] for point in gen.suggest(2)) == [20, 40]
    assert gen.best["note"] == "old"


@pytest.mark.parametrize("failure", [math.nan, None, -math.inf])
def test_failures(failure):
    gen = generator()
    drive(gen, lambda point: bowl(point) if point["y"] < 2.5 else {"f": failure}, 25)
    assert 0 <= gen.best["f"] < 0.1


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"_id": 99, "f": 1.0}, "_id 99 is unknown"),
        ({"_id": 0, "f": 1.0}, "ingested already"),
        ({"_id": 1}, "has no f"),
        ({"_id": 1, "f": "1.0"}, "f must be one number"),
        ({"_id": 1, "f": np.zeros(2)}, "f must be one number"),
        ({"x": 0.0, "f": 1.0}, "has no kind"),
        ({"x": 7.0, "kind": "a", "f": 1.0}, "x = 7.0 is outside"),
        ({"x": 0.0, "kind": "c", "f": 1.0}, "not one of its values"),
        ({"x": [0.0, 1.0], "kind": "a", "f": 1.0}, "shape"),
    ],
)
def test_one_bad_result_refuses_the_whole_batch(bad, message):
    gen = generator({"x": [-1, 2], "kind": {"a", "b"}})
    good = [point | {"f": 2.0} for point in gen.suggest(2)]
    with pytest.raises(ValueError, match=message):
        gen.ingest([good[0], bad])
    assert gen.best is None
    gen.ingest(good)
    assert gen.best == good[0]


def test_a_result_outside_a_list():
    with pytest.raises(TypeError, match="list of results"):
        generator().ingest({"x": 0, "y": 0, "f": 1})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variables": {"x": [0, 1], "t": "CONTEXTUAL"}}, "Variable t: Contextual"),
        ({"variables": {"t": gest.ContextualVariable(domain=[0, 1])}}, "Variable t: Contextual"),
        ({"variables": {"x": [0, math.inf]}}, "Variable x: .* finite"),
        ({"variables": {"x": gest.BaseVariable()}}, "Give a range or a set"),
        ({"variables": {"x": gest.ContinuousVariable(domain=[0, 1], dtype=(10**4, 10**4))}}, "at most"),
        ({"variables": {}}, "empty"),
        ({"variables": {"_id": [0, 1]}}, "_id"),
        ({"objectives": {}}, "no objective"),
        ({"objectives": {"f": "MINIMIZE", "g": "EXPLORE"}}, "objective g must be"),
        ({"objectives": {"f": "EXPLORE"}}, "MINIMIZE"),
        ({"constraints": {"c": gest.BaseConstraint()}}, "LESS_THAN"),
    ],
)
def test_a_vocs_that_cannot_be_searched(settings, message):
    with pytest.raises(ValueError, match=message):
        generator(**settings)


def test_integer_and_array_dtypes():
    whole = gest.ContinuousVariable(domain=[0.5, 9], dtype=int)
    gen = generator({"n": whole, "v": gest.ContinuousVariable(domain=[-1, 1], dtype=(float, (2, 1)))})
    gen.ingest([{"n": 9, "v": [[0.0], [1.0]], "f": 99.0}])
    results = drive(gen, lambda point: {"f": point["n"] + np.sum((point["v"] - [[0.5], [-0.5]]) ** 2)}, 30)
    assert all(type(result["n"]) is int and result["v"].shape == (2, 1) for result in results)
    assert gen.best["n"] == 1
    assert gen.best["v"].ravel() == pytest.approx([0.5, -0.5], abs=0.2)


def test_a_pickled_generator_goes_on_as_the_original_does():
    gen = generator()
    drive(gen, bowl, 5)
    assert drive(pickle.loads(pickle.dumps(gen)), bowl, 5) == drive(gen, bowl, 5)


def stored(name):
    run = pickle.loads((Path(__file__).parents[2] / f"data/gest_generator_{name}.pickle").read_bytes())
    return pickle.loads(pickle.dumps(run["generator"])), run["pending"]


@pytest.mark.parametrize("name", ["v1_first", "v1", "v2"])
def test_a_pickle_of_each_release_opens(name):
    # Of eight values of n, three were ingested and one is pending.
    gen, (pending,) = stored(name)
    assert [(result["n"], result.get("note")) for result in gen.pareto_front] == [(1, "first"), (2, None)]
    assert {point["n"] for point in gen.suggest(4)} == {0, 4, 5, 6, 7} - {pending["n"]}
    gen.ingest([pending | {"f": 9.0, "g": 0.0}])
    assert gen.pareto_front == [pending | {"f": 9.0, "g": 0.0}]


@pytest.mark.parametrize("name", ["v1_first", "v1"])
def test_a_pickle_of_version_1_keeps_its_settings(name):
    gen, _ = stored(name)
    assert gen.best["note"] == "first"
    gen.data = None
    same = PeanoGenerator(gen.vocs, method=pt.GAP2(r=1.5), seed=3)
    assert gen._optimizer.__getstate__() == same._optimizer.__getstate__()


def test_a_later_pickle_is_refused():
    with pytest.raises(ValueError, match="Upgrade"):
        generator().__setstate__({"version": 3})


MIXED = {"g": "MAXIMIZE", "f": "MINIMIZE"}


def test_several_objectives_give_the_run_and_the_front_of_the_bare_optimizer():
    gen = generator(objectives=MIXED, constraints={"c": ["BOUNDS", -math.inf, 1.5]})
    results = drive(gen, lambda point: bowl(point) | {"g": point["x"], "c": point["x"]}, 20, size=1)
    optimizer = pt.Optimizer({"x": (-1, 2), "y": (0, 5)}, direction=["maximize", "minimize"])
    for result in results:
        trial = optimizer.ask()
        assert trial.params.items() <= result.items()
        optimizer.tell(trial, [result["g"], result["f"]], [result["c"] - 1.5])
    assert gen.pareto_front == [results[told.id] for told in optimizer.pareto_front] != []
    with pytest.raises(ValueError, match=r"one objective.*pareto_front"):
        _ = gen.best


def test_an_objective_may_be_missing_only_if_another_has_failed():
    gen = generator(objectives=MIXED)
    first, second = gen.suggest(2)
    with pytest.raises(ValueError, match="has no g"):
        gen.ingest([first | {"f": 1.0, "g": 1.0}, second | {"f": 1.0}])
    gen.ingest([first | {"f": None}, second | {"f": 0.0, "g": math.inf}])
    assert [told.failed for told in gen._optimizer.history] == [True, True]
    assert gen.pareto_front == []


@pytest.mark.parametrize("method", ["gap1", "gap2", "mga"])
def test_the_papers_methods_refuse_several_objectives(method):
    with pytest.raises(ValueError, match=r'one objective.*"auto"'):
        PeanoGenerator(gest.VOCS(variables={"x": [0, 1]}, objectives=MIXED), method=method)


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )


def test_the_order_of_a_set_does_not_change_the_points():
    code = (
        "from gest_api.vocs import VOCS; from peano_tell_gest import PeanoGenerator;"
        "vocs = VOCS(variables={'s': set('abcdefgh')}, objectives={'f': 'MINIMIZE'});"
        "print(PeanoGenerator(vocs).suggest(8))"
    )
    first, second = (python(code, PYTHONHASHSEED=seed).stdout for seed in "12")
    assert first.count("_id") == 8
    assert first == second


def test_without_gest_api_the_error_names_the_extra():
    result = python("import sys; sys.modules['gest_api'] = None; import peano_tell_gest")
    assert "peano-tell[gest]" in result.stderr
