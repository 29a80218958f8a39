"""Settings, distributions, pickles and the package."""

import copy
import gc
import json
import math
import pickle
import subprocess
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("optuna")

import optuna

import peano_tell as pt
from peano_tell_optuna import PeanoSampler, _host

ROOT = Path(__file__).parents[3]


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1.3) ** 2 + (trial.suggest_float("y", -5, 5) + 2.1) ** 2


def run(sampler, trials=15):
    study = optuna.create_study(sampler=sampler)
    study.optimize(bowl, n_trials=trials)
    return [trial.params for trial in study.trials]


@pytest.mark.parametrize("method", ["gap1", "gap2", "mga", pt.GAP1(r=1.6)])
def test_after_the_centre_trials_are_the_method_s_own_points(method):
    points = run(PeanoSampler(seed=3, method=method), 25)
    optimizer = pt.Optimizer({"x": (-5, 5), "y": (-5, 5)}, method, seed=3)
    optimizer.add(points[0], bowl(optuna.trial.FixedTrial(points[0])))
    for point in points[1:]:
        trial = optimizer.ask()
        assert trial.params == point
        optimizer.tell(trial, bowl(optuna.trial.FixedTrial(point)))


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("finite", [False, True])
def test_in_a_plain_space_the_run_is_that_of_the_bare_optimizer(finite, noisy):
    step = 0.125 if finite else None

    def objective(trial):
        value = trial.suggest_float("x", -5, 5, step=step) ** 2 + abs(
            trial.suggest_int("n", 1, 99, log=True) - 20
        )
        return math.nan if trial.suggest_categorical("c", list("abcd")) == "b" else value

    study = optuna.create_study(sampler=PeanoSampler(seed=3, noisy=noisy))
    study.optimize(objective, n_trials=35)
    space = {"x": pt.Float(-5, 5, step=step), "n": pt.Int(1, 99, log=True), "c": pt.Choice(list("abcd"))}
    optimizer = pt.Optimizer(space, seed=3, noisy=noisy)
    for expected in study.trials:
        trial = optimizer.ask()
        assert trial.params == expected.params
        optimizer.tell(trial, objective(optuna.trial.FixedTrial(trial.params)))


def test_the_first_trial_is_the_centre_and_a_seed_repeats_the_rest():
    points = run(PeanoSampler(seed=1))
    assert points[0] == {"x": 0, "y": 0}
    assert points == run(PeanoSampler(seed=1))


def test_maximizing_mirrors_minimizing(new_study):
    study = new_study(direction="maximize")
    study.optimize(lambda trial: -bowl(trial), n_trials=25)
    assert [trial.params for trial in study.trials] == run(PeanoSampler(seed=0), 25)


def test_ask_and_tell_give_the_same_trials_as_optimize(new_study):
    study = new_study()
    space = dict.fromkeys("xy", optuna.distributions.FloatDistribution(-5, 5))
    for _ in range(15):
        trial = study.ask(space)
        study.tell(trial.number, bowl(trial))
    assert [trial.params for trial in study.trials] == run(PeanoSampler(seed=0))


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_every_distribution_is_served_by_one_optimizer(new_study, calls):
    def objective(trial):
        numbers = [
            trial.suggest_float("plain", -1, 1),
            trial.suggest_float("log", 1e-8, 1, log=True),
            trial.suggest_float("step", -0.3, 0.9, step=0.1),
            trial.suggest_float("single", 2, 2),
            trial.suggest_int("int", -3, 3),
            trial.suggest_int("log int", 1, 10**9, log=True),
            trial.suggest_int("step int", 3, 30, step=3),
        ]
        trial.suggest_categorical("kinds", [None, True, 2, 2.5, "text", math.nan, math.inf])
        trial.suggest_categorical("objects", [[1, 2], (3,), {"a": 1}, len])
        trial.suggest_categorical("alike", [1, 1.0, True, "other", "other"])
        trial.suggest_categorical("only", ["one"])
        assert [type(number) for number in numbers] == [float] * 4 + [int] * 3
        return sum(numbers)

    study = new_study()
    study.optimize(objective, n_trials=30)
    for trial in study.trials:
        optuna.create_trial(params=trial.params, distributions=trial.distributions, value=0)  # validates
    told = [optimizer for name, optimizer, _, _ in calls if name == "tell"]
    assert told == told[:1] * 29


def test_a_range_without_an_end_is_refused_by_name(new_study):
    with pytest.raises(ValueError, match=r"rate: .*finite"):
        new_study().optimize(lambda trial: trial.suggest_float("rate", 0, math.inf), n_trials=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seed": -1}, "seed"),
        ({"seed": "7"}, "seed"),
        ({"method": "tpe"}, "Unknown method"),
        ({"method": pt.GAP1(delta=1e-3)}, "delta"),
        ({"constraints_func": [0]}, "constraints_func"),
        ({"noisy": "yes"}, "noisy"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        PeanoSampler(**settings)


def test_one_sampler_keeps_two_studies_of_the_same_id_and_name_apart():
    sampler = PeanoSampler(seed=0)
    first, second = (optuna.create_study(sampler=sampler, study_name="same") for _ in range(2))
    for _ in range(15):
        first.optimize(bowl, n_trials=1)
        second.optimize(lambda trial: -bowl(trial), n_trials=1)
    assert [trial.params for trial in first.trials] == run(PeanoSampler(seed=0))

    forgotten = weakref.ref(second)
    del second
    gc.collect()
    assert forgotten() is None


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda study: pickle.loads(pickle.dumps(study))])
def test_a_copied_study_goes_on_from_all_its_trials(new_study, clone, known, distinct):
    study = new_study()
    study.optimize(bowl, n_trials=12)
    bowl(study.ask())
    study = clone(study)
    study.optimize(bowl, n_trials=3)
    assert len(known()) == 14
    assert distinct(study.trials) == 16


@pytest.mark.parametrize("version", [1, 2])
def test_a_pickle_of_each_format_opens(version):
    sampler = pickle.loads((ROOT / f"tests/data/optuna_sampler_v{version}.pickle").read_bytes())
    same = PeanoSampler(seed=7, method=pt.GAP2(r=1.5), noisy=version == 2)
    assert sampler.__getstate__() == same.__getstate__()
    assert run(sampler) == run(same)


class Tagged(PeanoSampler):
    def __init__(self, tag):
        super().__init__(seed=0, noisy=True)
        self.tag = tag


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda sampler: pickle.loads(pickle.dumps(sampler))]
)
def test_a_subclass_keeps_its_attributes_in_a_copy(clone):
    sampler = clone(Tagged(["kept"]))
    assert (type(sampler), sampler.tag) == (Tagged, ["kept"])
    assert run(sampler) == run(PeanoSampler(seed=0, noisy=True))


@pytest.mark.parametrize("member", ["_stop_flag", "_thread_local"])
def test_a_private_member_that_optuna_drops_is_named(new_study, member):
    study = new_study()
    delattr(study, member)
    with pytest.raises(RuntimeError, match=f"needs Study.{member}.*Upgrade peano-tell"):
        _host.is_stopping(study) or _host.is_optimizing(study)


def test_a_pickle_names_no_private_module_and_a_later_one_is_refused():
    sampler = PeanoSampler(method=pt.MGA())
    assert b"._" not in pickle.dumps(sampler)
    with pytest.raises(ValueError, match="Upgrade"):
        sampler.__setstate__({"version": 3})


def test_without_optuna_the_error_names_the_extra():
    code = "import sys; sys.modules['optuna'] = None; import peano_tell_optuna"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "peano-tell[optuna]" in result.stderr.splitlines()[-1]


def test_optunahub_loads_the_folder_and_its_studies_unpickle():
    optunahub = pytest.importorskip("optunahub", minversion="0.2")
    module = optunahub.load_local_module("samplers/peano", registry_root=str(ROOT / "integrations/optunahub"))
    sampler = module.PeanoSampler(seed=0)
    assert b"optunahub" not in pickle.dumps(sampler)
    assert run(pickle.loads(pickle.dumps(sampler))) == run(PeanoSampler(seed=0))


def test_the_optunahub_example_runs(monkeypatch, capsys):
    optunahub = pytest.importorskip("optunahub", minversion="0.2")
    registry = ROOT / "integrations/optunahub"
    monkeypatch.setattr(
        optunahub,
        "load_module",
        lambda package: optunahub.load_local_module(package, registry_root=str(registry)),
    )
    example = (registry / "samplers/peano/example.py").read_text()
    exec(example, {})
    assert "'x':" in capsys.readouterr().out
    assert example in (registry / "samplers/peano/README.md").read_text()


def test_the_hooks_come_in_the_order_that_the_sampler_relies_on():
    seen = []

    class Watched(PeanoSampler):
        def before_trial(self, study, trial):
            seen.append("before")

        def sample_independent(self, study, trial, name, distribution):
            seen.append((name, list(trial.params)))
            return super().sample_independent(study, trial, name, distribution)

        def after_trial(self, study, trial, state, values):
            seen.append((study.trials[-1].state.name, state.name))

    run(Watched(), 2)
    assert seen == ["before", ("x", []), ("y", ["x"]), ("RUNNING", "COMPLETE")] * 2


def test_reseeding_for_threads_leaves_the_search_as_it_was(new_study):
    study = new_study()
    study.optimize(bowl, n_trials=15, callbacks=[lambda study, trial: study.sampler.reseed_rng()])
    assert [trial.params for trial in study.trials] == run(PeanoSampler(seed=0))


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_claims_are_plain_json_whatever_the_values(new_study, distinct):
    def objective(trial):
        trial.suggest_int("huge", 0, 2**63 - 1)
        return trial.suggest_int("n", np.int64(1), np.int64(9)) + trial.suggest_categorical("c", np.arange(3))

    study = new_study(seed=np.int64(1))
    study.enqueue_trial({"n": np.int64(4)})
    study.optimize(objective, n_trials=15)
    assert distinct(study.trials) == 15
    for trial in study.trials:
        claim = trial.system_attrs["peano_tell:claim"]
        assert json.loads(json.dumps(claim)) == claim


@pytest.mark.parametrize("sign", [1, -1])
def test_integers_that_a_storage_rounds_are_learned_once(new_study, known, distinct, sign):
    study = new_study()
    study.optimize(lambda t: sign * t.suggest_int("n", 1 - 2**63, 2**63 - 1) / 2**63 + bowl(t), n_trials=20)
    assert distinct(study.trials) == 20
    assert [told.value for told in known()] == [trial.value for trial in study.trials[:19]]


def test_ctrl_c_while_the_study_is_read_loses_no_trial(new_study, monkeypatch, known):
    def interrupt(*args):
        monkeypatch.setattr(pt.Optimizer, "tell", real)
        raise KeyboardInterrupt

    study, real = new_study(), pt.Optimizer.tell
    study.optimize(bowl, n_trials=5)
    monkeypatch.setattr(pt.Optimizer, "tell", interrupt)
    with pytest.raises(KeyboardInterrupt):
        study.optimize(bowl, n_trials=1)
    study.optimize(bowl, n_trials=1)
    assert len(known()) == 5
