"""Nevergrad's own checks, and its ways to drive an optimizer."""

import json
import pickle
import runpy
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import peano_tell as pt

ng = pytest.importorskip("nevergrad")
adapter = pytest.importorskip("peano_tell_nevergrad")
ROOT = Path(__file__).parents[3]


def box():
    return ng.p.Array(shape=(2,), lower=-2, upper=2)


def bowl(x):
    return float(np.sum((x - [0.5, -0.8]) ** 2))


def test_check_optimizer(name):
    from nevergrad.optimization.test_optimizerlib import check_optimizer

    np.random.seed(0)
    assert ng.optimizers.registry[name] is getattr(adapter, name)
    check_optimizer(ng.optimizers.registry[name])


@pytest.mark.filterwarnings("ignore:Bounds are")
def test_suggestion_testing(name):
    from nevergrad.optimization.test_suggest import suggestion_testing

    bits = ng.p.Array(shape=(100,)).set_bounds(0.0, 1.0).set_integer_casting()
    needle = np.arange(100) % 3 // 2
    suggestion_testing(name, bits, needle, 7, lambda x: float(np.any(x != needle)))


def test_a_suggestion_far_outside_the_window_is_asked_and_recommended(name, make):
    optimizer = make(4, 2, name)
    optimizer.suggest([12.0] * 4)
    optimizer.tell(optimizer.ask(), 12)
    assert optimizer.recommend().value.tolist() == [12.0] * 4
    assert optimizer.ask().value.tolist() == [0.0] * 4


def test_a_pending_suggestion_is_not_asked_again(make):
    optimizer = make(ng.p.TransitionChoice(6))
    first = optimizer.ask()
    optimizer.suggest(1)
    assert sorted([first.value, *(optimizer.ask().value for _ in range(5))]) == list(range(6))


def test_tells_that_were_not_asked_are_used(name, make, drive):
    optimizer = make(ng.p.TransitionChoice(8), name=name)
    for value in (0, 4, 4, 7):
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=value), value)
    assert sorted(drive(optimizer, float, 5)) == [1, 2, 3, 5, 6]
    assert optimizer.num_tell_not_asked == 4


def test_a_candidate_told_twice(make, drive):
    optimizer = make(box())
    candidate = optimizer.ask()
    optimizer.tell(candidate, 2.0)
    optimizer.tell(candidate, [3])
    assert (optimizer.num_tell, optimizer.num_tell_not_asked) == (2, 1)
    assert not any(np.array_equal(value, candidate.value) for value in drive(optimizer, bowl, 10))


def test_candidates_remade_from_their_values_count_as_the_asked_ones(make):
    def run(remake):
        optimizer, values = make(ng.p.Log(lower=1e-5, upper=7.0)), []
        for _ in range(20):
            candidate = optimizer.ask()
            values.append(candidate.value)
            told = optimizer.parametrization.spawn_child(new_value=candidate.value) if remake else candidate
            optimizer.tell(told, abs(np.log(candidate.value / 0.002)))
        return values

    assert run(remake=True) == run(remake=False)


def test_a_point_told_in_a_tiny_range_is_not_taken_for_a_pending_one(make):
    optimizer = make(ng.p.Scalar(lower=0, upper=1e-18))
    optimizer.ask()
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=1e-19), -1.0)
    assert optimizer._search.optimizer.best.params == {"x0": 1e-19}


def test_more_asks_than_workers_or_budget_all_differ(name, make):
    optimizer = make(box(), 5, name, num_workers=2)
    candidates = [optimizer.ask() for _ in range(40)]
    assert len({tuple(candidate.value) for candidate in candidates}) == 40
    for candidate in reversed(candidates):
        optimizer.tell(candidate, bowl(candidate.value))
    assert optimizer.recommend() is min(candidates, key=lambda candidate: candidate.loss)


@pytest.mark.parametrize("batch_mode", [True, False])
def test_threads(batch_mode, make):
    optimizer, seen = make(2, 80, num_workers=4), []
    with ThreadPoolExecutor(4) as pool:
        best = optimizer.minimize(lambda x: seen.append(tuple(x)) or bowl(x), pool, batch_mode=batch_mode)
    assert len(set(seen)) == 80
    assert best.loss < 0.01


def test_processes(make):
    optimizer = make(ng.p.Scalar(init=2.0), 40, num_workers=2)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert optimizer.minimize(abs, pool, batch_mode=True).loss < 0.05


def test_callbacks(make, tmp_path):
    optimizer = make(box(), 100)
    logger = ng.callbacks.ParametersLogger(tmp_path / "log.json")
    optimizer.register_callback("tell", logger)
    optimizer.register_callback("ask", ng.callbacks.EarlyStopping(lambda opt: opt.num_tell >= 12))
    best = optimizer.minimize(bowl)
    assert [row["#optimizer"] for row in logger.load()] == ["PeanoTell"] * 12
    assert best.loss == min(row["#loss"] for row in logger.load())


def test_the_parametrizations_seed_decides_the_run(make, drive):
    def run(seed, global_seed):
        np.random.seed(global_seed)
        optimizer = make(ng.p.Tuple(ng.p.Array(shape=(2,)), ng.p.Choice(3)), seed=seed)
        return repr(drive(optimizer, lambda x: bowl(x[0] / 9) + x[1], 30))

    assert run(1, global_seed=1) == run(1, global_seed=2) != run(2, global_seed=1)


@pytest.mark.parametrize("ours_first", [True, False])
def test_chaining(ours_first, drive):
    links = [ng.optimizers.RandomSearch, adapter.PeanoTell]
    chain = ng.optimizers.Chaining(links[::-1] if ours_first else links, [40])(box(), budget=80)
    chain.parametrization.random_state.seed(0)
    assert len({tuple(value) for value in drive(chain, bowl, 80)}) == 80
    assert chain.recommend().loss < 1e-3


def test_a_later_link_goes_on_from_what_the_first_found(drive):
    chain = ng.optimizers.Chaining([ng.optimizers.OnePlusOne, adapter.PeanoTell], [80])(2, budget=90)
    chain.parametrization.random_state.seed(0)
    values = drive(chain, lambda x: bowl(x - 500), 90)
    assert np.median(values[80:]) > 400


@pytest.mark.filterwarnings("ignore:Clipping very high")
def test_a_portfolio():
    members = ["TwoPointsDE", "PeanoTell", adapter.PeanoGAP2]
    portfolio = ng.optimization.optimizerlib.ConfPortfolio(optimizers=members)(2, budget=150)
    portfolio.parametrization.random_state.seed(0)
    assert portfolio.minimize(lambda x: np.nan if x[0] < -1 else bowl(x)).loss < 1e-3


def test_a_method_with_settings(drive):
    def run(r):
        configured = adapter.ConfiguredPeano(method=pt.GAP1(r=r))
        assert f"r={r}" in configured.name
        return repr(drive(configured(box()), bowl, 40))

    assert run(1.1) != run(9.0)
    with pytest.raises(ValueError, match="Unknown method"):
        adapter.ConfiguredPeano(method="gap3")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([1.0] * 33,), ValueError, "At most 32 objectives"),
        (([1.0, 2.0], ["high"]), ValueError, "high"),
        (("1.0",), TypeError, "float"),
        ((1.0, ["high"]), ValueError, "high"),
    ],
)
def test_a_refused_tell_changes_nothing(arguments, error, message, make, drive):
    optimizer, twin = make(box()), make(box())
    candidate = optimizer.ask()
    with pytest.raises(error, match=message):
        optimizer.tell(candidate, *arguments)
    with pytest.raises(ValueError, match="another parametrization"):
        optimizer.tell(ng.p.Array(shape=(3,)), 1.0)
    with pytest.raises(TypeError, match="must be provided with the candidate"):
        optimizer.tell(candidate.value, 1.0)
    optimizer.tell(candidate, 1.0)
    twin.tell(twin.ask(), 1.0)
    assert repr(drive(optimizer, bowl, 10)) == repr(drive(twin, bowl, 10))


def above_the_diagonal(x):
    return float(x[0][1] - x[0][0] + 3)


def far_bowl(x):
    return bowl(x[0] - 20) + x[1]


@pytest.mark.parametrize("before", [0, 25])
def test_a_loaded_dump_goes_on_as_the_original_does(before, name, make, drive, tmp_path):
    parametrization = ng.p.Tuple(ng.p.Array(shape=(2,)), ng.p.Choice(3))
    parametrization.register_cheap_constraint(above_the_diagonal)
    optimizer = make(parametrization, name=name)
    drive(optimizer, far_bowl, before)
    pending = optimizer.ask()
    optimizer.dump(tmp_path / "dump.pickle")
    loaded = pickle.loads(pickle.dumps(ng.optimizers.registry[name].load(tmp_path / "dump.pickle")))
    runs = []
    for each in (loaded, optimizer):
        each.tell(pickle.loads(pickle.dumps(pending)), far_bowl(pending.value))
        runs.append(repr((drive(each, far_bowl, 20), each.recommend().value, each.num_tell_not_asked)))
    assert runs[0] == runs[1]


def test_minimize_resumes_from_the_dump_of_a_callback(make, tmp_path):
    optimizer, seen = make(ng.p.TransitionChoice(12), 12), []

    def loss(value):
        seen.append(value)
        if len(seen) == 6:
            raise KeyboardInterrupt
        return value

    optimizer.register_callback("ask", ng.callbacks.OptimizerDump(tmp_path / "dump.pickle"))
    with pytest.raises(KeyboardInterrupt):
        optimizer.minimize(loss)
    assert adapter.PeanoTell.load(tmp_path / "dump.pickle").minimize(loss).value == 0
    assert sorted(seen[:5] + seen[6:]) == list(range(12))


def test_a_dump_names_only_public_classes(make, drive):
    optimizer = make(2)
    drive(optimizer, bowl, 5)
    assert b"peano_tell._" not in pickle.dumps(optimizer)
    assert b"peano_tell_nevergrad._" not in pickle.dumps(optimizer)


@pytest.mark.skipif(np.__version__.startswith("1."), reason="Nevergrad's part holds NumPy 2 objects")
def test_a_dump_of_version_1_opens(drive):
    # Of 3 x 4 points, five were told the loss n + 1, or n for "b", and one is pending.
    optimizer = adapter.PeanoTell.load(ROOT / "tests/data/nevergrad_dump_v1.pickle")
    assert (optimizer.num_ask, optimizer.num_tell) == (6, 5)
    told = [each.parameter.value for each in optimizer.archive.values()]
    assert optimizer.recommend().loss == min(n + (letter != "b") for letter, n in told)
    rest = drive(optimizer, lambda x: x[1] + (x[0] != "b"), 6)
    assert len({*told, *rest}) == 11


def test_a_newer_dump_is_refused(make):
    state = make(2).__getstate__() | {"version": 4}
    with pytest.raises(ValueError, match="Upgrade peano-tell"):
        object.__new__(adapter.PeanoOptimizer).__setstate__(state)


@pytest.mark.parametrize(
    "member", ["optimization.base.Optimizer._internal_ask_candidate", "parametrization._datalayers"]
)
def test_a_private_member_that_nevergrad_drops_is_named_on_import(member, monkeypatch):
    monkeypatch.delattr(f"nevergrad.{member}")
    with pytest.raises(RuntimeError, match=f"has dropped {member.rpartition('.')[2]}.*nevergrad=="):
        runpy.run_path(str(ROOT / "integrations/peano_tell_nevergrad/_host.py"))


def test_or_when_it_is_needed(make):
    optimizer = make(box())
    del optimizer.parametrization._constraint_checkers
    with pytest.raises(RuntimeError, match="has dropped _constraint_checkers"):
        optimizer.recommend()


def test_a_far_point_is_kept_until_the_window_reaches_it(make):
    optimizer = make(ng.p.Scalar().set_integer_casting(), 30)
    for value in (0, 12):
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=value), float(value > 0))
    seen = []
    optimizer.minimize(lambda n: seen.append(n) or 0.5)
    assert max(seen) > 12 and 12 not in seen and 0 not in seen


def test_without_nevergrad_the_error_names_the_extra():
    code = "import sys; sys.modules['nevergrad'] = None; import peano_tell_nevergrad"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "peano-tell[nevergrad]" in result.stderr


def test_the_example(capsys):
    runpy.run_path(str(ROOT / "examples/nevergrad_fit.py"), run_name="__main__")
    fit = json.loads(capsys.readouterr().out)
    assert fit["law"] == "hill"
    assert fit["top"] == pytest.approx(12, rel=0.1)
    assert fit["half"] == pytest.approx(0.4, rel=0.2)
