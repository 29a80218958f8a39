"""Threads and processes on one study."""

import json
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

pytest.importorskip("optuna")

import optuna
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from peano_tell_optuna import PeanoSampler

TIMEOUT = 300


def grid(trial):
    return (trial.suggest_int("a", 0, 5) - 2) ** 2 + (trial.suggest_int("b", 0, 5) - 4) ** 2


def mixed(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + trial.suggest_categorical("c", [0, 1, 2])


def open_storage(path):
    if path.endswith(".db"):
        return optuna.storages.RDBStorage(
            f"sqlite:///{path}", engine_kwargs={"connect_args": {"timeout": TIMEOUT}}
        )
    return optuna.storages.JournalStorage(JournalFileBackend(path))


def evaluated(study):
    return study.get_trials(states=[TrialState.COMPLETE, TrialState.RUNNING])


@pytest.mark.parametrize(("objective", "trials", "points"), [(mixed, 40, 40), (grid, 60, 36)])
def test_four_threads_repeat_no_point(new_study, distinct, objective, trials, points):
    together = threading.Barrier(4, timeout=TIMEOUT)

    def slow(trial):
        value = objective(trial)
        together.wait() if trial.number < 4 else time.sleep(0.002)
        return value

    study = new_study()
    study.optimize(slow, n_trials=trials, n_jobs=4)
    assert distinct(evaluated(study)) == points
    assert len(study.trials) <= points + 4


@pytest.mark.parametrize("seed", range(3))
def test_a_running_trial_is_not_repeated_because_another_branch_has_more_parameters(
    new_study, distinct, seed
):
    def objective(trial):
        return trial.suggest_int("depth", 1, 9) if trial.suggest_int("model", 0, 2) != 1 else 0

    study = new_study(seed)
    for _ in range(5):
        objective(study.ask())
    assert distinct(study.trials) == 5


def test_threads_wait_for_a_trial_that_may_reveal_more(new_study, distinct):
    def objective(trial):
        if trial.suggest_categorical("model", ["none", "deep"]) == "none":
            return 9
        if "depth" not in revealed:
            time.sleep(1.5)
            revealed.add("depth")
        return trial.suggest_int("depth", 1, 8)

    revealed = set()
    study = new_study()
    study.enqueue_trial({"model": "deep"})
    study.enqueue_trial({"model": "none"})
    study.optimize(objective, n_trials=50, n_jobs=2)
    assert distinct(evaluated(study)) == 9


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("warm", [0, 5])
def test_a_worker_that_claims_while_another_decides_is_seen(distinct, monkeypatch, first, warm):
    """The worst timing, with either trial number ahead: a whole trial starts between a read and a claim."""
    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(storage=storage, study_name="s", sampler=PeanoSampler(seed=0)).optimize(mixed, warm)
    trials = [
        optuna.load_study(study_name="s", storage=storage, sampler=PeanoSampler(seed=0)).ask() for _ in "12"
    ]
    real = storage.set_trial_system_attr

    def interrupted(*args):
        monkeypatch.undo()
        trials[1 - first].suggest_float("x", -5, 5)
        trials[1 - first].suggest_categorical("c", [0, 1, 2])
        real(*args)

    monkeypatch.setattr(storage, "set_trial_system_attr", interrupted)
    mixed(trials[first])
    assert distinct(trials) == 2


def test_a_claim_of_the_first_format_is_honoured(new_study, calls):
    study = new_study()
    study.optimize(mixed, n_trials=2)
    attributes = json.loads((Path(__file__).parents[2] / "data/optuna_claim_v1.json").read_text())
    study.add_trial(optuna.create_trial(state=TrialState.RUNNING, system_attrs=attributes))
    study.optimize(mixed, n_trials=2)
    assert [result.params for name, _, _, result in calls if name == "reserve"] == [{"x": 0.25, "c": "2"}]


def test_a_gap_in_the_list_of_trials_is_read_later(new_study, known, monkeypatch):
    study = new_study()
    study.optimize(mixed, n_trials=6)
    study.sampler = PeanoSampler(seed=0)
    real = study.get_trials
    with monkeypatch.context() as patch:
        patch.setattr(study, "get_trials", lambda **kwargs: [t for t in real(**kwargs) if t.number != 3])
        study.optimize(mixed, n_trials=1)
    study.optimize(mixed, n_trials=1)
    assert sorted(told.value for told in known()) == sorted(trial.value for trial in study.trials[:7])


def work(path, role):
    """One process: runs both studies, in step with the others at the start of each."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = open_storage(path)

    def pause(word):
        print(word, flush=True)
        sys.stdin.readline()

    for objective, trials in ((grid, 100), (mixed, 8)):
        study = optuna.load_study(
            study_name=objective.__name__, storage=storage, sampler=PeanoSampler(seed=0)
        )
        done = []

        def paced(trial, objective=objective, done=done):
            if not done:
                pause("ready")
            done.append(objective(trial))
            if len(done) == 1:
                pause("first")
            if role == "victim" and objective is mixed and len(done) == 2:
                pause("evaluating")
            return done[-1]

        study.optimize(paced, n_trials=trials)


@pytest.mark.parametrize("file", ["study.db", "study.journal"])
def test_four_processes_with_one_seed_repeat_no_point_and_outlive_a_kill(tmp_path, distinct, known, file):
    path = str(tmp_path / file)
    storage = open_storage(path)
    for name in ("grid", "mixed"):
        optuna.create_study(study_name=name, storage=storage)
    workers = [
        subprocess.Popen(
            [sys.executable, __file__, path, role], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        for role in ("victim", "", "", "")
    ]
    try:
        for word in ("ready", "first") * 2:
            assert [worker.stdout.readline().strip() for worker in workers] == [word] * 4
            for worker in workers:
                print(file=worker.stdin, flush=True)
        assert workers[0].stdout.readline().strip() == "evaluating"
        workers[0].kill()
        assert [worker.wait(TIMEOUT) for worker in workers[1:]] == [0, 0, 0]
    finally:
        for worker in workers:
            worker.kill()
            worker.communicate()

    assert distinct(evaluated(optuna.load_study(study_name="grid", storage=storage))) == 36
    study = optuna.load_study(study_name="mixed", storage=storage, sampler=PeanoSampler(seed=0))
    assert len(study.get_trials(states=[TrialState.RUNNING])) == 1
    study.optimize(mixed, n_trials=1)
    assert distinct(study.trials) == 3 * 8 + 2 + 1
    assert len(known()) == 3 * 8 + 1


if __name__ == "__main__":
    work(*sys.argv[1:])
