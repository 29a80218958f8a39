"""`minimize` with each kind of constraint, and runs that go on with other constraints."""

import math
import pickle
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

import peano_tell as pt

BOX = [(-1, 1), (-1, 1)]


def bowl(x):
    return float(np.sum((x - 0.5) ** 2))


def total(x):
    return x[0] + x[1]


def points(result):
    return np.array([told.x for told in result.optimizer.history])


# Each makes the keywords for x0 + x1 <= limit.
KINDS = {
    "linear": lambda limit: {"constraints": LinearConstraint([1, 1], ub=limit)},
    "kept": lambda limit: {"constraints": NonlinearConstraint(total, -np.inf, limit, keep_feasible=True)},
    "text": lambda limit: {"parameter_constraints": [f"x0 + x1 <= {limit}"]},
    "function": lambda limit: {"parameter_constraints": [lambda p: p["x0"] + p["x1"] - limit]},
    "measured": lambda limit: {"constraints": NonlinearConstraint(total, -np.inf, limit)},
}


@pytest.mark.parametrize("kind", ["linear", "kept", "text", "function"])
def test_a_known_constraint_is_never_broken_not_even_by_x0(kind):
    result = pt.minimize(bowl, BOX, x0=[0.9, 0.5], max_evals=30, **KINDS[kind](0))
    assert points(result).sum(axis=1).max() <= 0
    assert points(result)[0] == pytest.approx([0.2, -0.2], abs=1e-6)
    assert (result.success, result.maxcv, result.nfev) == (True, 0, 30)
    assert result.fun < 0.51


@pytest.mark.parametrize(
    "circle",
    [{"type": "eq", "fun": lambda x, r: x @ x - r, "args": (1,)}, NonlinearConstraint(np.linalg.norm, 1, 1)],
)
def test_a_nonlinear_equality(circle):
    result = pt.minimize(bowl, BOX, constraints=circle, max_evals=25)
    assert np.abs(np.linalg.norm(points(result), axis=1) - 1).max() <= 1e-8
    assert result.success and result.maxcv <= 1e-8
    assert result.x == pytest.approx([0.5**0.5] * 2, abs=0.02)


def test_one_constraint_with_rows_of_each_kind():
    rows = NonlinearConstraint(
        lambda x: [x[0] - x[1], x[2], x[0]], [0.2, -np.inf, -np.inf], [0.2, 0.1, 0.3], keep_feasible=[0, 1, 0]
    )
    result = pt.minimize(bowl, [(-1, 1)] * 3, constraints=rows, max_evals=40)
    x = points(result)
    assert np.abs(x[:, 0] - x[:, 1] - 0.2).max() <= 1e-8 and x[:, 2].max() <= 0.1
    assert [told.constraints for told in result.optimizer.history] == [(first - 0.3,) for first in x[:, 0]]
    assert result.x == pytest.approx([0.3, 0.1, 0.1], abs=0.1)


def test_the_result_can_be_stored(tmp_path):
    rows = LinearConstraint(csr_array([[1, 1], [0, 0], [1, -1e-3]]), [-0.5, -1, -np.inf], [0, 1, np.inf])
    pt.minimize(bowl, BOX, constraints=rows, max_evals=5).optimizer.save(tmp_path / "run.json")
    kept = pickle.loads(pickle.dumps(pt.minimize(bowl, BOX, max_evals=5, **KINDS["kept"](0)))).optimizer
    for optimizer in (pt.Optimizer.load(tmp_path / "run.json"), kept):
        optimizer.max_evals = None
        assert max(optimizer.ask().x.sum() for _ in range(10)) <= 0


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (LinearConstraint([1, 1], lb=3), "No point .* `x0`"),
        (NonlinearConstraint(total, 3, 3), r"No point .* constraints\[0\]"),
        (LinearConstraint([1, 1, 1], ub=3), "each of the 2 parameters"),
        (NonlinearConstraint(total, 2, 1), "lb must not be above"),
    ],
)
def test_a_constraint_that_cannot_be_met_costs_no_evaluation(constraint, message):
    with pytest.raises(ValueError, match=message):
        pt.minimize(pytest.fail, BOX, constraints=constraint)


def test_maxcv_is_the_largest_violation_of_any_kind():
    earlier = pt.minimize(bowl, BOX, x0=[1, 0.5], max_evals=1).optimizer.history
    for linear, measured in [(0, 1), (1, 0)]:
        constraints = [KINDS["linear"](linear)["constraints"], KINDS["measured"](measured)["constraints"]]
        result = pt.minimize(bowl, BOX, history=earlier, constraints=constraints, max_evals=1)
        assert (result.success, result.maxcv, result.recommendation) == (False, 1.5, None)


@pytest.mark.parametrize("in_study", [False, True])
@pytest.mark.parametrize("own", [False, True])
def test_a_failure_keeps_its_constraints(own, in_study, tmp_path):
    def fragile(x):
        return math.nan if total(x) > -0.2 else {"value": bowl(x), "constraints": [x[0] - 2] * own}

    study = tmp_path / "study.db" if in_study else None
    result = pt.minimize(fragile, BOX, x0=[1, 1], max_evals=30, study=study, **KINDS["measured"](-0.2))
    history = result.optimizer.history
    assert history[0].failed and result.success
    assert {len(told.constraints) for told in history} == {1 + own}
    assert [told.constraints[-1] for told in history] == [total(told.x) + 0.2 for told in history]


def test_conditions_and_noise():
    space = {"kind": pt.Choice(["a", "b"]), "n": pt.Int(1, 3, when={"kind": ["b"]})}
    result = pt.minimize(lambda p: -p.get("n", 0), space, x0={"kind": "a"}, parameter_constraints="n <= 2")
    assert (result.x, result.nfev) == ({"kind": "b", "n": 2}, 3)
    assert (result.recommendation.params, result.recommendation.error) == (result.x, 0)
    random = np.random.default_rng(0)
    noisy = pt.minimize(lambda p: random.normal(-p.get("n", 0), 0.2), space, noisy=True, max_evals=25)
    assert (noisy.nfev, noisy.recommendation.params) == (25, {"kind": "b", "n": 3})
    assert noisy.fun == min(told.value for told in noisy.optimizer.history)
    assert noisy.recommendation == noisy.optimizer.recommend()


@pytest.fixture(params=["history", "study"])
def go_on(request, tmp_path):
    """Calls `minimize`, each time from where the last call ended."""
    earlier = []

    def go_on(fun, max_evals, **options):
        source = {"history": list(earlier)} if request.param == "history" else {"study": tmp_path / "s.db"}
        result = pt.minimize(fun, BOX, max_evals=max_evals, **source, **options)
        earlier[:] = result.optimizer.history
        return result

    return go_on


@pytest.mark.parametrize("kind", KINDS)
def test_a_constraint_is_added_changed_and_removed(kind, go_on):
    def fun(x):
        return {"value": bowl(x), "constraints": [x[0] - 0.25]}

    assert total(go_on(fun, 10, x0=[0.25, 0.5]).x) > 0.3
    for budget, limit in [(10, 0.3), (15, 0), (20, -0.5), (25, 0.3), (30, None)]:
        result = go_on(
            fun, budget, **({"parameter_constraints": []} if limit is None else KINDS[kind](limit))
        )
        met = [
            t for t in result.optimizer.history if t.x[0] <= 0.25 and (limit is None or total(t.x) <= limit)
        ]
        assert (result.nfev, result.success, result.maxcv == 0) == (budget, bool(met), bool(met))
        assert not met or result.fun == min(told.value for told in met)


@pytest.mark.parametrize("kind", ["linear", "kept", "text", "measured"])
def test_the_file_shows_which_points_a_new_constraint_rules_out(kind, tmp_path):
    path = tmp_path / "study.db"
    pt.minimize(bowl, BOX, study=path, max_evals=15)
    already_open = pt.Study(path)
    assert total(already_open.best.x) > 0
    result = pt.minimize(bowl, BOX, study=path, max_evals=25, **KINDS[kind](0))
    assert already_open.best == pt.Study(path).best == result.optimizer.best
    assert total(result.x) <= 0


def test_an_unchanged_constraint_is_not_computed_for_every_earlier_point(go_on):
    calls = []
    costly = NonlinearConstraint(lambda x: calls.append(x) or total(x), -np.inf, 0)
    before = go_on(bowl, 20, constraints=costly).optimizer.history
    after = go_on(bowl, 21, constraints=costly).optimizer.history
    assert [told.constraints for told in after[:20]] == [told.constraints for told in before]
    assert len(calls) <= 21 + 3


def test_a_constraint_that_the_function_has_gained_is_unknown_at_earlier_points(go_on):
    go_on(bowl, 15)
    result = go_on(lambda x: {"value": bowl(x), "constraints": [total(x)]}, 30)
    assert result.success and total(result.x) <= 0


def test_one_value_without_the_functions_constraints_does_not_lose_them(go_on):
    before = go_on(lambda x: {"value": bowl(x), "constraints": [total(x)]}, 15).optimizer.history
    penalties = [99.0]
    result = go_on(
        lambda x: penalties.pop() if penalties else {"value": bowl(x), "constraints": [total(x)]}, 18
    )
    assert [told.constraints for told in result.optimizer.history[:15]] == [
        told.constraints for told in before
    ]
    assert not result.optimizer.history[15].feasible


@pytest.mark.parametrize("limit", [0, -0.5, 0.4, None])
def test_a_study_of_version_1_with_the_margins_of_a_linear_constraint(limit, tmp_path):
    # It has 20 evaluations of bowl under KINDS["linear"](0), and one left pending at (0.3, 0.3).
    path = shutil.copy(Path(__file__).parents[1] / "data/minimize-linear-v1.db", tmp_path / "study.db")
    before = pt.Study(path).history
    result = pt.minimize(
        bowl, BOX, study=path, max_evals=40, **({} if limit is None else KINDS["linear"](limit))
    )
    after, highest = pt.Study(path).history, 1.0 if limit is None else limit
    assert [(t.params, t.value) for t in after[:20]] == [(t.params, t.value) for t in before]
    assert limit != 0 or after[:20] == before
    assert limit is None or points(result)[20:].sum(axis=1).max() <= limit
    assert result.success and result.fun == pytest.approx((1 - highest) ** 2 / 2, abs=0.01)
    assert (pt.Study(path).best, pt.Study(path).pending) == (result.optimizer.best, [])


def test_a_study_keeps_the_settings_that_a_call_leaves_out(tmp_path):
    path = tmp_path / "study.db"
    pt.Study.create(path, BOX, seed=None, parameter_constraints=["x0 + x1 <= 0"], noisy=True)
    for budget in (5, 15):
        result = pt.minimize(bowl, BOX, study=path, seed=None, max_evals=budget)
    assert result.nfev == 15 and points(result).sum(axis=1).max() <= 0


@pytest.mark.parametrize("own", [False, True])
def test_a_study_that_names_its_constraints(own, tmp_path):
    def fun(x):
        return {"value": bowl(x), "constraints": [x[0]] * own}

    study = pt.Study.create(tmp_path / "study.db", BOX, constraints=["load"])
    for budget in (5, 10):
        pt.minimize(fun, BOX, study=study.path, max_evals=budget, **KINDS["linear"](0))
    assert [t.constraints for t in study.history] == [(t.x[0] if own else total(t.x),) for t in study.history]
    with pytest.raises(ValueError, match="names its constraints"):
        pt.minimize(fun, BOX, study=study.path, **KINDS["measured"](0.5))


def test_a_study_with_limits_has_raw_quantities(tmp_path):
    study = pt.Study.create(tmp_path / "study.db", BOX, constraints={"load": {"min": 5}})
    study.add([0.5, 0.5], 0.0, [-1])
    study.add([0, 0], 0.5, [7])
    for source in ({"study": study.path}, {"history": study.history}):
        result = pt.minimize(pytest.fail, BOX, max_evals=2, **source)
        assert (result.fun, result.success, result.maxcv) == (0.5, True, 0)


def test_a_gap_closes_beyond_a_linear_constraint_unless_that_must_be_kept():
    def run(keep):
        corner = LinearConstraint([1, 1], ub=1.5, keep_feasible=keep)
        return pt.minimize(bowl, [(0, 1)] * 2, constraints=corner, lipschitz=2, max_gap=0.3, max_evals=60)

    assert run(False).success
    assert points(run(True)).sum(axis=1).max() <= 1.5


def test_several_calls_go_on_with_one_study_and_another_constraint(tmp_path):
    def fun(x):
        time.sleep(0.01)
        return {"value": bowl(x), "constraints": [x[0] - 0.2]}

    def run(budget, limit=0):
        return pt.minimize(fun, BOX, study=tmp_path / "s.db", max_evals=budget, **KINDS["measured"](limit))

    run(8, 0.5)
    with ThreadPoolExecutor(3) as pool:
        assert [result.nfev for result in pool.map(run, [24] * 3)] == [24] * 3
    assert all(t.constraints == (t.x[0] - 0.2, total(t.x)) for t in pt.Study(tmp_path / "s.db").history)
