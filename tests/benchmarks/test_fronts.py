import json
import math
import os
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

pytest.importorskip("moocore")

from benchmarks.compare import cache
from benchmarks.compare.problem import BudgetSpent
from benchmarks.fronts import biobj, designs, engineering, runs, scales, speed
from benchmarks.fronts.__main__ import main
from benchmarks.fronts.methods import PEERS, method
from benchmarks.fronts.problem import Meter, Outcome, Problem, Scale, box
from benchmarks.fronts.report import Report
from benchmarks.fronts.suites import SUITES
from benchmarks.tuning.families import DATA_VARIABLE

DESIGNS = {design.name: design for split in engineering.DESIGNS.values() for design in split}
UNIT = Scale([0, 0], [1, 1])


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setenv(cache.UNPACKED_VARIABLE, "1")


def plane(**changes):
    """The objectives are the two parameters, and x0 must be at least 0.1."""

    def evaluate(params):
        return Outcome([params["x0"], params["x1"]], [0.1 - params["x0"]])

    return replace(
        Problem("plane", "plane", box([(0, 1)] * 2), 2, 4, 0, evaluate, lambda: UNIT, 1), **changes
    )


def visit(problem, *points):
    meter = Meter(problem)
    for x0, x1 in points:
        meter.evaluate({"x0": x0, "x1": x1})
    return meter


def test_the_score_is_the_hypervolume_or_minus_the_distance_to_the_region():
    scale = Scale([10, 0], [20, 4])
    assert scale.score([[15, 1], [12, 3], [30, 0]]) == pytest.approx(0.5 * 0.75 + 0.3 * 0.25)
    assert scale.score([[23, 5.6], [40, 0]]) == pytest.approx(-0.5)
    assert scale.score([]) == -math.inf
    assert Scale([0, 1], [1, 100], logarithmic=[1]).score([[0.5, 10]]) == pytest.approx(0.25)


def test_the_meter_counts_infeasible_points_and_leaves_them_off_the_front():
    meter = visit(plane(), (0.0, 0.0), (0.2, 0.8), (0.5, 0.5), (0.6, 0.6))
    assert meter.front() == [[0.2, 0.8], [0.5, 0.5]]
    with pytest.raises(BudgetSpent):
        meter.evaluate({"x0": 0.5, "x1": 0.5})


def test_a_noisy_run_is_scored_by_the_true_values_of_the_front_that_it_saw():
    lucky_second = plane(observe=lambda params, trial: [params["x0"] - trial, params["x1"] - trial])
    assert visit(lucky_second, (0.2, 0.2), (0.7, 0.7)).front() == [[0.7, 0.7]]


@pytest.mark.parametrize("place", [0, 1, 7, 60])
@pytest.mark.parametrize("spread", [0.5, 40])
def test_the_score_agrees_with_the_logger_of_coco(place, spread):
    pytest.importorskip("cocoex")
    problem = SUITES["biobj"].problems("report")[place]
    which = [int(number) for number in re.findall(r"\d+", problem.name)]
    points = np.random.default_rng(0).uniform(-spread, spread, (20, len(problem.space)))
    names = [parameter.name for parameter in problem.space]
    values = [problem.evaluate(dict(zip(names, point, strict=True))).values for point in points]
    lacking = float(biobj.logged(*which, points).splitlines()[-1].split()[1])
    assert problem.scale().best_known - problem.scale().score(values) == pytest.approx(lacking, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        # The ideal points of Tanabe and Ishibuchi (2020), where the constraints leave them feasible.
        ("four_bar_truss", [1237.841, 0.00276142]),
        ("welded_beam", [None, 0.00043904]),
        ("disc_brake", [None, 1.139072]),
        ("speed_reducer", [None, 694.23]),
        ("vehicle_crash", [1661.708, 6.1428, 0.0394]),
        ("rocket_injector", [0.00889341, 0.00488, -0.4315]),
        ("car_side_impact", [15.576, 3.58525, 10.61064, 0]),
        ("storm_drainage", [63840.28, None, 285346.9, 183750, 7.22222]),
        ("two_bar_truss", [0.004, 8432.74]),  # Deb, Pratap and Moitra (2000)
        ("bulk_carrier", [8.377, 5240.3, -700_553]),  # Parsons and Scott (2004)
    ],
)
def test_each_objective_of_a_design_has_its_published_minimum(name, published):
    design = DESIGNS[name]
    low, high = np.array(design.bounds).T
    starts = np.random.default_rng(0).random((8, len(low)))

    def analyse(unit):
        return design.analyse(*(low + unit * (high - low)))

    def lowest(axis, start, size):
        sizes = np.abs(analyse(start)[1]) + 1e-9
        inside = {"type": "ineq", "fun": lambda unit: -np.array(analyse(unit)[1]) / sizes}
        result = minimize(
            lambda unit: analyse(unit)[0][axis] / size,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints=[inside] if len(sizes) else [],
            tol=1e-9,
        )
        return result.fun * size if all(inside["fun"](result.x) > -1e-6) else math.inf

    for axis, value in enumerate(published):
        if value is not None:
            found = min(lowest(axis, start, abs(value) or 1) for start in starts)
            assert found == pytest.approx(value, rel=1e-3, abs=1e-7)


def test_the_gear_train_has_its_published_smallest_error():
    (error, largest), (excess,) = designs.gear_train(16, 19, 43, 49)
    assert (error, largest) == (pytest.approx(7.8947e-5, rel=1e-4), 49)
    assert excess < 0


def test_the_search_for_a_scale_finds_a_known_front():
    scale = scales.find(DESIGNS["zdt2"].problem(100, 0))
    assert scale.ideal == pytest.approx([0, 0], abs=0.01)
    assert scale.reference == pytest.approx([1.1, 1.1], abs=0.01)
    assert scale.best_known == pytest.approx((1.1**2 - 2 / 3) / 1.1**2, abs=0.02)


@pytest.mark.parametrize("name", SUITES)
def test_the_splits_share_no_problem_and_every_problem_has_a_scale(name):
    if name == "tasks" and not os.environ.get(DATA_VARIABLE):
        pytest.skip(f"{DATA_VARIABLE} names no data folder")
    tune, report = (SUITES[name].problems(split) for split in ("tune", "report"))
    assert not {p.name for p in tune} & {p.name for p in report}
    assert len({p.key for p in tune + report}) == len(tune + report)
    for problem in tune + report if SUITES[name].find_scale else []:
        assert len(problem.scale().ideal) == problem.objectives
        assert np.less(problem.scale().ideal, problem.scale().reference).all()


@pytest.mark.parametrize("name", ["ours", *PEERS])
def test_every_method_spends_the_budget_and_repeats_its_run(name):
    if method(name).version() is None:
        pytest.skip(f"{name} is not installed")
    if name == "gp":
        pytest.importorskip("torch")
    problem = DESIGNS["disc_brake"].problem(12, 0)
    first, second = (runs.spend(method(name), problem) for _ in range(2))
    assert first.used == 12
    assert first.front() == second.front() != []


def test_the_higher_hypervolume_wins_and_two_runs_without_a_feasible_point_tie():
    def scripted(name, *points):
        spend = lambda meter: meter.evaluate(dict.fromkeys(["x0", "x1"], points[meter.problem.repeat]))  # noqa: E731
        return replace(method(name), spend=spend)

    mine, theirs = scripted("mine", 0.2, 0.9, 0.0), scripted("theirs", 0.3, 0.0, 0.0)
    problems = [plane(repeat=repeat) for repeat in range(3)]
    runs.fill([(each, problem) for each in (mine, theirs) for problem in problems])
    report = Report(mine, [theirs], problems)
    assert report.duels(theirs, problems).by_task == {"plane": [1, 1, 0.5]}
    assert "mine 1.17; theirs 1.83" in report.text(["problem", "dimension"])


def test_runs_are_resumed_and_their_scores_survive_packing(tmp_path, monkeypatch, capsys):
    command = ["run", "engineering", "--only", "bnh", "--methods", "random"]
    main([*command, "--first", "2"])
    main(command)
    assert re.findall(r"(\d) new runs", capsys.readouterr().err) == ["2", "1"]

    jobs = [(PEERS["random"], DESIGNS["bnh"].problem(100, repeat)) for repeat in range(3)]
    cached = [runs.load(*job) for job in jobs]
    monkeypatch.setattr(runs, "PACKED", tmp_path / "packed.json.gz")
    assert runs.pack(jobs) == {"random": 3}
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "empty"))
    monkeypatch.delenv(cache.UNPACKED_VARIABLE)
    assert [runs.load(*job) for job in jobs] == cached


def test_storing_a_scale_keeps_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(scales, "FILE", tmp_path / "scales.json")
    scales.FILE.write_text(json.dumps({"old": vars(UNIT)}))
    scales.store("new", Scale([1, 2], [3, 4]))
    assert (scales.stored("old").reference, scales.stored("new").reference) == ([1, 1], [3, 4])


def test_speed_is_the_mean_time_between_the_last_evaluations(monkeypatch):
    ticks = iter(range(100))
    monkeypatch.setattr(speed.time, "process_time", lambda: next(ticks) ** 2 / 1000)
    assert speed.milliseconds(PEERS["random"], 4, [5, 10]) == pytest.approx([16 - 9, (81 - 49) / 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "bbob"], "choose from biobj"),
        (["run", "--save-as", "tpe"], "no method's name"),
        (["report", "--against", "absent"], "no runs were saved as 'absent'"),
    ],
)
def test_a_wrong_name_is_refused(arguments, message, capsys):
    with pytest.raises(SystemExit):
        main(arguments)
    assert message in capsys.readouterr().err
