import math
import pickle

import pytest

import peano_tell as pt

LIMITS = {"stress": {"max": 250}, "gap": {"min": 0.5, "max": 2}, "life": {"min": 1e6}}


@pytest.fixture
def study(tmp_path):
    return pt.Study.create(tmp_path / "study.db", {"x": (0, 1)}, constraints=LIMITS)


@pytest.mark.parametrize(
    ("quantities", "feasible"),
    [
        ((250, 0.5, 1e6), True),
        ((1e-30, 2, math.inf), True),
        ((math.nextafter(250, 300), 1, 2e6), False),
        ((100, 0.4, 2e6), False),
        ((100, 2.1, 2e6), False),
        ((-1, -1, -1), False),
        ((100, math.nan, 2e6), False),
    ],
)
def test_raw_quantities_are_kept_and_judged_by_their_limits(study, tmp_path, quantities, feasible):
    told = study.tell(study.ask(), 1.0, quantities)
    study.to_optimizer().save(tmp_path / "saved.json")
    copies = pt.Study(study.path), pt.Optimizer.load(tmp_path / "saved.json")
    for evaluation in (told, pickle.loads(pickle.dumps(told)), *(copy.history[0] for copy in copies)):
        assert repr(evaluation.constraints) == repr(tuple(map(float, quantities)))
        assert evaluation.feasible == feasible
    assert [copy.best is not None for copy in copies] == [feasible, feasible]


def test_one_number_a_name(study):
    for searcher in (study, study.to_optimizer()):
        with pytest.raises(ValueError, match="3"):
            searcher.add([0.5], 1.0, [100, 1, 1, 2e6])
        assert searcher.history == []


def test_the_search_is_that_of_the_margins(tmp_path):
    space = {"x": (0, 1), "y": (0, 1)}
    study = pt.Study.create(tmp_path / "study.db", space, constraints={"sum": {"min": 1.2, "max": 1.5}})
    optimizer = pt.Optimizer(space)
    for _ in range(25):
        trial, twin = study.ask(), optimizer.ask()
        assert trial.params == twin.params
        total, value = sum(trial.x), trial.x @ trial.x
        study.tell(trial, value, [total])
        optimizer.tell(twin, value, [1.2 - total, total - 1.5])
    assert study.best.id == optimizer.best.id == study.recommend().id
