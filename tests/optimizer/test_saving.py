import copy
import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import peano_tell as pt

DATA = Path(__file__).parents[1] / "data"


def rugged(x):
    return float(np.sum(x * x - np.cos(7 * x + 1)))


def run(optimizer, count):
    for _ in range(count):
        trial = optimizer.ask()
        optimizer.tell(trial, rugged(trial.x))
    return optimizer


@pytest.fixture
def path(tmp_path):
    run(pt.Optimizer([(-1, 1)] * 2), 20).save(tmp_path / "run.json")
    return tmp_path / "run.json"


@pytest.mark.parametrize(
    ("method", "before"), [("auto", 60), ("auto", 700), (pt.GAP1(r=1.5), 300), ("gap2", 300), ("mga", 300)]
)
def test_a_loaded_run_continues_exactly(tmp_path, method, before):
    optimizer = run(pt.Optimizer([(-2, 3)] * 3, method, seed=4), before)
    pending = optimizer.ask()
    optimizer.save(tmp_path / "run.json")
    copies = [
        pt.Optimizer.load(tmp_path / "run.json"),
        pickle.loads(pickle.dumps(optimizer)),
        copy.deepcopy(optimizer),
    ]
    for each in [optimizer, *copies]:
        run(each, 30).tell(pending, rugged(pending.x))
        run(each, 30)
    assert all(each.history[before:] == optimizer.history[before:] for each in copies)


def test_the_file_is_strict_json_and_keeps_odd_values(tmp_path):
    options = [None, True, 1, 1.0, "é\n", (1, (2,)), [3], {"a": 1, 2: [None]}, math.inf]
    optimizer = pt.Optimizer({"$": pt.Choice(options), "x": (0, 1)}, direction="maximize", max_evals=50)
    for option, value in zip(
        options, [math.nan, math.inf, -math.inf, 0.1, 1e300, 5e-324, -0.0, 1, 2], strict=True
    ):
        optimizer.add([option, 0.1], value, [value])
    optimizer.save(tmp_path / "run.json")
    document = json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)
    loaded = pt.Optimizer.load(tmp_path / "run.json")
    assert document["version"] == 3
    assert (loaded.history, loaded.best, loaded.space) == (optimizer.history, optimizer.best, optimizer.space)
    assert (loaded.direction, loaded.max_evals) == ("maximize", 50)


def test_an_option_that_json_cannot_hold_is_refused_but_pickles(path):
    optimizer = pt.Optimizer({"f": pt.Choice([min, max])})
    trial = optimizer.ask()
    before = path.read_bytes()
    with pytest.raises(TypeError, match="cannot be saved"):
        optimizer.save(path)
    assert path.read_bytes() == before
    assert pickle.loads(pickle.dumps(optimizer)).tell(trial, 1).params == trial.params


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b'"seed": 0', b'"seed": 1'),
        lambda content: content.replace(b'"evaluations"', b'"evaluatio"'),
        lambda content: content.replace(b'"version": 3', b'"version": "1"'),
        lambda content: content[:200] + b"\xff\x00" + content[202:],
        lambda content: b'{"a": ' * 100_000,
        lambda content: b"[{}]",
        lambda content: pickle.dumps({"format": "peano-tell optimizer"}),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(path, damage):
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)
    with pytest.raises(ValueError, match=r"run\.json is damaged"):
        pt.Optimizer.load(path)
    assert path.read_bytes() == damaged


def test_a_newer_file_asks_for_an_upgrade(path):
    path.write_text(path.read_text().replace('"version": 3', '"version": 4'))
    with pytest.raises(ValueError, match="Upgrade peano-tell"):
        pt.Optimizer.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_still_loads(path, encoding):
    history = pt.Optimizer.load(path).history
    path.write_bytes(
        json.dumps(json.loads(path.read_text()), indent=2).replace("\n", "\r\n").encode(encoding)
    )
    assert pt.Optimizer.load(path).history == history


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("reaction", ["SIG_DFL", "SIG_IGN"], ids=["killed", "disk full"])
def test_a_crash_during_save_leaves_the_old_file_whole(path, reaction):
    before = path.read_bytes()
    code = f"""
import resource, signal, sys, peano_tell as pt
optimizer = pt.Optimizer.load(sys.argv[1])
optimizer.add([0.1, 0.2], 1.0)
signal.signal(signal.SIGXFSZ, signal.{reaction})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
print("saving", flush=True)
optimizer.save(sys.argv[1])
"""
    child = subprocess.run([sys.executable, "-B", "-c", code, path], capture_output=True, text=True)
    assert child.stdout == "saving\n" and child.returncode != 0
    assert path.read_bytes() == before
    assert reaction == "SIG_DFL" or list(path.parent.iterdir()) == [path]


def test_saving_into_a_missing_folder_says_so(tmp_path):
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        pt.Optimizer([(0, 1)]).save(tmp_path / "missing" / "run.json")


@pytest.mark.parametrize(
    "load",
    [
        lambda: pt.Optimizer.load(DATA / "optimizer-v1.json"),
        lambda: pickle.loads((DATA / "optimizer-v1.pickle").read_bytes()),
    ],
    ids=["json", "pickle"],
)
def test_version_1_opens_whole_though_its_search_cache_is_from_another_release(load):
    optimizer = load()
    assert [repr(told.value) for told in optimizer.history] == ["0.0", "1.0", "nan", "3.0", "4.0"]
    assert optimizer.best.id == 3  # the last one is higher, but infeasible
    assert optimizer.space["layers"] == pt.Choice([(8,), (8, 8), None])
    (pending,) = optimizer.pending
    assert optimizer.ask().params not in [pending.params, *(told.params for told in optimizer.history)]
    assert optimizer.tell(pending, 9.0) == optimizer.best


@pytest.mark.parametrize(
    "load",
    [
        lambda: pt.Optimizer.load(DATA / "optimizer-v2.json"),
        lambda: pickle.loads((DATA / "optimizer-v2.pickle").read_bytes()),
    ],
    ids=["json", "pickle"],
)
def test_version_2_opens_with_its_conditions_constraints_and_noise(load):
    optimizer = load()
    assert optimizer.space["depth"] == pt.Int(1, 9, when=[{"model": [(8, 8)]}])
    assert [told.feasible for told in optimizer.history] == [True, True, False, False]
    assert optimizer.pending[0].params == {"model": (8, 8), "depth": 3}
    assert optimizer.recommend().params == {"model": "svm", "C": 2.0} and optimizer.recommend().error > 0
    assert all(optimizer.ask().params.get("depth", 0) <= 5 for _ in range(10))
