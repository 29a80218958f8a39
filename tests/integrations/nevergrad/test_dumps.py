"""Dumps of each version open whole. A file holds optimizers, what they were told, and pending candidates."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("nevergrad")
pytestmark = [
    pytest.mark.skipif(np.__version__.startswith("1."), reason="Nevergrad's part holds NumPy 2 objects"),
    pytest.mark.filterwarnings("ignore:Clipping very high"),
]


def stored(name):
    with (gzip.open if name.endswith(".gz") else open)(
        Path(__file__).parents[2] / "data" / name, "rb"
    ) as file:
        return pickle.load(file)


def history(optimizer):
    search = optimizer._search
    told = search.optimizer.history
    assert not search.outside
    return [(search.layout.candidate_at(t.params).value, t.value, list(t.constraints) or None) for t in told]


@pytest.mark.parametrize("version", [1, 2])
def test_constraints_a_moved_window_and_pending_candidates(version, drive):
    # An open plane with the cheap constraint x0 >= x1, and the violation x0 - 19.
    run = (
        stored("nevergrad_dumps_v1.pickle.gz")["far"] if version == 1 else stored("nevergrad_dump_v2.pickle")
    )
    optimizer = pickle.loads(pickle.dumps(run["optimizer"]))
    np.testing.assert_equal(history(optimizer), run["told"])
    assert optimizer.recommend().value.tolist() == run["recommended"].tolist()
    assert optimizer._search.window.high[0] > 3
    assert len(optimizer._search.optimizer.pending) == 2
    for candidate in run["pending"]:
        optimizer.tell(candidate, 1e3)
    assert not optimizer._search.optimizer.pending
    values = drive(optimizer, lambda x: float(np.sum((x - [20, 22]) ** 2)), 10)
    assert all(x[0] >= x[1] for x in values)


def test_nested_choices_of_version_1():
    run = stored("nevergrad_dumps_v1.pickle.gz")["tree"]  # 14 values: 8 told and 2 pending
    optimizer, rest = run["optimizer"], []
    assert history(optimizer) == run["told"]
    optimizer.budget = 50
    assert optimizer.minimize(lambda value: rest.append(value) or 99.0).value == run["recommended"]
    values = [*(told[0] for told in run["told"]), *(each.value for each in run["pending"]), *rest]
    assert len(set(map(repr, values))) == len(values) == 14


def test_repeats_of_version_1():
    run = stored("nevergrad_dumps_v1.pickle.gz")["noisy"]
    assert history(run["optimizer"]) == run["told"]


@pytest.mark.parametrize(("name", "front"), [("v2_outside", [0]), ("v3", [0, 1])])
def test_a_point_outside_the_window(name, front):
    # An open integer, told at 0, 1, -1 and 40. The loss is |n|, and in version 3 also |n - 1|.
    run = stored(f"nevergrad_dump_{name}.pickle")
    optimizer = run["optimizer"]
    assert [candidate.value for candidate in optimizer.pareto_front()] == front
    optimizer.tell(run["pending"], [9.0] * len(front))
    optimizer._search.rebuild(optimizer._search.window.grown(100))
    told = {each.params["x0"]: each.values for each in optimizer._search.optimizer.history}
    assert len(told) == optimizer.num_tell == 5
    assert told[40] == (40, 39)[: len(front)]
