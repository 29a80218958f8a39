"""The benchmarks of the sampler, at their smallest."""

import math

import pytest

pytest.importorskip("optuna")
pytest.importorskip("sklearn")

from dataclasses import replace

import optuna

from benchmarks.compare import cache, runner
from benchmarks.optuna_host import conditional, overhead, tasks


def test_the_table_ranks_the_samplers_and_is_made_again_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path))
    field = [tasks.ours(), *tasks.PEERS]
    problems = [replace(problem, budget=12) for problem in conditional.problems("tuning", 1)[:2]]
    table = tasks.table(field, problems)
    ranks = next(row for row in table.splitlines() if "Mean rank" in row).split("|")[2:-1]
    assert sum(map(float, ranks)) == pytest.approx(1 + 2 + 3 + 4, abs=0.03)
    monkeypatch.delattr(runner, "run")
    assert tasks.table(field, problems) == table


@pytest.mark.parametrize("name", conditional.REAL)
def test_a_real_task_has_branches_that_train(name):
    task = conditional.REAL[name]
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.optimize(lambda trial: task(task.suggest(trial)), n_trials=4)
    assert len({frozenset(trial.params) for trial in study.trials}) > 1
    assert all(0 < trial.value < math.inf for trial in study.trials)


def test_the_timing_prints_a_row_for_each_space(capsys):
    overhead.main(["--size", "30", "--trials", "2"])
    assert [row.count(" ms") for row in capsys.readouterr().out.splitlines()[2:]] == [2, 2]
