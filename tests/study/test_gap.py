import math

import numpy as np
import pytest

import peano_tell as pt
from peano_tell._storage.changes import changing

BOX = [(0, 2), (0, 3)]
GOAL = {"lipschitz": 4.3, "max_gap": 0.4}  # the waves' least constant is 3 sqrt(2)


def waves(x):
    return float(np.sin(3 * x).sum())


def distinct(result):
    return len({tuple(told.x) for told in result.optimizer.history}) == result.nfev


@pytest.mark.parametrize("method", ["auto", "gap1", "gap2", "mga"])
def test_it_stops_as_soon_as_the_gap_is_closed(method):
    result = pt.minimize(waves, BOX, method=method, max_evals=500, **GOAL)
    assert (result.success, result.status) == (True, 0)
    assert "if 4.3 is a Lipschitz constant" in result.message
    assert result.lower_bound == result.optimizer.lower_bound(4.3) <= -2
    assert result.gap == result.fun - result.lower_bound <= 0.4
    assert distinct(result)
    before = pt.minimize(waves, BOX, max_evals=result.nfev - 1, history=result.optimizer.history[:-1], **GOAL)
    assert (before.success, before.status) == (False, 3)
    assert before.gap > 0.4
    assert before.message.startswith("The gap is still")


def test_the_search_works_to_close_the_gap():
    steered = pt.minimize(waves, BOX, max_evals=1000, lipschitz=10, max_gap=1)
    alone = pt.minimize(waves, BOX, max_evals=steered.nfev)
    assert steered.success
    assert alone.fun - alone.optimizer.lower_bound(10) > 1.3


def test_the_same_call_gives_the_same_points():
    first, second = (pt.minimize(waves, BOX, max_evals=30, **GOAL).optimizer.history for _ in range(2))
    assert first == second


def test_workers_keep_to_the_budget_and_apart():
    short = pt.minimize(waves, BOX, max_evals=21, workers=4, **GOAL)
    assert (short.nfev, short.status) == (21, 3)
    result = pt.minimize(waves, BOX, max_evals=500, workers=4, **GOAL)
    assert result.success
    assert distinct(result)


def test_a_study_resumes_and_then_needs_no_evaluation(tmp_path):
    path = tmp_path / "s.db"
    first = pt.minimize(waves, BOX, max_evals=25, study=path, **GOAL)
    assert pt.Study(path).history == first.optimizer.history
    result = pt.minimize(waves, BOX, max_evals=500, study=path, workers=3, **GOAL)
    assert result.success
    assert pt.Study(path).pending == []
    assert pt.Study(path).lower_bound(lipschitz=4.3) == result.lower_bound
    assert pt.minimize(pytest.fail, BOX, max_evals=500, study=path, **GOAL).nfev == result.nfev


def test_steps_and_log_scales_allow_a_gap_of_almost_nothing():
    space = {"n": pt.Int(1, 40, log=True), "t": pt.Float(-1, 1, step=0.1), "k": pt.Choice(["only"])}
    result = pt.minimize(lambda p: math.hypot(p["n"] - 29, p["t"] - 0.3), space, lipschitz=1.5, max_gap=1e-9)
    assert result.success
    assert result.params == {"n": 29, "t": 0.3, "k": "only"}


def test_failures_now_and_then_do_not_keep_it_open():
    rng = np.random.default_rng(0)
    result = pt.minimize(lambda x: math.nan if rng.random() < 0.2 else waves(x), BOX, max_evals=500, **GOAL)
    assert result.success
    assert distinct(result)


@pytest.mark.parametrize("failure", [math.nan, 1e30])
def test_a_region_that_fails_keeps_it_open_and_gets_few_trials(failure):
    result = pt.minimize(lambda x: failure if x[1] > 2.2 else waves(x), BOX, max_evals=200, **GOAL)
    assert result.status == 3
    assert sum(told.x[1] > 2.2 for told in result.optimizer.history) < 70


@pytest.mark.parametrize(("limit", "status"), [(-1, 0), (1, 3), (9, 1)])
def test_constraints_that_cut_off_lower_values_keep_it_open(limit, status):
    def ramp(x):
        return {"value": x[0], "constraints": [limit - x[0]]}

    result = pt.minimize(ramp, [(0, 3)], max_evals=60, lipschitz=2, max_gap=0.1)
    assert result.status == status
    assert result.lower_bound <= 0


@pytest.mark.parametrize("workers", [None, 3])
def test_a_contradiction_stops_the_search_and_loses_nothing(tmp_path, workers):
    calls = []

    def counted(x):
        calls.append(x)
        return waves(x)

    with pytest.raises(ValueError, match="contradict lipschitz") as caught:
        pt.minimize(counted, BOX, study=tmp_path / "s.db", workers=workers, lipschitz=0.1, max_gap=1e-3)
    assert caught.value.partial_result.nfev == len(pt.Study(tmp_path / "s.db").history) == len(calls) < 20


def test_a_callback_still_stops_it():
    def stop(xk):
        raise StopIteration

    assert pt.minimize(waves, BOX, callback=stop, **GOAL).status == 99


@pytest.mark.parametrize(
    ("space", "options", "cause"),
    [
        (BOX, {"max_gap": 1}, "needs lipschitz"),
        (BOX, {"lipschitz": 1}, "needs max_gap"),
        (BOX, {"lipschitz": 1, "max_gap": 0}, "max_gap must be above zero"),
        (BOX, {"lipschitz": -1, "max_gap": 1}, "lipschitz must be above zero"),
        ([pt.Choice(["a", "b"])], GOAL, "choices"),
    ],
)
def test_a_wrong_request_costs_nothing(tmp_path, space, options, cause):
    with pytest.raises(ValueError, match=cause):
        pt.minimize(pytest.fail, space, study=tmp_path / "s.db", **options)
    assert list(tmp_path.iterdir()) == []


def test_penalties_at_the_start_hide_no_contradiction():
    values = iter([1e30, 1e30, 1e30, 1, 50, 1, 1])
    with pytest.raises(ValueError, match="contradict") as caught:
        pt.minimize(lambda x: next(values), BOX, lipschitz=1, max_gap=1e-3)
    assert caught.value.partial_result.nfev == 5


@pytest.mark.parametrize("place", [0.65, 0.9, 3.8, 3.9])
def test_an_abandoned_trial_does_not_keep_its_hole_open(tmp_path, place):
    def run(max_evals):
        goal = {"lipschitz": 2, "max_gap": 0.05, "study": tmp_path / "study.db"}
        return pt.minimize(lambda x: -np.sin(2 * x[0]), [(0, 4)], max_evals=max_evals, **goal)

    run(4)
    with changing(pt.Study(tmp_path / "study.db")._replica) as changes:
        changes.reserve([place], None)
    result = run(300)
    assert result.success and result.nfev < 50
