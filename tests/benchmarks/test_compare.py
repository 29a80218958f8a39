import importlib.util
import math
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.compare import (
    ablations,
    cache,
    classic,
    engineering,
    hazards,
    methods,
    runner,
    tables,
    targets,
    tuning_tasks,
)
from benchmarks.compare.__main__ import main
from benchmarks.compare.cache import Run
from benchmarks.compare.duels import Share, outcome
from benchmarks.compare.methods import PEERS, Method
from benchmarks.compare.problem import BudgetSpent, Meter, Problem, Range, box
from benchmarks.compare.scores import Scores
from benchmarks.compare.suites import SUITES, Suite


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setenv(cache.UNPACKED_VARIABLE, "1")


def bowl(point):
    return (point[0] - 1.3) ** 2 + 3 * (point[1] - 14) ** 2 + 7


BOWL = Problem("bowl", "bowl", box([(-2, 3), (10, 20)]), 14, 0, bowl)


def watched(problem):
    """The problem, and a list that gains each point evaluated."""
    points = []

    def objective(point):
        points.append(list(point))
        return problem.objective(point)

    return replace(problem, objective=objective), points


def installed(name):
    method = PEERS[name]
    if method.version() is None:
        pytest.skip(f"{method.distribution} is not installed")
    if name == "gp" and not importlib.util.find_spec("torch"):
        pytest.skip("torch is not installed")
    if name == "cobyqa":
        pytest.importorskip("scipy", minversion="1.14")
    if name.startswith("ng") and np.lib.NumpyVersion(np.__version__) >= "2.4.0":
        pytest.skip("Nevergrad's optimizers need numpy<2.4")
    return method


def test_meter_refuses_to_go_past_the_budget():
    problem, points = watched(replace(BOWL, budget=2))
    meter = Meter(problem)
    meter([0, 10])
    meter([0, 11])
    with pytest.raises(BudgetSpent):
        meter([1.3, 14])
    assert len(points) == 2
    assert meter.trace == [(1, bowl([0, 10])), (2, bowl([0, 11]))]


def test_failed_and_infeasible_points_are_counted_but_never_best():
    problem = Problem("p", "p", box([(0, 9)]), 9, 0, lambda x: x[0], constraints=lambda x: [2 - x[0]])
    meter = Meter(problem)
    for x in (math.nan, 1, 5, 1.999999999, 6, 2):
        meter([x])
    run = Run(meter.trace, meter.used, 0, None)
    assert [run.best(count) for count in (2, 3, 5, 6)] == [math.inf, 5, 5, 2]


def test_a_noisy_run_is_scored_by_the_true_value_where_it_saw_the_lowest():
    meter = Meter(Problem("p", "p", box([(0, 99)]), 50, 0, lambda x: x[0], noise=lambda: 100.0))
    seen = [meter([x]) for x in range(50)]
    assert meter.trace[-1][1] == np.argmin(seen) != 0


@pytest.mark.parametrize("name", PEERS)
def test_peer_spends_exactly_its_budget_in_the_box(name):
    problem, points = watched(BOWL)
    run = runner.run(installed(name), problem)
    assert run.error is None
    assert run.evaluations == len(points) == BOWL.budget
    assert np.all((np.array(points) >= [-2, 10]) & (np.array(points) <= [3, 20]))
    assert run.best(BOWL.budget) == min(map(bowl, points))


@pytest.mark.parametrize("name", [name for name, peer in PEERS.items() if not peer.plans_by_budget])
def test_a_short_run_is_the_start_of_a_long_one_for_peers_that_are_read_so(name):
    budgets = (11, 12) if name == "gp" else (30, 45)
    (short, start), (long, whole) = (watched(replace(BOWL, budget=budget)) for budget in budgets)
    runner.run(installed(name), short)
    runner.run(installed(name), long)
    assert start == whole[: budgets[0]]


def test_cobyqa_restarts_and_pays_once_for_a_value_and_its_constraints():
    problem, points = watched(replace(BOWL, budget=80, constraints=lambda x: [2 - x[0]]))
    run = runner.run(installed("cobyqa"), problem)
    assert len({tuple(point) for point in points}) > 75  # Paying twice would leave 40.
    assert run.best(80) == pytest.approx(bowl([2, 14]), abs=1e-5)


@pytest.mark.parametrize("name", ["pressure_vessel", "welded_beam", "corrugated_bulkhead"])
def test_cobyqa_solves_the_designs_that_it_loses_once_their_constraints_are_scaled(name):
    design = next(design for design in engineering.DESIGNS["report"] if design.name == name)
    problem = next(problem for problem in engineering.problems("report", 1) if problem.function == name)
    points = np.random.default_rng(0).uniform(*problem.bounds(), (200, problem.dimension))
    sizes = np.median(np.abs([problem.constraints(point) for point in points]), axis=0)
    run = runner.run(
        installed("cobyqa"), replace(problem, constraints=lambda x: design.constraints(x) / sizes)
    )
    assert run.best(problem.budget) == pytest.approx(design.published_minimum, rel=1e-3)


def test_cobyqa_gets_past_failures_at_its_start_and_on_its_way():
    def holed(point):
        return math.nan if point[1] > 14.2 else bowl(point)

    run = runner.run(installed("cobyqa"), replace(BOWL, budget=100, objective=holed))
    assert run.trace[0][0] < 5
    assert run.best(100) == pytest.approx(7, abs=0.01)


def test_cma_es_restarts_once_it_has_converged():
    problem, points = watched(replace(BOWL, budget=1500))
    runner.run(installed("cmaes"), problem)
    values = np.array([bowl(point) for point in points])
    converged = np.flatnonzero(values < 7 + 1e-10)[0]
    assert values[converged:].max() > 8


def test_nomad_is_told_the_constraints():
    run = runner.run(installed("nomad"), replace(BOWL, budget=50, constraints=lambda x: [2 - x[0]]))
    assert run.error is None
    assert run.best(50) == pytest.approx(bowl([2, 14]), abs=0.02)


def test_pybads_answers_within_its_budget_under_large_noise():
    problem = replace(BOWL, budget=80, objective=lambda x: 1e5 * bowl(x), noise=lambda: 1e5)
    run = runner.run(installed("pybads"), problem)
    true, estimate, error = run.recommended
    assert (run.error, run.evaluations) == (None, 80)
    assert true < 9e5
    assert abs(estimate - true) < 3 * error < 3e5


def test_regret_is_judged_against_the_point_that_a_rival_returns():
    problem = replace(BOWL, noise=lambda: 2.0, minimum=lambda: 7.02, variant="noisy")
    mine, theirs = methods.saved("mine"), PEERS["pybads"]
    cache.store(mine, problem, Run([(1, 11)], 14, 0, "1", None, 6, (8, 9, 0.4)))
    cache.store(theirs, problem, Run([(1, 20)], 14, 0, "1", None, 18, (9, 9, 1)))
    text = tables.section(Scores(Suite("s", "S", {}, ("pybads",)), [problem], [mine, theirs]), mine)
    assert "| PyBADS | lowest seen | 0% (0-79) of 1 | 2.00 (2.00-2.00) |" in text
    assert "| PyBADS | recommended | 100% (21-100) of 1 | 0.50 (0.50-0.50) |" in text
    assert "| mine | 1 | -2.50 | +0.50 | 0% |" in text


def test_a_round_is_asked_before_any_of_it_is_told(monkeypatch):
    from peano_tell import Optimizer

    calls, ask = [], Optimizer.ask
    problem, points = watched(replace(BOWL, budget=10, workers=4))
    monkeypatch.setattr(Optimizer, "ask", lambda self: calls.append(len(points)) or ask(self))
    assert runner.run(methods.method("ours"), problem).error is None
    assert calls == [0] * 4 + [4] * 4 + [8] * 2


def test_rounds_are_counted_to_the_value_of_one_worker():
    mine, problems = methods.saved("mine"), []
    for repeat, trace in enumerate([[(80, 6), (81, 5)], [(80, 5), (90, 1)], [(1, 6)]]):
        problems += [replace(BOWL, repeat=repeat, budget=60), replace(BOWL, repeat=repeat, workers=8)]
        cache.store(mine, problems[-2], Run([(1, 9), (40, 5)], 60, 0, "1"))
        cache.store(mine, problems[-1], Run(trace, 160, 0, "1"))
    scores = Scores(Suite("s", "S", {}, ()), problems, [mine])
    assert targets.speedups(scores, mine) == {"N = 2": [60 / 11, 6, 0]}


def test_tpe_is_told_the_constraints():
    pytest.importorskip("optuna", minversion="5")
    problem = Problem("p", "p", box([(0, 1)]), 50, 0, lambda x: x[0], constraints=lambda x: [0.7 - x[0]])
    problem, points = watched(problem)
    runner.run(PEERS["tpe"], problem)
    assert np.median(points[25:]) > 0.6


def test_ours_runs_mixed_spaces_with_constraints_inside_its_variant(monkeypatch):
    space = {"rate": Range(1e-3, 1, log=True), "n": Range(1, 9, integer=True), "kind": ("a", "b")}
    problem, points = watched(Problem("p", "p", space, 12, 0, lambda x: x[0] * x[1], lambda x: [3 - x[1]]))
    evaluated = []

    @contextmanager
    def variant():
        evaluated.append(len(points))
        yield
        evaluated.append(len(points))

    monkeypatch.setitem(ablations.VARIANTS, "watching", variant)
    run = runner.run(methods.method("ours:watching"), problem)
    assert run.error is None
    assert evaluated == [0, 12]
    assert all(1e-3 <= rate <= 1 and n in range(1, 10) and kind in ("a", "b") for rate, n, kind in points)
    assert run.best(12) == min(rate * n for rate, n, _ in points if n >= 3)


def test_our_cache_key_follows_the_source_of_the_search(tmp_path, monkeypatch):
    assert any("_search" in path.parts for path in methods.package_files("peano_tell"))
    source = tmp_path / "search.py"
    monkeypatch.setattr(methods, "package_files", lambda name: [source])
    names = []
    for text in ("SHARE = 0.3", "SHARE = 0.3", "SHARE = 0.4"):
        source.write_text(text)
        names.append(methods.method.__wrapped__("ours").cache_name)
    assert names[0] == names[1] != names[2]


def test_a_cached_run_is_not_made_again():
    problem, points = watched(BOWL)
    runner.fill([(PEERS["random"], problem)] * 2)
    runner.fill([(PEERS["random"], problem), (PEERS["random"], replace(problem, repeat=1))])
    assert len(points) == 2 * BOWL.budget


def test_a_crash_is_scored_on_what_it_evaluated_and_reported(capsys):
    def crash(meter):
        meter([0, 10])
        raise ZeroDivisionError("singular")

    method = Method("fragile", "Fragile", crash, "numpy")
    runner.fill([(method, BOWL)])
    scores = Scores(Suite("s", "S", {}, ()), [BOWL], [method])
    assert scores.score(method, BOWL) == bowl([0, 10])
    assert "ZeroDivisionError: singular" in capsys.readouterr().err
    assert "Fragile crashed in 1 of 1 runs" in tables.section(scores, method)


def test_ties_count_half():
    pairs = [(1, 2), (2, 1), (1, 1), (1, 1 + 1e-9), (math.inf, math.inf), (1e9, math.inf)]
    assert [outcome(*pair) for pair in pairs] == [1, 0, 0.5, 0.5, 0.5, 1]


@pytest.mark.parametrize(("won", "count"), [(0, 10), (40, 72), (10, 10)])
def test_interval_is_wilsons(won, count):
    from scipy.stats import binomtest

    expected = binomtest(won, count).proportion_ci(method="wilson")
    assert Share(won, count).interval() == pytest.approx(tuple(expected), abs=1e-4)


def test_shares_and_ranks_use_the_problems_that_both_ran():
    problems = [replace(BOWL, repeat=repeat) for repeat in range(3)]
    mine, tpe, gp = PEERS["cobyqa"], PEERS["tpe"], PEERS["gp"]
    for method, values in ((mine, [1, 5, 3]), (tpe, [2, 5, 4]), (gp, [0, 6])):
        for problem, value in zip(problems, values, strict=False):
            cache.store(method, problem, Run([(1, value)], BOWL.budget, 0, "1"))
    scores = Scores(
        Suite("s", "S", {}, ("cobyqa", "tpe", "gp"), {"gp": lambda p: p.repeat < 2}),
        problems,
        [mine, tpe, gp],
    )
    assert scores.share(mine, tpe) == Share(2.5, 3)
    assert scores.share(mine, gp) == Share(1, 2)
    assert scores.mean_ranks([mine, tpe, gp]) == {mine: 1.75, tpe: 2.25, gp: 2.0}
    assert not scores.missing


def test_more_seeds_of_the_same_functions_do_not_narrow_the_interval():
    problems = [replace(BOWL, name=name, function=name, repeat=seed) for name in "abcd" for seed in range(25)]
    mine, tpe = PEERS["cobyqa"], PEERS["tpe"]
    for problem in problems:
        cache.store(mine, problem, Run([(1, 3 if problem.function == "d" else 1)], BOWL.budget, 0, "1"))
        cache.store(tpe, problem, Run([(1, 2)], BOWL.budget, 0, "1"))
    scores = Scores(Suite("s", "S", {}, ("cobyqa", "tpe")), problems, [mine, tpe])
    assert "| TPE | 100 | 75% (30-95) |" in tables.wins(scores, mine)  # the interval of 3 wins in 4


def test_packed_runs_keep_their_scores_at_the_checkpoints(tmp_path, monkeypatch):
    method, problem = PEERS["random"], replace(BOWL, budget=100)
    run = runner.cached_run(method, problem)
    monkeypatch.setattr(cache, "PACKED", tmp_path / "packed.json.gz")
    assert cache.pack([(method, problem), (method, BOWL)]) == 1
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "empty"))
    monkeypatch.delenv(cache.UNPACKED_VARIABLE)
    counts = cache.checkpoints(100)
    assert 30 in counts
    assert list(map(cache.load(method, problem).best, counts)) == list(map(run.best, counts))


def test_a_packed_noisy_run_may_return_to_an_earlier_score(tmp_path, monkeypatch):
    method, problem = PEERS["pybads"], replace(BOWL, budget=100)
    cache.store(method, problem, Run([(15, 8.0), (40, 9.0), (75, 8.0)], 100, 0, "1"))
    monkeypatch.setattr(cache, "PACKED", tmp_path / "packed.json.gz")
    cache.pack([(method, problem)])
    packed = Run(**cache.read_packed(cache.PACKED)["pybads"][problem.key])
    assert [packed.best(count) for count in (10, 20, 50, 100)] == [math.inf, 8, 9, 8]


@pytest.mark.parametrize(
    "suite", ["bbob", "bbob20d", "bbob_funnels", "hazards", "noisy", "constrained", "classic"]
)
def test_packed_runs_belong_to_todays_problems(suite):
    pytest.importorskip("cocoex")
    packed = cache.read_packed(cache.PACKED)["random"]
    for problem in SUITES[suite].splits["tuning"][:5] + SUITES[suite].splits["report"][:6]:
        fresh = runner.run(PEERS["random"], problem).best(problem.budget)
        assert Run(**packed[problem.key]).best(problem.budget) == pytest.approx(fresh)


def test_nothing_that_is_tuned_on_is_reported_on():
    def names(split):
        return {p.name.removesuffix(f"_{p.variant}") for s in SUITES.values() for p in s.splits[split]}

    assert not names("tuning") & names("report")
    for suite in SUITES.values():
        keys = {split: [problem.key for problem in problems] for split, problems in suite.splits.items()}
        if suite.name == "classic":
            assert not keys["quick"] + keys["tuning"]
        else:
            assert set() < set(keys["quick"]) < set(keys["tuning"])
        assert all(len(set(split)) == len(split) for split in keys.values())


def test_only_peers_that_plan_by_budget_make_their_own_short_runs():
    suite = SUITES["bbob30"]
    budgets = [suite.as_run(PEERS[name], suite.splits["quick"][0]).budget for name in ("ngopt", "tpe")]
    assert budgets == [30, 100]


PUBLISHED_OPTIMA = {
    "pressure_vessel": [0.778169, 0.384649, 40.319619, 200],
    "welded_beam": [0.205730, 3.470489, 9.036624, 0.205730],
    "spring": [0.051689, 0.356718, 11.288966],
    "speed_reducer": [3.5, 0.7, 17, 7.3, 7.715320, 3.350215, 5.286654],
    "three_bar_truss": [0.788675, 0.408248],
    "corrugated_bulkhead": [57.692308, 34.147620, 57.692308, 1.05],
    "cantilever": [6.016, 5.309, 4.494, 3.502, 2.153],
    "tubular_column": [5.451156, 0.291965],
    "i_beam": [80, 50, 0.9, 2.321792],
    "himmelblau": [78, 33, 29.995256, 45, 36.775813],
    "heat_exchanger": [579.3067, 1359.9707, 5109.9707, 182.0177, 295.6012, 217.9823, 286.4165, 395.6012],
}


@pytest.mark.parametrize(
    "design", engineering.DESIGNS["report"] + engineering.DESIGNS["tuning"], ids=lambda design: design.name
)
def test_published_optimum_is_the_constrained_minimum_of_our_formulas(design):
    from scipy.optimize import minimize

    optimum = np.array(PUBLISHED_OPTIMA[design.name])
    assert design.cost(optimum) == pytest.approx(design.published_minimum, rel=1e-4)
    # A constraint that is too strict or too lax moves the minimum away from the published one.
    scale = np.abs(np.subtract(design.constraints(1.1 * optimum), design.constraints(optimum))) + 1
    polished = minimize(
        lambda ratio: design.cost(ratio * optimum) / abs(design.published_minimum),
        np.ones_like(optimum),
        method="SLSQP",
        bounds=np.array(design.bounds) / optimum[:, None],
        constraints={"type": "ineq", "fun": lambda ratio: -(design.constraints(ratio * optimum) / scale)},
        tol=1e-9,
    )
    assert max(design.constraints(polished.x * optimum) / scale) < 1e-6
    assert design.cost(polished.x * optimum) == pytest.approx(design.published_minimum, rel=1e-4)


@pytest.mark.parametrize("function", classic.FUNCTIONS, ids=lambda function: function.name)
def test_classic_function_has_its_published_minimum(function):
    from scipy.optimize import minimize

    published = pytest.approx(function.minimum, rel=1e-6, abs=1e-12)
    assert function.value(function.minimizer) == published
    polished = minimize(function.value, function.minimizer, method="Nelder-Mead", bounds=function.bounds)
    assert polished.fun == published
    points = np.random.default_rng(0).uniform(*np.transpose(function.bounds), (1000, len(function.bounds)))
    assert min(map(function.value, points)) > function.minimum


def test_classic_boxes_hold_the_minimizer_off_centre_and_differ():
    problems = SUITES["classic"].splits["report"]
    for problem, function in zip(problems, classic.FUNCTIONS * 3, strict=True):
        (low, high), (published_low, published_high) = problem.bounds(), np.transpose(function.bounds)
        distance = np.abs((function.minimizer - low) / (high - low) - 0.5)
        assert np.all((published_low <= low) & (high <= published_high))
        assert np.all((distance >= 0.1) & (distance <= 0.5))
    assert len({tuple(problem.space.values()) for problem in problems}) == 90


def test_hazards_have_their_stated_sizes():
    spoiled = {problem.variant: problem for problem in hazards.problems([BOWL])}
    points = np.random.default_rng(5).uniform(*BOWL.bounds(), size=(4000, 2))
    values = {name: np.array([p.objective(point) for point in points]) for name, p in spoiled.items()}
    spread = np.std([bowl(point) for point in points])
    assert spoiled["noise1"].noise() == pytest.approx(0.01 * spread, rel=0.1)
    assert spoiled["noise10"].noise() == pytest.approx(0.1 * spread, rel=0.1)
    assert np.mean(np.isnan(values["failing"])) == pytest.approx(0.2, abs=0.04)
    assert np.mean(values["plateau"] == values["plateau"].max()) == pytest.approx(0.5, abs=0.05)
    assert 100 < len(set(values["steps"])) <= hazards.CELLS_PER_AXIS**2


@pytest.mark.parametrize(
    "problem", tuning_tasks.problems("report", 1) + tuning_tasks.problems("tuning", 1), ids=lambda p: p.name
)
def test_tuning_task_is_repeatable_and_depends_on_its_parameters(problem):
    pytest.importorskip("sklearn", minversion="1.5")

    def extreme(parameter, end):
        if isinstance(parameter, tuple):
            return parameter[end]
        return (int if parameter.integer else float)((parameter.low, parameter.high)[end])

    low, high = ([extreme(parameter, end) for parameter in problem.space.values()] for end in (0, -1))
    value = problem.objective(low)
    assert value == problem.objective(low)
    assert 0 < abs(value - problem.objective(high)) < math.inf


def test_command_runs_then_reports_with_plots(tmp_path, capsys):
    pytest.importorskip("cocoex")
    pytest.importorskip("matplotlib")
    chosen = ["bbob", "--split", "quick", "--dimensions", "2", "--functions", "1,2,8", "--subject", "direct"]
    main(["run", *chosen, "--methods", "direct,random", "--jobs", "2"])
    capsys.readouterr()
    main(["report", *chosen, "--by", "function", "--plots", str(tmp_path / "img")])
    report = capsys.readouterr().out
    assert "| Random | 3 | 100% (44-100) |" in report
    assert "| f08 | 100% | 100% |" in report
    assert "Runs not made yet: COBYQA 3" in report
    assert sorted(path.name for path in (tmp_path / "img").iterdir()) == [
        "bbob_ranks.png",
        "wins_functions.png",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "bobb"], "unknown name 'bobb'; choose from bbob"),
        (["run", "--methods", "ours:nothing"], "unknown method 'ours:nothing'"),
        (["run", "bbob", "--dimensions", "4"], "no problem matches"),
        (["run", "--save-as", "tpe"], "no method's name"),
        (["run", "--jobs", "0"], "at least 1"),
    ],
)
def test_command_names_the_cause_of_bad_input(arguments, message, capsys):
    with pytest.raises(SystemExit):
        main(arguments)
    assert message in capsys.readouterr().err
