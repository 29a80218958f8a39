import math

import numpy as np
import pytest

import peano_tell as pt
from peano_tell._engine.importance import importance

pytestmark = pytest.mark.filterwarnings("error")
WEIGHTS = np.array([10.0, 3, 1, 0])
SHARES = WEIGHTS**2 / (WEIGHTS**2).sum()


def searched(space, function, count, **settings):
    opt = pt.Optimizer(space, **settings)
    for _ in range(count):
        trial = opt.ask()
        opt.tell(trial, function(trial.x if isinstance(space, list) else trial.params))
    return opt


def with_history(points, values, bounds=(0, 1)):
    """Past the search, which would take most of the time."""
    opt = pt.Optimizer([bounds] * points.shape[1])
    for number, (point, value) in enumerate(zip(points.tolist(), values.tolist(), strict=True)):
        opt._engine.ledger.close(number, tuple(point), (value,), (), 0)
    return opt


def uniform(count, dimension):
    return np.random.default_rng(0).random((count, dimension))


def shares(opt, **options):
    found = opt.importance(**options)
    assert sum(found.values()) == pytest.approx(1)
    assert list(found.values()) == sorted(found.values(), reverse=True)
    return np.array([found[name] for name in opt.space])


def bowl(x):
    return (x[..., :4] - 0.3) ** 2 @ WEIGHTS


@pytest.mark.parametrize("term", [np.positive, np.abs, np.square])
def test_it_ranks_rightly_on_histories_that_cluster_at_the_optimum(term):
    right = []
    for seed in range(3):
        weights, opt = np.random.default_rng(seed).permutation(WEIGHTS), pt.Optimizer([(0, 1)] * 4, seed=seed)
        for count in range(1, 101):
            trial = opt.ask()
            opt.tell(trial, weights @ term(trial.x - 0.3))
            if count in (30, 50, 100):
                found = importance(opt._engine, {0: "value"}).shares
                right.append(list(found) == [f"x{axis}" for axis in np.argsort(-weights)])
                assert found[f"x{weights.argmin()}"] < 0.02
    assert sum(right) >= 8


def test_ishigami_s_function():
    """Its third parameter acts only together with the first."""
    x = math.pi * (2 * uniform(200, 3) - 1)
    values = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    totals = np.array([0.5576, 0.4424, 0.2437])
    assert shares(with_history(x, values, (-math.pi, math.pi))) == pytest.approx(
        totals / totals.sum(), abs=0.03
    )


def test_sobol_s_g_function():
    x, a = uniform(200, 6), np.array([0, 1, 4.5, 9, 99, 99])
    odds = 1 / (1 + 3 * (1 + a) ** 2)  # proportional to the total indices
    values = np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=1)
    assert shares(with_history(x, values)) == pytest.approx(odds / odds.sum(), abs=0.04)


def test_every_kind_of_parameter():
    space = {
        "fixed": pt.Float(2, 2),
        "rate": pt.Float(1e-6, 1, log=True),
        "layers": pt.Int(1, 5),
        "solver": pt.Choice(["a", "b", "c"]),
        "idle": pt.Choice([None, 1]),
    }
    opt = searched(space, lambda p: math.log10(p["rate"]) + p["layers"] + 3 * (p["solver"] == "b"), 50)
    assert shares(opt) == pytest.approx(np.array([0, 3, 2, 2, 0]) / 7, abs=0.02)


def test_a_parameter_counts_only_where_it_is_active():
    space = {
        "on": pt.Choice([False, True]),
        "child": pt.Float(-1, 1, when={"on": [True]}),
        "idle": pt.Float(-1, 1, when={"on": [False]}),
        "other": pt.Float(-1, 1),
    }
    opt = searched(space, lambda p: p.get("child", 0) + p["other"], 50)
    assert shares(opt) == pytest.approx(np.array([1, 2, 0, 4]) / 7, abs=0.02)


def test_only_allowed_points_count():
    opt = searched([(0, 1)] * 3, lambda x: x[0] + x[1], 30, parameter_constraints=["x0 + 0 * x2 <= 0.5"])
    assert shares(opt) == pytest.approx([0.2, 0.8, 0], abs=0.02)


@pytest.mark.parametrize("constraint", ["x1 + x3 == 1", "x1 + x3 <= 0.8"])
def test_a_constraint_makes_no_idle_parameter_important(constraint):
    opt = searched([(0, 1)] * 4, lambda x: 3 * x[0] + x[2], 30, parameter_constraints=[constraint])
    assert shares(opt) == pytest.approx([0.9, 0, 0.1, 0], abs=0.02)


def test_noise_and_repeats():
    x = np.tile(uniform(60, 4), (3, 1))
    values = bowl(x) + np.random.default_rng(1).normal(0, 0.5, len(x))
    assert shares(with_history(x, values)) == pytest.approx(SHARES, abs=0.04)


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e30])
def test_failures_and_penalties_are_left_out(bad):
    x = uniform(60, 4)
    assert shares(with_history(x, np.where(x[:, 3] > 0.8, bad, bowl(x)))) == pytest.approx(SHARES, abs=0.01)


def test_outliers_are_left_out_with_a_warning():
    values = bowl(x := uniform(60, 4))
    values[[7, 30]] = 1e4, -300
    with pytest.warns(UserWarning, match="leave out 2 extreme values of 'value'"):
        assert shares(with_history(x, values)) == pytest.approx(SHARES, abs=0.01)


def test_a_very_bad_option_is_no_outlier():
    opt, rng = pt.Optimizer({"x": (0, 1), "kind": pt.Choice(range(12))}), np.random.default_rng(0)
    for number in range(72):
        opt.add([x := rng.random(), number % 12], x + 1000 * (number % 12 == 5))
    assert opt.importance()["kind"] > 0.99


@pytest.mark.parametrize(("count", "dimension"), [(100, 20), (200, 1000), (10_000, 5)])
def test_large_searches(count, dimension):
    x = uniform(count, dimension)
    assert shares(with_history(x, bowl(x[:, ::-1])))[:-5:-1] == pytest.approx(SHARES, abs=0.01)


def test_more_parameters_matter_than_the_gaussian_process_takes():
    x = uniform(120, 26)
    assert shares(with_history(x, x.sum(axis=1))) == pytest.approx(np.full(26, 1 / 26), abs=0.003)


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (-1e140, 0), (1, 1e9)])
def test_units_do_not_matter(scale, offset):
    x = uniform(30, 4)
    assert shares(with_history(x, scale * bowl(x) + offset)) == pytest.approx(SHARES, abs=0.01)


def test_it_depends_on_the_history_alone_and_leaves_the_search_as_it_was(tmp_path):
    asked, plain = (searched([(0, 1)] * 4, bowl, 30) for _ in range(2))
    study = pt.Study.create(tmp_path / "s.db", asked.space, "gap1", seed=5)
    for told in asked.history:
        study.add(told.params, told.value)
    assert asked.importance() == study.importance()
    assert asked.ask() == plain.ask()


def test_a_poor_fit_is_a_warning_at_the_caller_s_line():
    opt = with_history(uniform(40, 3), np.random.default_rng(1).normal(size=40))
    with pytest.warns(UserWarning, match="predicts only .*% of the variance") as caught:
        opt.importance()
    assert caught[0].filename == __file__


def test_a_parameter_that_was_hardly_varied_is_named():
    x = uniform(30, 4) * [1, 1, 0.4, 1]
    with pytest.warns(UserWarning, match="little of the range of 'x2',"):
        with_history(x, bowl(x)).importance()


@pytest.mark.parametrize(
    ("points", "values", "cause"),
    [
        (uniform(0, 2), np.zeros(0), "10 or more .* there are 0"),
        (uniform(39, 20), np.arange(39.0), "40 or more .* there are 39"),
        (uniform(30, 2) * 1e-4, np.arange(30.0), "there are 1"),
        (uniform(30, 2), np.full(30, math.nan), "there are 0. Failed"),
        (uniform(30, 2), np.full(30, 0.1), "the same value"),
        (uniform(30, 2), np.zeros(30), "the same value"),
        (uniform(100, 30), np.random.default_rng(1).normal(size=100), "no effect of any parameter"),
    ],
)
def test_it_invents_no_answer(points, values, cause):
    with pytest.raises(ValueError, match=cause):
        with_history(points, values).importance()


def test_several_objectives(tmp_path):
    study = pt.Study.create(
        tmp_path / "s.db", [(0, 1)] * 3, direction=["minimize", "maximize"], objective=["drag", "lift"]
    )
    for x in uniform(15, 3):
        study.add(x, [x[0], 1000 * (x[0] + 2 * x[1])])
    assert shares(study, objective="drag") == pytest.approx([1, 0, 0], abs=0.01)
    assert shares(study, objective=1) == pytest.approx([0.2, 0.8, 0], abs=0.01)
    assert shares(study) == pytest.approx([0.6, 0.4, 0], abs=0.01)
    for wrong in ("weight", 2, -1):
        with pytest.raises(ValueError, match=r"no objective .* \['drag', 'lift'\]"):
            study.importance(wrong)
    for wrong in (True, 1.0, ["drag"]):
        with pytest.raises(TypeError, match="position or the name"):
            study.importance(wrong)
