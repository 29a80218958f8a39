import os
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.compare import cache
from benchmarks.compare.duels import Duels, Share
from benchmarks.compare.methods import installed_version
from benchmarks.compare.noise import Recommended, Score
from benchmarks.tuning import Parameter, families, methods, peer_score, store, tasks
from benchmarks.tuning.__main__ import main
from benchmarks.tuning.methods import METHODS, Meter, Method, Run
from benchmarks.tuning.report import Report
from benchmarks.tuning.task import Case, CurveTask

optuna = pytest.importorskip("optuna")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setenv(cache.UNPACKED_VARIABLE, "1")


@pytest.fixture
def data():
    pytest.importorskip("onnxruntime")
    if not os.environ.get(families.DATA_VARIABLE):
        pytest.skip(f"{families.DATA_VARIABLE} names no data folder")


class Slope(CurveTask):
    epochs = 9
    space = (
        Parameter("x", "float", 0, 1),
        Parameter("kind", "choice", choices=("a", "b")),
        Parameter("n", "int", 1, 8, log=True, when={"kind": ("b",)}),
    )

    def true_values(self, points):
        return np.array([point["x"] for point in points], float)

    def true_curve(self, params):
        return params["x"] + np.linspace(1, 0, self.epochs)


SLOPE = Slope("toy", "slope")


def test_noise_has_its_stated_size_and_follows_seed_and_trial():
    assert SLOPE.noise == pytest.approx(0.1 * (0.5 - 0.01), rel=0.05)
    seen = [SLOPE.observe({"x": 0.5}, 0, trial) for trial in range(500)]
    assert np.std(seen) == pytest.approx(SLOPE.noise, rel=0.1)
    assert seen[3] == SLOPE.observe({"x": 0.5}, 0, 3) != SLOPE.observe({"x": 0.5}, 1, 3)
    curves = np.array([SLOPE.observe_curve({"x": 0.5}, 0, trial) for trial in range(500)])
    assert curves[:, -1].tolist() == seen
    assert curves.std(axis=0) == pytest.approx(SLOPE.noise, rel=0.15)


def test_a_run_is_scored_by_the_true_value_where_it_saw_the_lowest():
    meter = Meter(Case(SLOPE, True, 0, 50), Run(None))
    seen = []
    for trial in range(50):
        seen.append(meter.evaluate({"x": trial / 1e4}))
        meter.score()
    assert np.argmin(seen) != 0
    assert meter.run.scores == {n: Score(np.argmin(seen[:n]) / 1e4, min(seen[:n])) for n in (25, 50)}


def test_only_trainings_that_end_within_a_checkpoint_count_for_it():
    meter = Meter(Case(SLOPE, False, 0, 50, "median"), Run(None))
    assert meter.train({"x": -9}, lambda epoch, value: epoch == 4) is None
    assert meter.spent == 4
    while meter.left:
        meter.train({"x": -meter.run.trials / 100}, lambda epoch, value: False)
        meter.score()
    assert {n: score.true for n, score in meter.run.scores.items()} == {25: -0.24, 50: -0.49}


@pytest.mark.parametrize("name", METHODS)
def test_method_spends_its_budget_on_a_conditional_space(name):
    if installed_version(METHODS[name].distribution) is None:
        pytest.skip(f"{name} is not installed")
    if name == "gp":
        pytest.importorskip("torch")
    run = methods.run(METHODS[name], Case(SLOPE, True, 0, 25))
    assert run.trials == 25
    assert 0 <= run.scores[25].true < 0.3


@pytest.mark.parametrize("pruner", methods.PRUNERS)
def test_a_pruner_buys_more_trials_and_its_runs_repeat(pruner):
    first, second = (methods.run(METHODS["random"], Case(SLOPE, True, 0, 25, pruner)) for _ in range(2))
    assert first.trials > 30
    assert first.scores == second.scores != {}


def test_a_recommendation_is_scored_by_its_true_value():
    class Sampler(optuna.samplers.RandomSampler):
        def recommend(self, study):
            return SimpleNamespace(params={"x": len(study.trials) / 100}, value=0.4, error=0.1)

    method = Method("", partial(methods.run_study, lambda case, seed: Sampler(seed)), "optuna")
    scores = methods.run(method, Case(SLOPE, True, 0, 50)).scores
    assert [score.recommended for score in scores.values()] == [(0.25, 0.4, 0.1), (0.5, 0.4, 0.1)]


def test_stored_runs_give_shorter_ones_unless_the_method_plans_by_budget(tmp_path, monkeypatch):
    run = Run("1", {50: Score(3, 2, Recommended(1)), 100: Score(2, 1)}, 100, 0.5)
    for name in ("tpe", "smac"):
        store.save(name, Case(SLOPE, True, 0, 100), run)
    monkeypatch.setattr(store, "PACKED", tmp_path / "packed.json.gz")
    assert store.pack()["tpe"] == 1
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "empty"))
    monkeypatch.delenv(cache.UNPACKED_VARIABLE)
    assert store.pack()["tpe"] == 1
    assert store.load("tpe", Case(SLOPE, True, 0, 100)) == run
    assert [peer_score(name, SLOPE, True, 0, 50) for name in ("tpe", "smac")] == [3, None]
    assert peer_score("tpe", SLOPE, False, 0, 50) is None


def test_report_counts_the_duels_that_both_sides_have():
    cases = [Case(SLOPE, True, seed, 25) for seed in range(4)]
    for case, true in zip(cases, (1, 2, 3, 0), strict=True):
        answer = Recommended(0, SLOPE.noise, SLOPE.noise * case.seed / 3)
        store.save("mine", case, Run("1", {25: Score(true, true - 2 * SLOPE.noise, answer)}, 25))
        store.save("mine", replace(case, pruner="median"), Run("1", {25: Score(0.5, 0.5)}, 40))
    for case in cases[:3]:
        store.save("tpe", case, Run("1", {25: Score(2, 2)}, 25))
    text = Report("mine", ["tpe", "gp"], cases).text()
    assert "| TPE | noisy | 50% (13-87) of 3 | - | - |" in text
    assert "| TPE | noisy | 100% (44-100) of 3 | - | - |" in text
    assert "| 25 | 4 | -2.00 | +1.00 | 50% |" in text
    assert "| median | noisy | itself, no pruner | 75% (30-95) of 4 | - |" in text


def test_related_runs_widen_the_interval():
    related = Duels({str(task): [task % 2] * 10 for task in range(20)})
    unrelated = Duels({str(task): [0, 1] * 5 for task in range(20)})
    assert related.interval() == pytest.approx(Share(10, 20).interval())
    assert unrelated.interval() == pytest.approx(Share(100, 200).interval())


def test_the_splits_share_no_task_and_some_families_are_only_reported_on():
    assert not {task.name for task in tasks("tune")} & {task.name for task in tasks("report")}
    assert set(families.SPLITS["report"]) - set(families.SPLITS["tune"]) == {"rbv2_xgboost", "hpolib"}


def test_a_table_gives_the_packages_own_results():
    package = pytest.importorskip("hpo_benchmarks")
    task, original = families.Trainings("hpobench", "kc1"), package.HPOBench("kc1", seed=0)
    point = task.random_point(np.random.default_rng(0))
    levels = {name: original.search_space[name][index] for name, index in point.items()}
    errors = {1 - original(levels)["val_acc"] for _ in range(60)}
    assert {task.observe(point, 0, trial) for trial in range(60)} == errors
    assert task.true_value(point) == pytest.approx(np.mean(list(errors)))


@pytest.mark.parametrize(
    ("family", "instance", "values", "error"),
    [
        ("lcbench", "189909", [93, 0.071, 0.38, 0.083, 3, 888, 0.14], 0.38705),
        ("rbv2_rpart", "1489", ["impute.mean", 0.033, 29, 15, 95], 0.19215),
        ("iaml_glmnet", "1067", [0.51, 450], 0.16358),
    ],
)
def test_a_surrogate_gives_the_known_error(data, family, instance, values, error):
    task = families.FAMILIES[family](family, instance)
    point = {parameter.name: value for parameter, value in zip(task.space, values, strict=True)}
    assert task.true_value(point) == pytest.approx(error, abs=1e-5)


def test_packed_runs_belong_to_todays_tasks(data, monkeypatch):
    pytest.importorskip("hpo_benchmarks")
    monkeypatch.delenv(cache.UNPACKED_VARIABLE)
    for task in tasks("report")[:7]:
        fresh = methods.run(METHODS["random"], Case(task, True, 0, 25)).scores[25]
        assert store.score("random", Case(task, True, 0, 25))[:2] == pytest.approx(fresh[:2], abs=1e-5)


def test_command_runs_once_and_duels_with_saved_runs(monkeypatch, capsys):
    monkeypatch.setattr("benchmarks.tuning.__main__.tasks", lambda split: [Slope("lcbench", "toy")])
    chosen = ["run", "--seeds", "1", "--trials", "25", "--only", "noisy"]
    main([*chosen, "--save-as", "before"])
    main(chosen)
    main([*chosen, "--against", "before"])
    output = capsys.readouterr()
    assert [line.split()[0] for line in output.err.splitlines()] == ["1", "1", "0"]
    assert "| before | noisy | 50% " in output.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--families", "lc"], "unknown name 'lc'; choose from lcbench"),
        (["report", "--against", "yesterday"], "no runs were saved as 'yesterday'"),
        (["run", "--save-as", "tpe"], "no method's name"),
        (["run", "--families", "hpolib"], "no run is chosen"),
        (["run", "--families", "edbo", "--data", "nowhere"], "is not in the data folder (nowhere)"),
    ],
)
def test_command_names_the_cause_of_bad_input(arguments, message, capsys, monkeypatch):
    monkeypatch.setenv(families.DATA_VARIABLE, "")
    with pytest.raises(SystemExit):
        main(arguments)
    assert message in capsys.readouterr().err
