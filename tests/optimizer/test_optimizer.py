import itertools
import math
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import peano_tell as pt

METHODS = ["auto", "gap1", "gap2", "mga"]
BOX = [(-1, 1), (-1, 1)]
MIXED = {"lr": pt.Float(1e-5, 1, log=True), "depth": pt.Int(1, 12), "kernel": pt.Choice(["rbf", "poly"])}
TWELVE = {"n": pt.Int(1, 4), "kind": pt.Choice(["a", "b", "c"])}


def bowl(x):
    return float(np.sum((x - 0.3) ** 2))


def run(optimizer, count, objective=bowl):
    for _ in range(count):
        trial = optimizer.ask()
        optimizer.tell(trial, objective(trial.x))
    return [told.params for told in optimizer.history]


def test_a_trial_cannot_be_changed():
    optimizer = pt.Optimizer(BOX)
    trial = optimizer.ask()
    before = trial.params
    with pytest.raises(AttributeError):
        trial.id = 5
    with pytest.raises(ValueError, match="read-only"):
        trial.x[0] = 9
    trial.params["x0"] = 9
    assert optimizer.tell(trial, 1).params == trial.params == before


def test_a_named_space_gives_plain_python_values():
    trial = pt.Optimizer(MIXED).ask()
    assert [type(value) for value in trial.params.values()] == [float, int, str]
    assert trial.x is None


@pytest.mark.parametrize("method", METHODS)
def test_maximizing_mirrors_minimizing(method):
    low, high = pt.Optimizer(BOX, method), pt.Optimizer(BOX, method, direction="maximize")
    assert run(low, 50) == run(high, 50, lambda x: -bowl(x))
    assert high.best.value == -low.best.value == max(told.value for told in high.history)


@pytest.mark.parametrize("method", METHODS)
def test_constraints_lead_to_a_small_feasible_region(method):
    optimizer = pt.Optimizer(BOX, method)
    for _ in range(250):
        trial = optimizer.ask()
        optimizer.tell(trial, trial.x.sum(), constraints=[np.hypot(*(trial.x - 0.6)) - 0.1])
    assert optimizer.best.feasible
    assert optimizer.best.value == pytest.approx(
        1.2 - 0.1 * math.sqrt(2), abs=1e-5 if method == "auto" else 0.1
    )


def test_there_is_no_best_until_a_point_is_feasible():
    optimizer = pt.Optimizer(BOX)
    for value, constraint in [(math.nan, -1), (-math.inf, -1), (0, 1), (0, math.nan)]:
        optimizer.tell(optimizer.ask(), value, [constraint])
    assert optimizer.best is None
    assert optimizer.tell(optimizer.ask(), 5, [0]) == optimizer.best


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("told_first", [0, 12])
def test_outstanding_trials_are_spread_out(method, told_first):
    optimizer = pt.Optimizer([(-1, 1)] * 3, method)
    run(optimizer, told_first, lambda x: float(np.sin(5 * x).sum()))
    distances = pdist([optimizer.ask().x for _ in range(16)])
    assert distances.min() > 0.01
    assert np.median(distances) > 0.5


@pytest.mark.parametrize("method", METHODS)
def test_trials_are_told_in_any_order(method):
    optimizer, shuffler = pt.Optimizer(BOX, method), random.Random(0)
    for _ in range(25):
        trials = [optimizer.ask() for _ in range(8)]
        for trial in shuffler.sample(trials, 8):
            optimizer.tell(trial.id, bowl(trial.x))
    assert optimizer.best.value < 3e-3


@pytest.mark.parametrize("method", METHODS)
def test_a_cancelled_point_can_be_asked_again(method):
    optimizer = pt.Optimizer(TWELVE, method)
    trials = [optimizer.ask() for _ in range(12)]
    with pytest.raises(pt.TrialsPending):
        optimizer.ask()
    assert not optimizer.done
    optimizer.cancel(trials[5])
    assert optimizer.ask().params == trials[5].params


@pytest.mark.parametrize("method", METHODS)
def test_a_cancelled_region_opens_again(method):
    optimizer = pt.Optimizer(BOX, method)
    trials = [optimizer.ask() for _ in range(30)]
    for trial in trials:
        if trial.x[0] > 0.1:
            optimizer.cancel(trial)
    assert sum(optimizer.ask().x[0] > 0 for _ in range(6)) >= 4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("added", [0, 3])
def test_twelve_points_take_twelve_evaluations(method, added):
    optimizer = pt.Optimizer(TWELVE, method)
    for n in range(added):
        optimizer.add({"n": n + 1, "kind": "b"}, math.nan if n else 1.0)
    for _ in range(12 - added):
        assert not optimizer.done
        trial = optimizer.ask()
        optimizer.tell(trial, trial.params["n"])
    assert {tuple(told.params.values()) for told in optimizer.history} == set(
        itertools.product(range(1, 5), "abc")
    )
    assert "all 12" in optimizer.stop_reason
    with pytest.raises(pt.SearchFinished, match="exhausted"):
        optimizer.ask()


def test_the_budget_counts_pending_trials_and_can_be_raised():
    optimizer = pt.Optimizer(BOX, max_evals=3)
    optimizer.add([0.5, 0.5], 1)
    trials = [optimizer.ask(), optimizer.ask()]
    with pytest.raises(pt.TrialsPending):
        optimizer.ask()
    for trial in trials:
        optimizer.tell(trial, 2)
    assert "max_evals" in optimizer.stop_reason
    optimizer.max_evals = 4
    assert optimizer.ask().id == 3


@pytest.mark.parametrize("method", ["auto", "gap1", "gap2"])
def test_an_added_point_fills_the_inverse_images_of_its_vertex(method):
    optimizer = pt.Optimizer(BOX, method)
    run(optimizer, 0 if method != "auto" else 20)
    assert optimizer.add([0.5, 0.5] if method == "auto" else [0, 0], 1.0).nodes_filled >= 2


@pytest.mark.parametrize("method", METHODS)
def test_added_and_reserved_points_are_not_asked(method):
    points = run(pt.Optimizer(BOX, method), 10)
    optimizer = pt.Optimizer(BOX, method)
    optimizer.reserve(points[0])
    for point in points[1:]:
        optimizer.add(point, bowl(np.array(list(point.values()))))
    assert not [point for point in run(optimizer, 40)[9:] if point in points]


@pytest.mark.parametrize("method", METHODS)
def test_threads_share_an_optimizer(method):
    optimizer = pt.Optimizer(BOX, method)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(lambda _: run(optimizer, 30), range(6)))
    finally:
        sys.setswitchinterval(interval)
    assert sorted(told.id for told in optimizer.history) == list(range(180))
    assert len({tuple(told.x) for told in optimizer.history}) == 180


@pytest.mark.parametrize("value", [3, np.float32(3), np.array(3.0), np.array([3.0]), [3], Decimal(3)])
def test_any_single_number_is_a_value(value):
    optimizer = pt.Optimizer(BOX)
    assert optimizer.tell(optimizer.ask(), value).value == 3.0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda o, t: o.tell(99, 1.0), "Unknown trial id 99"),
        (lambda o, t: o.tell(0, 1.0), "already told"),
        (lambda o, t: o.cancel(0), "already told"),
        (lambda o, t: o.tell(1, 1.0), "cancelled"),
        (lambda o, t: o.tell(t.params, 1.0), "use add"),
        (lambda o, t: o.tell(t, [1.0, 2.0]), "one objective"),
        (lambda o, t: o.tell(t, None), "NaN for a failed"),
        (lambda o, t: o.tell(t, "1.5"), "real number"),
        (lambda o, t: o.tell(t, 1j), "real number"),
        (lambda o, t: o.tell(t, 1.0, [0, 0]), "earlier evaluations had 1"),
        (lambda o, t: o.tell(t, 1.0, ["x"]), "constraint must be"),
        (lambda o, t: o.tell(t, 1.0, {"g": 0}), "fixed order"),
        (lambda o, t: o.add([1e-3, 3], 1.0), "wrong shape"),
        (lambda o, t: o.add([2, 3, "rbf"], 1.0), "lr = 2.0 is outside"),
        (lambda o, t: o.add([math.nan, 3, "rbf"], 1.0), "lr must be finite"),
        (lambda o, t: o.add([1e-3, 3.5, "rbf"], 1.0), "depth must be a whole"),
        (lambda o, t: o.add([1e-3, 13, "rbf"], 1.0), "depth = 13 is outside"),
        (lambda o, t: o.add([1e-3, 3, "linear"], 1.0), "not one of its choices"),
        (lambda o, t: o.add({"lr": 1e-3}, 1.0), "no value for"),
        (lambda o, t: o.reserve(t.params | {"width": 1}), "Unknown parameters"),
    ],
)
def test_a_bad_call_says_why_and_changes_nothing(call, message):
    optimizer = pt.Optimizer(MIXED)
    optimizer.tell(optimizer.ask(), 1.0, [0])
    optimizer.cancel(optimizer.ask())
    trial = optimizer.ask()
    before = optimizer.__getstate__()
    with pytest.raises((ValueError, TypeError), match=message):
        call(optimizer, trial)
    assert optimizer.__getstate__() == before


def test_a_trial_of_another_optimizer_is_refused():
    optimizer = pt.Optimizer(BOX)
    optimizer.ask()
    with pytest.raises(ValueError, match="another optimizer"):
        optimizer.tell(pt.Optimizer([(5, 6)] * 2).ask(), 1.0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pt.Optimizer(BOX, method="tpe"), "Unknown method"),
        (lambda: pt.Optimizer(BOX, direction="up"), "minimize"),
        (lambda: pt.Optimizer(BOX, direction=["minimize", "up"]), "for each objective"),
        (lambda: pt.Optimizer(BOX, seed=-1), "seed"),
        (lambda: pt.Optimizer(BOX, max_evals=0), "max_evals"),
        (lambda: pt.Optimizer(BOX * 400, pt.GAP1(level=30)), "too fine"),
        (lambda: pt.GAP1(r=1), "r must be above 1"),
        (lambda: pt.GAP1(epsilon=-1), "epsilon"),
        (lambda: pt.GAP2(level=0), "level"),
        (lambda: pt.MGA(xi=0), "xi"),
        (lambda: pt.MGA(delta=-1), "delta"),
    ],
)
def test_bad_settings_say_why(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("call", ["ask", "tell"])
def test_an_interrupt_inside_the_search_loses_nothing(method, call):
    optimizer = pt.Optimizer(BOX, method)
    run(optimizer, 20)
    trial = optimizer.ask()
    calls = itertools.count()

    def interrupt(frame, event, argument):
        if "_search" in frame.f_code.co_filename and next(calls) == 3:
            raise KeyboardInterrupt

    tracer = sys.gettrace()
    with pytest.raises(KeyboardInterrupt):
        sys.settrace(interrupt)
        optimizer.ask() if call == "ask" else optimizer.tell(trial, 1.0)
    sys.settrace(tracer)
    assert optimizer.pending == [trial]
    optimizer.tell(trial, bowl(trial.x))
    assert len({tuple(point.values()) for point in run(optimizer, 20)}) == 41


def test_importing_is_light():
    code = "import sys, peano_tell; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not set(loaded.split()) & {"scipy", "matplotlib", "pandas", "optuna", "tqdm", "sqlite3"}
