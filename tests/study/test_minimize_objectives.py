"""`minimize` with several objectives."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import peano_tell as pt

BOX, MIXED = [(0, 1)] * 3, ["minimize", "maximize"]


def trade_off(x):
    return [x[0] + x[1] ** 2, x[0] - x[2] ** 2]


def search(fun=trade_off, bounds=BOX, **options):
    return pt.minimize(fun, bounds, **{"direction": MIXED, "max_evals": 12} | options)


def assert_holds_the_front(result):
    feasible = [told.values for told in result.optimizer.history if told.feasible]
    front = [a for a in feasible if not any(b != a and b[0] <= a[0] and b[1] >= a[1] for b in feasible)]
    assert front
    assert result.fun.tolist() == sorted(map(list, front)) == [trade_off(x) for x in result.x]
    assert [told.params for told in result.pareto_front] == result.params


@pytest.mark.parametrize("form", [list, tuple, np.array, lambda values: {"value": values}])
def test_the_result_has_a_row_for_each_point_of_the_front(form):
    result = search(lambda x: form(trade_off(x)))
    assert_holds_the_front(result)
    assert (result.success, result.nfev, result.maxcv, result.recommendation) == (True, 12, 0, None)
    assert "pareto_front" in repr(result)


def test_gives_the_points_of_ask_and_tell():
    optimizer = pt.Optimizer(BOX, direction=MIXED, max_evals=12)
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, trade_off(trial.x))
    assert search().optimizer.history == optimizer.history


def test_a_front_of_one_point_keeps_its_rows_and_a_list_of_one_direction_has_none():
    result = search(max_evals=1)
    assert (result.x.shape, result.fun.shape) == ((1, 3), (1, 2))
    result = search(lambda x: [x[0]], direction=["maximize"], max_evals=3)
    assert result.x.shape == (3,)
    assert result.fun == max(told.value for told in result.optimizer.history)


def test_points_have_the_form_that_the_function_gets():
    kind, size = pt.Choice(["a", "b"]), pt.Int(1, 2)
    named = search(lambda p: (p["n"], p["n"] + (p["kind"] == "b")), {"kind": kind, "n": size})
    assert named.x == [{"kind": "b", "n": 1}, {"kind": "b", "n": 2}]
    assert search(lambda x: (x[1], x[1] + (x[0] == "b")), [kind, size]).x == [["b", 1], ["b", 2]]


@pytest.mark.parametrize(
    ("returned", "cause"),
    [(math.nan, "Every evaluation failed"), ({"value": [1, 2], "constraints": [3]}, "No feasible point")],
)
def test_an_empty_front_is_no_success(returned, cause):
    result = search(lambda x: returned, max_evals=4)
    assert (result.x.shape, result.fun.shape, result.pareto_front) == ((0, 3), (0, 2), [])
    assert (result.success, result.status) == (False, 1)
    assert cause in result.message
    assert result.maxcv == (3 if isinstance(returned, dict) else 0)


def test_constraints_of_every_kind_and_failures():
    seen = []

    def fun(x):
        seen.append(x)
        return math.nan if len(seen) in (1, 5) else {"value": trade_off(x), "constraints": [0.2 - x[0]]}

    constraints = [LinearConstraint([1, 1, 0], ub=1.2), NonlinearConstraint(lambda x: x[2], 0.1, np.inf)]
    result = search(fun, constraints=constraints, parameter_constraints=["x1 >= 0.05"], max_evals=20)
    assert_holds_the_front(result)
    assert all(x[0] + x[1] <= 1.2 and x[1] >= 0.05 for x in seen)
    assert (result.x >= [0.2, 0, 0.1]).all()


def test_callbacks_see_the_front_so_far():
    fronts, points = [], []

    def stop(intermediate_result):
        fronts.append(intermediate_result.pareto_front)
        if intermediate_result.nfev == 6:
            raise StopIteration

    result = search(callback=stop)
    assert (result.nfev, result.status, len(fronts), fronts[-1]) == (6, 99, 6, result.pareto_front)
    search(callback=points.append, max_evals=6)
    assert [each.tolist() for each in points] == [[told.x.tolist() for told in front] for front in fronts]


def test_threads_and_the_progress_bar(capsys):
    result = search(workers=3, progress=True)
    assert_holds_the_front(result)
    assert f"Pareto front: {len(result.x)} point" in capsys.readouterr().err


def test_processes():
    with ProcessPoolExecutor(2) as executor:
        result = search(np.square, [(-1, 2)] * 2, executor=executor)
    assert result.nfev == 12
    assert result.fun.tolist() == np.square(result.x).tolist()


def test_dask(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.Client(host="127.0.0.1", protocol="tcp://", **options) as client:
        result = search(np.square, [(-1, 2)] * 2, executor=client, workers=-1, study=tmp_path / "s.db")
    assert result.nfev == 12
    assert result.fun.tolist() == np.square(result.x).tolist()


@pytest.mark.parametrize("wrong", [1.5, [1.5, 2, 3], []])
@pytest.mark.parametrize("stored", [False, True])
def test_a_wrong_number_of_values_ends_the_search_and_costs_no_other_result(wrong, stored, tmp_path):
    def fun(x):
        return wrong if x.tolist() == [1, 1, 1] else trade_off(x)

    study = tmp_path / "s.db" if stored else None
    with pytest.raises(ValueError, match=r"2 objectives\. Return 2 values") as caught:
        search(fun, x0=[1, 1, 1], workers=4, max_evals=4, study=study)
    assert caught.value.partial_result.nfev == 3
    assert_holds_the_front(caught.value.partial_result)
    if stored:
        assert pt.Study(study).history == caught.value.partial_result.optimizer.history


@pytest.mark.parametrize("through", ["history", "study"])
def test_resuming_repeats_nothing_and_takes_a_new_constraint(through, tmp_path):
    seen, study = [], {"study": tmp_path / "s.db"} if through == "study" else {}

    def fun(x):
        if len(seen) == 7 and not resumed:
            raise KeyboardInterrupt
        seen.append(tuple(x))
        return trade_off(x)

    resumed = False
    with pytest.raises(KeyboardInterrupt) as caught:
        search(fun, **study)
    resumed = study or {"history": caught.value.partial_result.optimizer.history}
    result = search(fun, constraints={"type": "ineq", "fun": lambda x: x[0] - 0.45}, **resumed)
    assert result.nfev == len(seen) == len(set(seen)) == 12
    assert_holds_the_front(result)
    assert (result.x[:, 0] >= 0.45).all()


@pytest.mark.parametrize("direction", ["minimize", ["minimize"] * 2, MIXED[::-1], [*MIXED, "minimize"]])
def test_a_study_refuses_other_objectives(direction, tmp_path):
    path = tmp_path / "s.db"
    search(study=path, max_evals=2)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"Pass direction=\['minimize', 'maximize'\]"):
        search(pytest.fail, study=path, direction=direction)
    assert path.read_bytes() == before


def test_a_study_with_named_objectives_is_continued(tmp_path):
    study = pt.Study.create(tmp_path / "s.db", BOX, direction=MIXED, objective=["drag", "lift"])
    assert search(study=tmp_path / "s.db", max_evals=5).pareto_front == study.pareto_front


def test_a_history_of_other_objectives_is_refused():
    with pytest.raises(ValueError, match="Pass the direction"):
        pt.minimize(pytest.fail, BOX, history=search(max_evals=2).optimizer.history)


@pytest.mark.parametrize(
    "options", [{"lipschitz": 1, "max_gap": 1}, {"max_gap": 1}, {"lipschitz": 1}, {"method": pt.MGA()}]
)
def test_what_needs_one_objective_is_refused_before_anything_happens(options, tmp_path):
    with pytest.raises(ValueError, match="for one objective"):
        search(pytest.fail, study=tmp_path / "s.db", **options)
    assert list(tmp_path.iterdir()) == []
