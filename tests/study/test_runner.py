"""The loop behind `minimize` and `run`, with several objectives."""

import math

import pytest

import peano_tell as pt
from peano_tell._history.outcomes import Outcome, failure
from peano_tell._optimizer import engine_of
from peano_tell._runner.progress import show_progress
from peano_tell._runner.storages import MemoryStorage, StudyStorage
from peano_tell._study import replica_of

SPACE, DIRECTION = [(0, 1)] * 2, ["minimize", "maximize"]


@pytest.fixture(params=["memory", "study"])
def storage(request, tmp_path):
    if request.param == "memory":
        opened = MemoryStorage(engine_of(pt.Optimizer(SPACE, direction=DIRECTION)))
    else:
        opened = StudyStorage(replica_of(pt.Study.create(tmp_path / "s.db", SPACE, direction=DIRECTION)))
    with opened:
        yield opened


@pytest.mark.parametrize("wrong", [(7.0,), (7.0, 8.0, 9.0), ()])
def test_a_wrong_number_of_values_is_a_failure_that_costs_no_other_result(storage, wrong):
    outcomes = [Outcome((1.0, 2.0)), Outcome(wrong), Outcome((3.0, 4.0))]
    told = storage.record(list(zip(storage.take(3), outcomes, strict=True)), expect_more=False)
    first, second, third = storage.engine.history
    assert (first.values, third.values) == ((1, 2), (3, 4))
    assert len(second.values) == 2
    assert all(map(math.isnan, second.values))
    assert f"values {list(wrong)}, but the search has 2 objectives" in told[1][1].reason


def test_progress_lines_show_all_values_and_the_size_of_the_front(storage, capsys):
    outcomes = [failure("It crashed."), Outcome((1.0, 2.0)), Outcome((3.0, 4.0)), Outcome((0.0, math.nan))]
    with show_progress(storage, "lines") as progress:
        for outcome in outcomes:
            progress.update(*storage.record([(storage.take(1)[0], outcome)], expect_more=False)[0])
    assert capsys.readouterr().err.splitlines() == [
        "[1] trial 0 failed (It crashed.); Pareto front: none yet",
        "[2] trial 1 gave 1, 2; Pareto front: 1 point",
        "[3] trial 2 gave 3, 4; Pareto front: 2 points",
        "[4] trial 3 failed (The values are 0, nan.); Pareto front: 2 points",
    ]
