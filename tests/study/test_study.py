import math
import pickle
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import peano_tell as pt

SPACE = {"x": pt.Float(-1, 2), "n": pt.Int(1, 9), "solver": pt.Choice(["cg", "gmres"])}


def cost(params):
    return (params["x"] - 0.3) ** 2 + abs(params["n"] - 4) + (params["solver"] == "cg")


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def evaluate(study, count):
    for _ in range(count):
        trial = study.ask()
        study.tell(trial, cost(trial.params))


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "a study?#%.db"
    pt.Study.create(path, SPACE)
    return path


@pytest.mark.parametrize("method", ["auto", "gap1", "gap2", "mga"])
def test_a_fresh_process_for_each_call_gets_the_points_of_an_optimizer(tmp_path, method):
    path = tmp_path / "study.db"
    pt.Study.create(path, SPACE, method, seed=5, direction="maximize")
    optimizer = pt.Optimizer(SPACE, method, seed=5, direction="maximize")
    random = np.random.default_rng(0)
    for _ in range(130):
        study, draw, pending = pt.Study(path), random.random(), optimizer.pending
        if draw < 0.05:
            point = {"x": random.uniform(-1, 2), "n": 2, "solver": "cg"}
            assert study.add(point, -cost(point)) == optimizer.add(point, -cost(point))
        elif not pending or (draw < 0.5 and len(pending) < 4):
            assert study.ask() == optimizer.ask()
        else:
            trial = pending[random.integers(len(pending))]
            if draw > 0.92:
                study.cancel(trial.id)
                optimizer.cancel(trial)
            else:
                value = math.nan if draw > 0.85 else -cost(trial.params)
                assert study.tell(trial.id, value) == optimizer.tell(trial, value)
    assert study.history == optimizer.history
    assert study.to_optimizer().ask() == optimizer.ask() == study.ask()
    assert sql(path, "SELECT event FROM cache")[0][0] > 100


@pytest.mark.parametrize(
    "change",
    ["DELETE FROM cache", "UPDATE cache SET search = x'00ff'", "UPDATE cache SET event = event - 3"],
)
def test_the_search_state_is_only_a_cache(path, change):
    study = pt.Study(path)
    evaluate(study, 30)
    sql(path, change)
    again = pt.Study(path)
    assert again.history == study.history
    assert again.ask().params == study._replica.latest().ask().params


def test_a_replayed_ask_that_differs_keeps_the_files_point(path, monkeypatch):
    study = pt.Study(path)
    evaluate(study, 5)
    pending = study.ask()
    history = study.history
    monkeypatch.setattr(pt.Optimizer, "ask", lambda self: self.reserve([0.123, 1, "cg"]))
    again = pt.Study(path)
    assert [(t.id, t.params, t.value) for t in again.history] == [(t.id, t.params, t.value) for t in history]
    assert again.pending == [pending]


def test_version_1_opens_and_goes_on(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "study-v1.db", tmp_path)
    study = pt.Study(path)
    assert (len(study.history), [trial.id for trial in study.pending]) == (21, [22])
    assert (study.best.params, study.best.value) == ({"x": 0.25, "n": 4, "solver": "gmres"}, -1.5e-05)
    assert study.notes[3].reason == "The mesh folded."
    study.tell(22, 1.0, [0.0])
    assert study.ask().id == 23
    assert sql(path, "SELECT event FROM cache") == [(45,)]  # the other release's cache is replaced


def test_repeats_are_harmless_and_contradictions_are_refused(path):
    study = pt.Study(path)
    first, second, third = study.ask(), study.ask(), study.ask()
    for _ in range(2):
        study.tell(first, -0.0, [1e300, -math.inf])
        study.tell(second, math.nan, reason="no licence")
        study.cancel(third)
    before = path.read_bytes()
    for call, message in [
        (lambda: study.tell(first, 2.0, [1e300, -math.inf]), "already told"),
        (lambda: study.tell(first, 0.0, [0, 0]), "already told"),
        (lambda: study.tell(third, 1.0), "cancelled"),
        (lambda: study.tell(10**30, 1.0), "Unknown trial"),
        (lambda: study.cancel(first), "already told"),
        (lambda: study.add([5, 1, "cg"], 1.0), "outside"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert path.read_bytes() == before
    assert [repr(told.value) for told in pt.Study(path).history] == ["-0.0", "nan"]
    assert study.notes == {second.id: ("no licence", "")}


def test_declared_constraints_must_come_with_a_value(tmp_path):
    study = pt.Study.create(tmp_path / "s.db", SPACE, constraints=["mass", "stress"])
    with pytest.raises(ValueError, match="mass, stress"):
        study.tell(study.ask(), 1.0)
    assert study.tell(0, math.nan).failed


def test_the_budget_of_one_object_leaves_the_files(tmp_path):
    study = pt.Study.create(tmp_path / "s.db", SPACE, max_evals=2)
    evaluate(study, 1)
    trial = study.ask()
    with pytest.raises(pt.TrialsPending):
        study.ask()
    study.tell(trial, 1.0)
    assert study.done
    study.max_evals = 4
    evaluate(pickle.loads(pickle.dumps(study)), 2)
    again = pt.Study(study.path)
    assert (again.max_evals, len(again.history)) == (2, 4)


def test_threads_share_one_object_or_have_their_own(path):
    shared = pt.Study(path)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda study: evaluate(study, 8), [shared, shared, pt.Study(path), pt.Study(path)]))
    assert len({tuple(told.params.values()) for told in shared.history}) == 32


def test_create_never_overwrites(path):
    before = path.read_bytes()
    with pytest.raises(FileExistsError):
        pt.Study.create(path, [(0, 1)])
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
    assert sql(path, "PRAGMA journal_mode") == [("delete",)]


def test_a_replaced_file_is_noticed(path):
    study = pt.Study(path)
    path.unlink()
    pt.Study.create(path, SPACE)
    with pytest.raises(ValueError, match="replaced"):
        study.ask()


def foreign_wal(path):
    path.unlink()
    other = path.with_name("other")
    with closing(sqlite3.connect(other, isolation_level=None)) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE trials (id)")
        shutil.copy(other, path)
        shutil.copy(f"{other}-wal", f"{path}-wal")


def overwrite(path, start, data):
    content = path.read_bytes()
    path.write_bytes(content[:start] + data + content[start + len(data) :])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("x,value\n" * 100), "not a peano-tell study"),
        (lambda path: path.write_bytes(b""), "not a peano-tell study"),
        (foreign_wal, "not a peano-tell study"),
        (lambda path: sql(path, "PRAGMA user_version = 4"), "Upgrade"),
        (lambda path: path.write_bytes(path.read_bytes()[:10_000]), "damaged"),
        (lambda path: overwrite(path, 8192, b"\xff" * 4096), "damaged"),
        (lambda path: sql(path, "UPDATE trials SET value = -1 WHERE id = 2"), "damaged"),
        (lambda path: sql(path, "UPDATE study SET problem = '{}'"), "damaged"),
        (lambda path: sql(path, "DELETE FROM trials WHERE id = 2"), "damaged"),
        (lambda path: sql(path, "DELETE FROM events WHERE number = 4"), "damaged"),
        (lambda path: sql(path, "DELETE FROM events WHERE number = 10"), "damaged"),
        (lambda path: sql(path, "DROP TABLE events"), "damaged"),
    ],
)
def test_a_bad_file_is_refused_and_left_untouched(path, spoil, message):
    evaluate(pt.Study(path), 5)
    spoil(path)
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(ValueError, match=message):
        pt.Study(path).ask()
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def test_minimize_resumes_from_a_study(tmp_path):
    path, calls = tmp_path / "study.db", []

    def fun(params):
        calls.append(params)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return cost(params)

    options = {"x0": {"x": 0.0, "n": 1, "solver": "cg"}, "max_evals": 20}
    with pytest.raises(KeyboardInterrupt):
        pt.minimize(fun, SPACE, study=path, **options)
    result = pt.minimize(fun, SPACE, study=path, **options)
    assert len(calls) == 21
    assert pt.Study(path).history == pt.minimize(cost, SPACE, **options).optimizer.history
    assert (result.nfev, list(tmp_path.iterdir())) == (20, [path])
    with pytest.raises(ValueError, match="another space"):
        pt.minimize(fun, [(0, 1)], study=path)
