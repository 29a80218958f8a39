"""The arguments of SciPy's global solvers, and the method for `scipy.optimize.minimize`."""

import functools
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

import peano_tell as pt

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-1, 2), (-1, 2)]


def bowl(x, centre=0.3):
    return float(np.sum((x - centre) ** 2))


def points(result):
    return [told.x.tolist() for told in result.optimizer.history]


def through_scipy(fun=bowl, x0=(1, 1), **keywords):
    defaults = {"bounds": BOX, "options": {"max_evals": 8}}
    return optimize.minimize(fun, x0, method=pt.scipy_method, **defaults | keywords)


def test_integrality_allows_only_the_integers_within_the_bounds():
    result = pt.minimize(bowl, [(-1.5, 2.7), (0.2, 1.0)], integrality=True)
    assert sorted(points(result)) == [[-1, 1], [0, 1], [1, 1], [2, 1]]


def test_integrality_rounds_only_the_marked_parameters():
    result = pt.minimize(bowl, [(-1.5, 2.7)] * 2, integrality=np.array([1, 0]), x0=[2.7, 2.7], max_evals=25)
    assert points(result)[0] == [2, 2.7]
    assert result.x == pytest.approx([0, 0.3], abs=0.05)


@pytest.mark.parametrize(
    ("parameter", "message"),
    [((0.2, 0.8), "no integer"), (pt.Choice([1, 2]), "an Int"), (pt.Float(0, 4, step=0.5), "an Int")],
)
def test_integrality_that_cannot_hold_is_refused(parameter, message):
    with pytest.raises(ValueError, match=message):
        pt.minimize(pytest.fail, [parameter], integrality=[True])


@pytest.mark.parametrize("name", ["seed", "rng"])
@pytest.mark.parametrize(
    "source", [np.random.default_rng, np.random.RandomState, np.random.SeedSequence, int]
)
def test_a_random_source_makes_a_run_repeatable(name, source):
    first, again, other = (
        points(pt.minimize(bowl, BOX, max_evals=4, **{name: source(n)})) for n in (5, 5, 6)
    )
    assert first == again != other


def test_a_generator_moves_on_but_a_study_keeps_its_seed(tmp_path):
    rng = np.random.default_rng(1)
    first = pt.minimize(bowl, BOX, max_evals=4, rng=rng, study=tmp_path / "s.db")
    assert points(pt.minimize(bowl, BOX, max_evals=4, rng=rng)) != points(first)
    assert points(pt.minimize(bowl, BOX, max_evals=6, rng=rng, study=tmp_path / "s.db"))[:4] == points(first)
    with pytest.raises(ValueError, match="another seed"):
        pt.minimize(bowl, BOX, rng=3, study=tmp_path / "s.db")


def test_minus_one_workers_are_all_there_are():
    def run(count, **options):
        together = threading.Barrier(count, timeout=60)
        return pt.minimize(lambda x: together.wait(), BOX, workers=-1, max_evals=count, **options).nfev

    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    assert run(count) == count
    with ThreadPoolExecutor(count + 1) as executor:
        assert run(count + 1, executor=executor) == count + 1


def test_a_list_of_args_is_unpacked_only_where_it_cannot_be_passed_whole():
    def value_of(fun, args):
        return pt.minimize(fun, BOX, args, max_evals=1).fun

    def items(x, a, b):
        return 10 * a + b

    assert value_of(items, [1, 2]) == 12
    assert value_of(functools.wraps(items)(lambda *args: items(*args)), [1, 2]) == 12
    assert value_of(lambda x: 7, []) == 7
    assert value_of(lambda x, weights: len(weights), [1, 2, 3]) == 3
    for either_way in (lambda x, a, b=0: len(a), lambda x, *args: len(args[0])):
        with pytest.warns(UserWarning, match=r"args=tuple\(items\)") as caught:
            assert value_of(either_way, [1, 2]) == 2
        assert caught[0].filename == __file__


def test_scalar_bounds_take_their_size_from_x0():
    assert pt.minimize(bowl, Bounds(-1, 2), x0=np.ones(3), max_evals=2).x.shape == (3,)
    assert pt.minimize(bowl, Bounds(-1, 2), max_evals=2).x.shape == (1,)


def test_bounds_serve_as_a_constraint():
    assert np.min(points(pt.minimize(bowl, BOX, constraints=Bounds(0.5, np.inf), max_evals=10))) >= 0.5


@pytest.mark.parametrize("bounds", [BOX, np.array(BOX), [(-1, 2)], Bounds(-1, 2), Bounds([-1, -1], [2, 2])])
def test_the_method_is_the_same_search(bounds):
    result = through_scipy(args=0.5, bounds=bounds, options={"max_evals": 8, "seed": 3})
    assert points(result) == points(pt.minimize(bowl, BOX, 0.5, x0=[1, 1], max_evals=8, seed=3))


def test_the_method_passes_a_list_of_args_whole_as_scipy_does():
    assert through_scipy(lambda x, a, b=0: len(a), args=[1, 2]).fun == 2


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"maxfev": 5}, 5),
        ({"maxfun": 5.0, "maxiter": None}, 5),
        ({"maxiter": 4, "max_evals": 6, "maxfev": np.inf}, 4),
    ],
)
def test_the_smallest_limit_is_the_budget(options, count):
    assert through_scipy(options=options).nfev == count


def test_disp_prints_and_nothing_else_does(capsys):
    through_scipy(options={"maxfev": 3, "disp": False})
    assert capsys.readouterr() == ("", "")
    through_scipy(options={"maxfev": 3, "disp": True})
    shown = capsys.readouterr()
    assert "Function evaluations: 3" in shown.out
    assert "3/3" in shown.err


@pytest.mark.parametrize(
    ("keywords", "category", "message"),
    [
        ({"jac": pytest.fail}, RuntimeWarning, "jac"),
        ({"hess": pytest.fail}, RuntimeWarning, "hess"),
        ({"hessp": pytest.fail}, RuntimeWarning, "hessp"),
        ({"tol": 1e-6}, OptimizeWarning, "tol"),
        ({"options": {"maxfev": 8, "xatol": 1e-3}}, OptimizeWarning, "Unknown solver options: xatol"),
    ],
)
def test_what_is_not_used_is_announced(keywords, category, message):
    with pytest.warns(category, match=message) as caught:
        assert through_scipy(**keywords).nfev == 8
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": None}, "bounds is missing"),
        ({"bounds": [(0, 1), (0, None)]}, "finite lower and upper bound.*x1"),
        ({"bounds": Bounds(0, np.inf)}, "finite lower and upper bound"),
        ({"bounds": BOX * 2}, "x0 has 2 values, but bounds has 4"),
        ({"x0": [np.nan, 0]}, "x0"),
        ({"options": {"max_eval": 5}}, "Did you mean 'max_evals'"),
        ({"options": {"maxfev": 0}}, "maxfev"),
    ],
)
def test_bad_arguments_cost_no_evaluation(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        through_scipy(pytest.fail, **keywords)


@pytest.mark.parametrize("workers", [1, 3])
def test_scipy_s_cache_of_the_last_value_and_gradient_is_not_used(workers):
    # It would mix up the values of threads, and answer for a repeated point without an evaluation.
    calls = []
    with pytest.warns(RuntimeWarning, match="jac"):
        result = through_scipy(
            lambda x: calls.append(x) or (bowl(x), 2 * x),
            jac=True,
            bounds=[(0, 1)] * 2,
            options={"max_evals": 12, "workers": workers, "noisy": True, "integrality": [1, 1]},
        )
    assert len(calls) == 12
    assert all(told.value == bowl(told.x) for told in result.optimizer.history)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": [1.5], "jac": pytest.fail},
        ({"type": "eq", "fun": lambda x: x.sum() - 1.5},),
        np.array([{"type": "ineq", "fun": lambda x: x.sum() - 1.5}]),
        NonlinearConstraint(np.sum, 1.5, np.inf),
        [LinearConstraint([1, 1], 1.5)],
    ],
)
def test_the_method_keeps_to_constraints(constraints):
    result = through_scipy(constraints=constraints, options={"max_evals": 20})
    assert result.success
    assert 1.5 - 1e-7 <= result.x.sum() < 1.6


def test_the_method_calls_both_kinds_of_callback():
    def stop(intermediate_result):
        if intermediate_result.nfev == 3:
            raise StopIteration

    result, seen = through_scipy(callback=stop), []
    assert (result.nfev, result.status, result.success) == (3, 99, False)
    assert through_scipy(callback=seen.append).x.tolist() == seen[-1].tolist()


def test_a_start_outside_the_bounds_is_clipped_so_that_basinhopping_works():
    assert points(through_scipy(x0=[5, -5]))[0] == [2, -1]
    inner = {"method": pt.scipy_method, "bounds": BOX, "options": {"max_evals": 10}}
    result = optimize.basinhopping(bowl, [2, 2], niter=2, stepsize=10, minimizer_kwargs=inner, seed=0)
    assert result.nfev == 30
    assert result.fun < 0.05
