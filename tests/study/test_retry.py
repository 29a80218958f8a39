"""Trials that are given out before new ones: retried ones, and the start point."""

import json
import math
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import peano_tell as pt
from peano_tell._command import main
from peano_tell._storage.replica import Replica

DATA = Path(__file__).parents[1] / "data"
SPACE = {"x": pt.Float(-1, 2), "n": pt.Int(1, 9)}


def version(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


@pytest.fixture
def study(tmp_path):
    """Its budget is used up, and trials 1 and 3 have failed."""
    study = pt.Study.create(tmp_path / "study.db", SPACE, max_evals=5)
    for value in (1, math.nan, 2, math.inf, 3):
        study.tell(study.ask(), value, reason="" if math.isfinite(value) else "no licence")
    return study


@pytest.mark.parametrize("budget", [5, 2])
def test_retried_trials_are_asked_again_whatever_the_budget(study, budget):
    failed, other = [told for told in study.history if told.failed], pt.Study(study.path)
    other.max_evals = budget
    assert other.done
    assert [trial.id for trial in study.retry()] == [1, 3]
    assert (len(other.history), other.notes, other.done) == (3, {}, False)
    for told in failed:
        trial = other.ask()
        assert (trial.id, trial.params) == (told.id, told.params)
        other.tell(trial, 0.5)
    assert other.done
    assert [told.value for told in pt.Study(study.path).history] == [1, 2, 3, 0.5, 0.5]


def test_the_command_retries_all_that_it_names_or_none(study, capsys):
    path, before = str(study.path), study.path.read_bytes()
    for words, code in [(["1", "2"], 1), (["1", "9"], 1), ([], 2), (["1", "--failed"], 2)]:
        assert main(["retry", path, *words]) == code
    assert "Trial 2 is complete" in capsys.readouterr().err
    assert study.path.read_bytes() == before
    assert main(["retry", path, "3", "3"]) == main(["retry", path, "3"]) == 0
    assert main(["ask", path, "-n", "4"]) == 0
    assert json.loads(capsys.readouterr().out)["id"] == 3
    assert main(["retry", path, "--failed"]) == main(["retry", path, "--failed"]) == 0
    assert [trial.id for trial in study.pending] == [3, 1]


def test_processes_agree_through_any_order_of_calls(tmp_path):
    first = pt.Study.create(tmp_path / "study.db", SPACE, "gap1")
    second, random, values = pt.Study(first.path), np.random.default_rng(0), {}
    for _ in range(150):
        study, draw = [first, second, pt.Study(first.path)][random.integers(3)], random.random()
        value = math.nan if random.random() < 0.5 else draw
        if draw < 0.15:
            for trial in study.retry([i for i, old in values.items() if math.isnan(old)][:2]):
                del values[trial.id]
        elif draw < 0.25:
            values[study.add([draw, 1], value).id] = value
        elif draw < 0.3 and study.pending:
            study.cancel(study.pending[0])
        else:
            values[study.tell(study.ask(), value).id] = value
    for study in (first, second, pt.Study(first.path)):
        assert repr({told.id: told.value for told in study.history}) == repr(values)


def test_a_retry_just_before_another_process_writes(study, monkeypatch):
    other, current = pt.Study(study.path), Replica.current

    def overtaken(replica):
        monkeypatch.undo()
        engine = current(replica)
        study.retry(1)
        return engine

    monkeypatch.setattr(Replica, "current", overtaken)
    assert other.ask().id == 1


def test_a_version_1_file_keeps_its_version_until_a_retry(tmp_path, study):
    old = pt.Study(shutil.copy(DATA / "study-v1.db", tmp_path))
    old.tell(22, 1.0, [0.0])
    assert (version(old.path), version(study.path)) == (1, 2)
    old.retry(3)
    assert (version(old.path), pt.Study(old.path).ask().id, len(old.history)) == (2, 3, 21)


def test_the_start_point_comes_first_once_and_again_after_a_cancel(tmp_path):
    start = {"x": 0.125, "n": 7}
    path = pt.Study.create(tmp_path / "study.db", SPACE, start=start, noisy=True).path
    first, second = pt.Study(path).ask(), pt.Study(path).ask()
    assert first.params == start != second.params
    pt.Study(path).cancel(first)
    again = pt.Study(path).ask()
    assert again.params == start
    pt.Study(path).tell(again, math.nan)
    assert pt.Study(path).ask().params != start


def test_the_start_point_keeps_to_the_budget_and_to_what_is_known(tmp_path):
    study = pt.Study.create(tmp_path / "study.db", SPACE, start=[0.125, 7], max_evals=1)
    study.add([0, 1], 1.0)
    with pytest.raises(pt.SearchFinished):
        study.ask()
    study.add([0.125, 7], 1.0)
    study.max_evals = 3
    assert study.ask().params != {"x": 0.125, "n": 7}
