"""Runs under the real Xopt."""

import importlib.util
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest import mock

import pytest

pd = pytest.importorskip("pandas")
PeanoGenerator = pytest.importorskip("peano_tell_gest").PeanoGenerator
if not importlib.util.find_spec("xopt"):
    pytest.skip("needs Xopt: pip install --no-deps xopt orjson", allow_module_level=True)

if importlib.util.find_spec("torch"):
    import xopt
else:
    # Xopt imports PyTorch, a download of gigabytes, but uses it only for its own generators' models.
    torch = mock.Mock(nn=SimpleNamespace(Module=type("Module", (), {})), dtype=type("dtype", (), {}))
    sys.modules.update({"torch": torch, "torch.nn": torch.nn})
    try:
        import xopt
    finally:
        del sys.modules["torch"], sys.modules["torch.nn"]


def bowl(point):
    return {"f": (point["x"] - 1) ** 2 + (point["y"] - 1) ** 2, "c": point["x"]}


def fragile(point):
    if point["y"] >= 2.5:
        raise RuntimeError("diverged")
    return bowl(point)


def host(function=bowl, kind=xopt.Xopt, variables=None, evaluator=(), objectives=(), **settings):
    vocs = xopt.VOCS(
        variables=variables or {"x": [-1, 2], "y": [0, 5]},
        objectives={"f": "MINIMIZE", **dict(objectives)},
        constraints={"c": ["LESS_THAN", 0.5]},
        constants={"mesh": 3},
    )
    evaluator = xopt.Evaluator(function=function, **dict(evaluator))
    return kind(generator=PeanoGenerator(vocs), evaluator=evaluator, **settings)


def steps(runner, count):
    for _ in range(count):
        runner.step()
    return runner


def least(runner):
    return runner.data.query("c < 0.5")["f"].min()


def test_a_run_with_evaluations_that_raise(tmp_path):
    stop = {"name": "MaxEvaluationsCondition", "max_evaluations": 40}
    runner = host(fragile, strict=False, stopping_condition=stop, data=None)
    runner.run()
    assert 0 < runner.data["xopt_error"].sum() < 20
    assert runner.generator.best["f"] == least(runner) < 0.35  # the least is 0.25
    assert len(runner.generator._optimizer.history) == 40
    runner.dump(str(tmp_path / "xopt.yaml"))
    assert "peano_tell_gest" in repr(runner)


@pytest.mark.parametrize("outputs", [None, {"f": math.nan}])
def test_other_ways_to_fail(outputs):
    runner = steps(host(lambda point: outputs, strict=False), 3)
    assert [told.failed for told in runner.generator._optimizer.history] == [True] * 3


def test_a_misspelt_objective_is_an_error():
    with pytest.raises(ValueError, match="has no f"):
        host(lambda point: {"F": 1.0, "c": 0.0}).step()


def test_the_asynchronous_runner():
    with ThreadPoolExecutor(3) as pool:
        evaluator = {"executor": pool, "max_workers": 3}
        runner = host(fragile, xopt.AsynchronousXopt, evaluator=evaluator, strict=False)
        while runner.n_data < 40:
            runner.step()
    assert not runner.data.duplicated(["x", "y"]).any()
    assert runner.generator.best["f"] == least(runner) < 1


@pytest.mark.parametrize("way", ["constructor", "add_data", "csv"])
def test_earlier_data_is_not_evaluated_again(way, tmp_path):
    grid = {"x": {-1, 0, 1}, "y": {0, 1, 2, 3}}
    earlier = steps(host(fragile, variables=grid, strict=False), 7).data
    if way == "csv":
        earlier.to_csv(tmp_path / "data.csv")
        earlier = pd.read_csv(tmp_path / "data.csv")
    runner = host(fragile, variables=grid, strict=False, data=None if way == "add_data" else earlier)
    if way == "add_data":
        runner.add_data(earlier)
    steps(runner, 5)
    assert len(runner.data.drop_duplicates(["x", "y"])) == 12
    assert runner.generator.best["f"] == 1


def test_an_id_of_an_earlier_run_is_not_taken_for_a_pending_point():
    runner = host()
    (pending,) = runner.generator.suggest(1)
    runner.add_data(runner.evaluator.evaluate_data([{"x": 0.125, "y": 1.0, "_id": pending["_id"]}]))
    runner.evaluate_data([pending])
    told = [each.params for each in runner.generator._optimizer.history]
    assert told == [{"x": 0.125, "y": 1.0}, {"x": pending["x"], "y": pending["y"]}]
    assert not runner.generator._optimizer.pending


def test_earlier_data_from_wider_ranges():
    earlier = pd.DataFrame({"x": [-7.0, 0.0], "y": [1.0, 1.0], "f": [-9.0, 1.0], "c": [0.0, 0.0]})
    with pytest.warns(UserWarning, match="x = -7.0 is outside"):
        assert host(data=earlier).generator.best["f"] == 1.0
    with pytest.raises(ValueError, match="has no y"):
        host(data=earlier.drop(columns="y"))


def test_random_points_and_repeated_measurements():
    runner = host(lambda point: {"f": [point["x"], point["x"] + 1], "c": [0.0, 0.0]})
    runner.random_evaluate(2, seed=0)
    assert len(steps(runner, 3).generator._optimizer.history) == runner.n_data == 10


def test_several_objectives():
    def front(runner):
        return [(result["x"], result["y"]) for result in runner.generator.pareto_front]

    grid = {"x": {0, 1}, "y": {0, 1, 2, 3}}
    settings = {"variables": grid, "objectives": {"height": "MAXIMIZE"}, "strict": False}
    runner = steps(host(lambda point: fragile(point) | {"height": point["y"]}, **settings), 8)
    assert front(runner) == front(host(data=runner.data, **settings)) == [(0, 1), (0, 2)]
    runner.remove_data(runner.data.query("x == 0 and y == 1").index.tolist())
    assert front(runner) == [(0, 2)]


def test_removed_data_is_forgotten():
    runner = steps(host(), 12)
    runner.remove_data([runner.data.query("c < 0.5")["f"].idxmin()])
    assert runner.generator.best["f"] == least(runner)
    assert len(steps(runner, 1).generator._optimizer.history) == 12
    runner.reset_data()
    assert runner.generator.best is None
