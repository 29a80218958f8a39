import math
import subprocess
import sys
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import peano_tell as pt

BOX = [(-1, 2), (-1, 2)]


def bowl(x, centre=0.3):
    return float(np.sum((x - centre) ** 2))


def test_follows_scipys_conventions():
    seen = []

    def fun(x, centre):
        seen.append(x.copy())
        x -= centre  # SciPy's functions may change their argument
        return x @ x

    result = pt.minimize(fun, Bounds([-1, -1], [2, 2]), args=0.5, x0=[1.5, 1.0], max_evals=150)
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status, result.nfev, len(seen)) == (True, 0, 150, 150)
    assert seen[0].tolist() == [1.5, 1.0]
    assert result.fun == pytest.approx(bowl(result.x, 0.5))
    assert result.fun < 0.02
    assert "max_evals" in result.message
    assert "fun" in repr(result)


def test_gives_the_points_of_ask_and_tell():
    optimizer = pt.Optimizer(BOX, seed=3, max_evals=30)
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, bowl(trial.x))
    assert pt.minimize(bowl, BOX, seed=3, max_evals=30).optimizer.history == optimizer.history


def test_a_named_space_passes_a_dict_and_may_run_out():
    space = {"n": pt.Int(1, 4), "kind": pt.Choice(["a", "b", "c"])}
    result = pt.minimize(lambda p: abs(p["n"] - 3) + (p["kind"] != "b"), space, x0={"n": 1, "kind": "c"})
    assert result.x == result.params == {"n": 3, "kind": "b"}
    assert (result.nfev, result.success) == (12, True)
    assert "exhausted" in result.message


def test_both_callback_forms_see_the_best_and_can_stop():
    values, points = [], []

    def modern(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 7:
            raise StopIteration

    result = pt.minimize(bowl, BOX, callback=modern)
    assert (result.nfev, result.success, result.status) == (7, False, 99)
    assert values == sorted(values, reverse=True)
    pt.minimize(bowl, BOX, callback=points.append, max_evals=7, method="auto")
    assert len(points) == 7
    assert all(point.shape == (2,) for point in points)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x[0] + x[1] - least, "args": (1.5,)},
        [NonlinearConstraint(lambda x: [x[0] + x[1], x[0]], [1.5, -np.inf], [np.inf, 5])],
        LinearConstraint([[1, 1]], 1.5, 10),
    ],
)
def test_scipys_constraints(constraints):
    result = pt.minimize(bowl, BOX, constraints=constraints, max_evals=150)
    assert result.x.sum() >= 1.5
    assert (result.success, result.maxcv) == (True, 0)
    assert result.fun < 0.8


def test_constraints_from_the_same_evaluation():
    result = pt.minimize(lambda x: {"value": bowl(x), "constraints": [1 - x[0]]}, BOX, max_evals=60)
    assert result.x[0] >= 1


def test_no_feasible_point_is_no_success():
    result = pt.minimize(lambda x: {"value": 0, "constraints": [3 - x[0]]}, BOX, max_evals=20)
    assert (result.success, result.status) == (False, 1)
    assert result.maxcv == min(told.constraints[0] for told in result.optimizer.history)
    assert "Every evaluation failed" in pt.minimize(lambda x: math.nan, BOX, max_evals=5).message


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
def test_an_exception_keeps_the_evaluations(kind):
    calls = []

    def fragile(x):
        if len(calls) == 9:
            raise kind
        calls.append(tuple(x))
        return bowl(x)

    with pytest.raises(kind) as caught:
        pt.minimize(fragile, BOX)
    partial = caught.value.partial_result
    assert (partial.nfev, partial.success, partial.optimizer.pending) == (9, False, [])

    def fun(x):
        calls.append(tuple(x))
        return bowl(x)

    assert pt.minimize(fun, BOX, history=partial.optimizer.history, max_evals=20).nfev == 20
    assert len(calls) == len(set(calls)) == 20


def test_an_exception_waits_for_the_other_workers():
    together = threading.Barrier(4, timeout=60)

    def fun(x):
        if together.wait() == 0:
            raise RuntimeError("boom")
        threading.Event().wait(0.3)
        return bowl(x)

    with pytest.raises(RuntimeError, match="boom") as caught:
        pt.minimize(fun, BOX, workers=4, max_evals=4)
    assert caught.value.partial_result.nfev == 3


def test_a_slow_trial_holds_up_no_other():
    others_done = threading.Event()

    def fun(x):
        if x.tolist() == [1.0, 1.0]:
            assert others_done.wait(60)
        return bowl(x)

    def callback(intermediate_result):
        if intermediate_result.nfev == 19:
            others_done.set()

    with ThreadPoolExecutor(2) as executor:
        result = pt.minimize(fun, BOX, x0=[1, 1], max_evals=20, executor=executor, callback=callback)
        assert executor.submit(int).result() == 0
    assert result.optimizer.history[-1].id == 0


def test_processes():
    with ProcessPoolExecutor(2) as executor:
        result = pt.minimize(np.linalg.norm, BOX, max_evals=20, executor=executor)
    assert len({tuple(told.x) for told in result.optimizer.history}) == 20


def test_the_progress_bar_shows_the_best_value(capsys):
    result = pt.minimize(bowl, BOX, max_evals=10, progress=True)
    shown = capsys.readouterr()
    assert shown.out == ""
    assert "10/10" in shown.err
    assert f"best: {result.fun:.6g}" in shown.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x0": [5, 0]}, "x0: .*outside"),
        ({"x0": [0]}, "x0: .*shape"),
        ({"max_evals": 0}, "max_evals"),
        ({"workers": 0}, "workers"),
        ({"callback": 3}, "callback"),
        ({"executor": 4}, "executor"),
        ({"executor": Executor()}, "Give workers"),
        ({"constraints": bowl}, "NonlinearConstraint"),
        ({"constraints": Bounds([0, 0, 0], 1)}, "each of the 2 parameters"),
        ({"callback": lambda xk, convergence: None}, "one argument"),
        ({"workers": -2}, "workers"),
        ({"workers": map}, "executor="),
        ({"seed": 1, "rng": 2}, "not both"),
        ({"integrality": [True] * 3}, "3 entries for 2"),
        ({"integrality": ["no", "yes"]}, "True or False"),
        ({"integrality": True, "x0": [2.2, 0]}, "x0: .*outside"),
        ({"history": [([0, 0], 1.0)]}, "list of evaluations"),
        ({"direction": "max"}, "direction"),
    ],
)
def test_bad_arguments_cost_no_evaluation(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pt.minimize(pytest.fail, BOX, **options)


@pytest.mark.parametrize(
    ("returned", "remedy"),
    [
        ((1.5, 2.0), r"one objective.*direction=\['minimize', 'minimize'\]"),
        (None, "Return NaN"),
        ("1.5", "real number"),
        ({"loss": 1.5}, 'a dict with "value"'),
        ({"value": 1.5, "constraints": {"stress": 1}}, "list of numbers"),
    ],
)
def test_what_cannot_be_read_is_quoted_with_its_point(returned, remedy):
    with pytest.raises((TypeError, ValueError), match=remedy) as caught:
        pt.minimize(lambda x: returned, BOX, x0=[1, 2])
    assert "at {'x0': 1.0, 'x1': 2.0}" in str(caught.value)
    assert "1.5" in str(caught.value) or returned is None
    assert caught.value.partial_result.nfev == 0


@pytest.mark.skipif(sys.version_info < (3, 11), reason="exceptions have no notes")
def test_each_worker_s_unreadable_result_is_quoted():
    with pytest.raises(ValueError, match="one objective") as caught:
        pt.minimize(lambda x: (x[0], x[1]), BOX, workers=3)
    assert " ".join([str(caught.value), *caught.value.__notes__]).count("The function returned") == 3


def test_a_value_that_is_dropped_for_its_missing_constraints_is_announced():
    returns = iter([{"value": 1, "constraints": [0, 0]}, 0.5])
    with pytest.warns(UserWarning, match="counts as failed. It gave 0 constraints"):
        assert pt.minimize(lambda x: next(returns), BOX, max_evals=2).fun == 1


def test_a_constraint_that_returns_nothing_is_announced():
    with pytest.warns(RuntimeWarning, match="returned None"):
        assert not pt.minimize(
            bowl, BOX, constraints={"type": "ineq", "fun": lambda x: None}, max_evals=1
        ).success


@pytest.mark.parametrize("workers", [1, 3])
def test_no_evaluation_is_lost_with_the_study_file(tmp_path, workers):
    path, values = tmp_path / "study.db", []

    def fun(x):
        values.append(bowl(x))
        return bowl(x)

    def lose_the_file(intermediate_result):
        if intermediate_result.nfev >= 4 and path.exists():
            path.rename(tmp_path / "moved.db")

    with pytest.raises(OSError, match=r"study\.db") as caught:
        pt.minimize(fun, BOX, study=path, workers=workers, callback=lose_the_file)
    assert sorted(told.value for told in caught.value.partial_result.optimizer.history) == sorted(values)


def test_a_result_that_the_file_did_not_take_is_in_the_partial_result(tmp_path):
    path = tmp_path / "study.db"

    def fun(x):
        path.unlink()
        return 1.5

    with pytest.raises(OSError, match=r"study\.db") as caught:
        pt.minimize(fun, BOX, study=path)
    assert (caught.value.partial_result.nfev, caught.value.partial_result.fun) == (1, 1.5)


def test_maximizing_reports_the_values_as_they_were_returned():
    result = pt.minimize(
        lambda x: 5 - abs(x[0] - 0.3), [(0, 1)], direction="maximize", lipschitz=2, max_gap=0.1
    )
    assert result.success
    assert 4.9 <= result.fun <= 5 <= result.lower_bound
    assert result.gap == pytest.approx(result.lower_bound - result.fun)


def test_the_import_stays_light():
    code = "import sys, peano_tell; print({'sqlite3', 'tqdm', 'scipy.optimize'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_an_executor_that_is_shut_down_ends_the_search_with_what_it_has():
    executor = ThreadPoolExecutor(1)

    def fun(x):
        threading.Event().wait(0.5)  # while the others queue up
        executor.shutdown(wait=False, cancel_futures=True)
        return bowl(x)

    with pytest.raises(RuntimeError, match=r"shut ?down") as caught:
        pt.minimize(fun, BOX, executor=executor, workers=3)
    assert caught.value.partial_result.nfev == 1


def test_a_parallel_search_that_is_stopped_leaves_nothing_pending_in_its_study(tmp_path):
    def stop(intermediate_result):
        if intermediate_result.nfev >= 6:
            raise StopIteration

    result = pt.minimize(bowl, BOX, workers=3, callback=stop, study=tmp_path / "study.db")
    study = pt.Study(tmp_path / "study.db")
    assert (len(study.history), study.pending) == (result.nfev, [])
    assert 6 <= result.nfev <= 8
