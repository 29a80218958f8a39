"""A study with several objectives."""

import collections
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import peano_tell as pt

SPACE = {"x": pt.Float(0, 1), "n": pt.Int(1, 9)}
DIRECTIONS = ["minimize", "maximize"]
WORKER = """import pickle, sys
study = pickle.load(sys.stdin.buffer)
for _ in range(10):
    trial = study.ask()
    study.tell(trial, [trial.params["x"], trial.params["n"]], [-trial.id, 0])
"""


@pytest.fixture
def study(tmp_path):
    names = {"objective": ["drag", "lift"], "constraints": ["g", "h"]}
    return pt.Study.create(tmp_path / "study.db", SPACE, direction=DIRECTIONS, **names)


def test_opening_it_for_each_call_gives_the_points_and_the_front_of_an_optimizer(study):
    optimizer, random = pt.Optimizer(SPACE, direction=DIRECTIONS), np.random.default_rng(0)
    for _ in range(70):
        study, draw, pending = pt.Study(study.path), random.random(), optimizer.pending
        if not pending or (draw < 0.5 and len(pending) < 3):
            assert study.ask() == optimizer.ask()
        else:
            x, n = pending[-1].x
            result = [x * n, math.nan if draw > 0.9 else x + math.sqrt(n)], [x - 0.9, -1]
            assert study.tell(pending[-1], *result) == optimizer.tell(pending[-1], *result)
    copy = study.to_optimizer()
    assert study.pareto_front == copy.pareto_front == optimizer.pareto_front != []
    assert (copy.direction, copy.ask()) == (DIRECTIONS, optimizer.ask())


def test_processes_share_a_pickled_study(study):
    workers = [subprocess.Popen([sys.executable, "-c", WORKER], stdin=subprocess.PIPE) for _ in range(2)]
    for worker in workers:
        with worker.stdin:
            pickle.dump(study, worker.stdin)
    assert [worker.wait(300) for worker in workers] == [0, 0]
    assert len({told.values for told in study.history}) == 20
    assert all(told.values == tuple(told.x) and told.constraints == (-told.id, 0) for told in study.history)


def test_a_partial_failure_is_kept_told_again_and_retried(study):
    trial = study.ask()
    for _ in range(2):
        pt.Study(study.path).tell(trial, [0.5, math.inf], reason="No lift.")
    with pytest.raises(ValueError, match=r"values \[0.5, inf\]"):
        study.tell(trial, math.nan)
    row = study.to_dataframe().iloc[0]
    assert (row.drag, row.lift, row.state, row.reason) == (0.5, math.inf, "failed", "No lift.")
    assert study.retry() == [trial] and study.ask() == trial
    told = study.tell(trial, np.array([0.5, 2]), [0, 0])
    assert pt.Study(study.path).pareto_front == [told] and study.notes == {}


@pytest.mark.parametrize("kind", [dict, pd.Series, lambda d: collections.namedtuple("Result", d)(**d)])
def test_numbers_that_have_the_study_s_names_go_by_them(study, kind):
    result = kind({"lift": 2, "drag": 1}), kind({"h": 4, "g": 3})
    for told in (study.tell(study.ask(), *result), study.add([0, 1], *result)):
        assert (told.values, told.constraints) == ((1, 2), (3, 4))


@pytest.mark.parametrize("kind", [pd.Series, lambda d: collections.namedtuple("Result", d)(**d)])
@pytest.mark.parametrize("labels", [("lift", "cd"), ("Lift", "Drag")])
def test_other_labels_must_not_contradict_the_order(study, kind, labels):
    trial = study.ask()
    with pytest.raises(ValueError, match="in the place of the objective 'drag'"):
        study.tell(trial, kind(dict(zip(labels, (2, 1), strict=True))), [0, 0])
    assert study.tell(trial, kind(dict(zip(labels[::-1], (1, 2), strict=True))), [0, 0]).values == (1, 2)


def test_minimize_reads_named_values_as_tell_does(tmp_path):
    path, result = tmp_path / "wing.db", collections.namedtuple("Result", "lift drag")
    settings = {"direction": ["minimize", "maximize"]}
    study = pt.Study.create(path, [(0, 1)], objective=["drag", "lift"], **settings)
    pt.minimize(lambda x: result(lift=2, drag=1), [(0, 1)], max_evals=2, study=path, **settings)
    assert [told.values for told in study.history] == [(1, 2)] * 2


@pytest.mark.parametrize("values", [1.0, [], [1.0], [1, 2, 3], [math.nan] * 3, {"drag": 1}, [1, None], "12"])
def test_wrong_values_change_nothing(study, values):
    trial = study.ask()
    before = study.path.read_bytes()
    for call, first in ((study.tell, trial), (study.add, [0, 1])):
        with pytest.raises((TypeError, ValueError), match=r"\(drag, lift\)|number"):
            call(first, values, [0, 0])
    assert study.path.read_bytes() == before and study.pending == [trial]


def test_each_objective_needs_a_name_and_a_direction(tmp_path):
    for names, directions in ((["drag", "lift"], "minimize"), ("drag", DIRECTIONS)):
        with pytest.raises(ValueError, match="for each objective"):
            pt.Study.create(tmp_path / "study.db", SPACE, objective=names, direction=directions)
    frame = pt.Study.create(tmp_path / "study.db", SPACE, direction=DIRECTIONS).to_dataframe()
    assert list(frame.columns[3:5]) == ["value_1", "value_2"]
