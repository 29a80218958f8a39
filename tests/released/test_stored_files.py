"""The second promise: what a release stored opens whole.

The saved optimizer, the study file, the exported JSON, the sampler's pickle and claim and the Nevergrad dump
also have tests beside their code. Every file in tests/data was written by the release that its name gives.
"""

import csv
import pickle
from pathlib import Path

import pytest

import peano_tell as pt
from peano_tell._command import main

DATA = Path(__file__).parents[1] / "data"
SPACE = {
    "x": pt.Float(-1, 2),
    "rate": pt.Float(1e-5, 1, log=True),
    "gap": pt.Float(0, 2, step=0.25),
    "n": pt.Int(1, 9),
    "solver": pt.Choice(["cg", "=gmres"]),
}


def facts(history):
    return repr([(told.id, told.params, told.value, told.constraints) for told in history])


def test_pickled_parameters_trials_and_evaluations():
    stored = pickle.loads((DATA / "objects-v1.pickle").read_bytes())
    assert stored["space"] == SPACE and stored["method"] == pt.GAP1(r=1.6)
    with (DATA / "evaluations-v1.csv").open() as file:
        assert [repr(told.value) for told in stored["history"]] == [r["lift"] for r in csv.DictReader(file)]
    optimizer = pt.Optimizer(stored["space"], direction="maximize")
    for told in stored["history"]:
        optimizer.add(told.x if told.x is not None else told.params, told.value, told.constraints)
    assert optimizer.best.value == max(told.value for told in stored["history"] if told.feasible)
    assert optimizer.reserve(stored["pending"][0].params).params.keys() == SPACE.keys()


@pytest.mark.parametrize("version", [2, 3])
def test_pickled_conditions_limits_notes_and_recommendations(version):
    stored = pickle.loads((DATA / f"objects-v{version}.pickle").read_bytes())
    assert stored["space"]["n"] == pt.Int(1, 9, when={"kind": ["a"]})
    assert stored["methods"] == [pt.MGA(r=3), pt.GAP1(epsilon=0.5), pt.GAP2(level=7)]
    assert type(stored["trial"]) is pt.Trial and stored["trial"].id == 3
    assert [told.feasible for told in stored["history"]] == [True, False, False]
    assert (stored["history"][1].params, stored["history"][1].constraints) == (
        {"kind": "b", "x": 0.25},
        (300,),
    )
    assert stored["notes"][2].reason == "No licence."
    assert type(stored["recommendation"]) is pt.Recommendation and stored["recommendation"].value == 1.5
    assert repr(stored["errors"]) == "[SearchFinished('Done.'), TrialsPending('Wait.')]"
    if version >= 3:
        assert isinstance(stored["several"], pt.Evaluation) and stored["several"].values == (1, 2)


def test_a_saved_optimizer_with_its_search_cache_goes_on():
    stored = pickle.loads((DATA / "objects-v1.pickle").read_bytes())
    optimizer = pt.Optimizer.load(DATA / "optimizer-cached-v1.json")
    assert optimizer.history == stored["history"] and optimizer.pending == stored["pending"]
    optimizer.tell(stored["pending"][0], 1.0, [0.0])
    assert optimizer.ask().params not in [told.params for told in optimizer.history]


def test_a_problem_file_and_its_exported_csv(tmp_path):
    path = str(tmp_path / "study.db")
    assert main(["init", str(DATA / "problem-v1.toml"), path]) == 0
    assert main(["import", path, str(DATA / "evaluations-v1.csv")]) == 0
    study = pt.Study(path)
    assert (study.space, study.direction, study.max_evals) == (SPACE, "maximize", 200)
    assert facts(study.history) == facts(pickle.loads((DATA / "objects-v1.pickle").read_bytes())["history"])
    assert study.notes[2].reason == "No licence."
    assert main(["export", path, str(tmp_path / "again.csv")]) == 0
    assert (tmp_path / "again.csv").read_bytes() == (DATA / "evaluations-v1.csv").read_bytes()


def test_a_study_of_version_2(tmp_path):
    path = tmp_path / "study.db"
    path.write_bytes((DATA / "study-v2.db").read_bytes())
    study = pt.Study(path)
    assert [(told.id, told.feasible) for told in study.history] == [
        (0, True),
        (1, False),
        (4, False),
        (2, True),
    ]
    assert (study.best.params, study.best.constraints) == ({"solver": "cg", "x": 0.25, "y": 0.5}, (200,))
    assert study.history[1].params["restart"] == 9
    assert study.notes == {4: ("No licence.", "")}
    trials = [study.ask() for _ in range(5)]
    assert [trial.id for trial in trials] == [3, 5, 6, 7, 8]
    assert all(trial.params["x"] + trial.params["y"] <= 1 for trial in trials)
