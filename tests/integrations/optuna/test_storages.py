"""Every storage that Optuna ships. They return tuples as lists, and gRPC returns parameters in any order."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

pytest.importorskip("optuna")

import optuna
from optuna import storages
from optuna.trial import TrialState

from peano_tell_optuna import PeanoSampler

pytestmark = [
    pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning"),
    pytest.mark.filterwarnings("ignore:Choices for a categorical"),
]


@pytest.fixture(params=["memory", "rdb", "cached rdb", "journal file", "journal redis", "grpc"])
def storage(request, tmp_path):
    kind = request.param
    if kind == "memory":
        yield storages.InMemoryStorage()
    elif kind.endswith("rdb"):
        rdb = storages.RDBStorage("sqlite:///:memory:")
        # A study wraps an RDBStorage in a cache, unless it is hidden behind another object.
        yield rdb if kind == "cached rdb" else type("Uncached", (), {"__getattr__": rdb.__getattribute__})()
    elif kind == "journal file":
        yield storages.JournalStorage(storages.journal.JournalFileBackend(str(tmp_path / "journal")))
    elif kind == "journal redis":
        fakeredis = pytest.importorskip("fakeredis")
        pytest.importorskip("lupa")
        backend = storages.journal.JournalRedisBackend("redis://localhost")  # It connects at the first use.
        backend._redis = fakeredis.FakeStrictRedis()
        yield storages.JournalStorage(backend)
    else:
        grpc = pytest.importorskip("grpc")
        pytest.importorskip("google.protobuf")
        from optuna.storages._grpc import servicer
        from optuna.storages._grpc.auto_generated import api_pb2_grpc

        # Optuna's own function for this cannot take any free port.
        server = grpc.server(ThreadPoolExecutor(2))
        service = servicer.OptunaStorageProxyService(storages.InMemoryStorage())
        api_pb2_grpc.add_StorageServiceServicer_to_server(service, server)
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        proxy = storages.GrpcStorageProxy(host="127.0.0.1", port=port)
        yield proxy
        proxy.close()
        server.stop(None).wait()


@pytest.fixture
def kind_of_option(request):
    """Optuna's SQL storage itself refuses a tuple that it has stored as a list."""
    return list if "rdb" in request.node.callspec.params["storage"] else tuple


def tree(trial, kind=tuple):
    """2 + 4 + 3 points, with a dependent range, and options that a storage changes."""
    shape = trial.suggest_categorical("shape", [kind([64]), kind([64, 64]), kind()])
    if not shape:
        return len(str(trial.suggest_categorical("odd", [None, {"key": kind([2])}])))
    least = trial.suggest_int("least", 1, 2)
    return least + trial.suggest_int("most", least if len(shape) == 1 else 1, 2)


def points(trials):
    return [repr(sorted(trial.params.items())) for trial in trials]


def test_two_workers_take_each_point_of_a_tree_once(storage, kind_of_option):
    objective = partial(tree, kind=kind_of_option)
    optuna.create_study(storage=storage, study_name="s")
    first, second = (
        optuna.load_study(study_name="s", storage=storage, sampler=PeanoSampler(seed=0)) for _ in "12"
    )
    for _ in range(3):
        first.optimize(objective, n_trials=1)
        second.optimize(objective, n_trials=1)
    first.optimize(objective, n_trials=30)
    assert len(set(points(first.get_trials(states=[TrialState.COMPLETE])))) == len(first.trials) == 9
    assert second.sampler.recommend(second).params in [trial.params for trial in first.trials]


def test_the_run_is_the_same_as_in_memory(storage, request):
    kind = list if request.node.callspec.params["storage"] == "rdb" else tuple  # One cache hides the refusal.

    def objective(trial):
        shape = trial.suggest_categorical("shape", [kind([64]), kind([64, 64]), math.inf])
        value = trial.suggest_float("z", 0.1, 0.9, step=0.1) + trial.suggest_float("a", 1e-3, 1, log=True)
        if trial.number == 4:
            raise optuna.TrialPruned
        return value + (shape != kind([64]))

    runs = []
    for each in (storage, None):
        sampler = PeanoSampler(seed=0, constraints_func=lambda trial: [0.3 - trial.params["z"]])
        study = optuna.create_study(storage=each, sampler=sampler)
        study.optimize(objective, n_trials=6)
        study.enqueue_trial({"z": 0.3})
        objective(study.ask())
        study.optimize(objective, n_trials=3)
        runs.append([json.dumps(trial.params, sort_keys=True) for trial in study.trials])
    assert runs[0] == runs[1]
    assert len(set(runs[0])) == 10


class Reversing(storages.InMemoryStorage):
    """The worst order that gRPC can give."""

    def get_all_trials(self, study_id, deepcopy=True, states=None):
        trials = super().get_all_trials(study_id, True, states)
        for trial in trials:
            trial.params = dict(reversed(trial.params.items()))
            trial.distributions = dict(reversed(trial.distributions.items()))
        return trials


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_stored_parameters_does_not_matter(seed):
    study = optuna.create_study(storage=Reversing(), sampler=PeanoSampler(seed=seed))
    study.optimize(tree, n_trials=30)
    assert len(set(points(study.trials))) == len(study.trials) == 9
