"""New pickles name no private module, and `inspect` still finds the source of all that is public."""

import copy
import inspect
import io
import pickle
import subprocess
import sys

import pytest

import peano_tell as pt
from tests.released import interface
from tests.released.objects import core_objects


def reopened(item, protocol=pickle.DEFAULT_PROTOCOL):
    class WithoutPrivateModules(pickle.Unpickler):
        def find_class(self, module, name):
            assert not (module.startswith("peano_tell") and "._" in module), f"{module}.{name}"
            return super().find_class(module, name)

    return WithoutPrivateModules(io.BytesIO(pickle.dumps(item, protocol))).load()


def test_the_check_sees_a_private_module():
    with pytest.raises(AssertionError, match="_search"):
        reopened(pt._search.Auto())


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_the_library_s_objects(protocol, tmp_path):
    objects = core_objects(tmp_path)
    objects["study"] = pt.Study(tmp_path / "study.db")
    objects["result"] = pt.minimize(lambda x: x[0], [(0, 1)], method=pt.GAP1(r=3), max_evals=3)
    for item in objects.values():
        for again in reopened(item, protocol), copy.copy(item), copy.deepcopy(item):
            assert type(again) is type(item) and repr(again) == repr(item)


def test_an_exception_after_dask_has_changed_how_all_are_pickled():
    pytest.importorskip("tblib.pickling_support").install()
    again = reopened(pt.TrialsPending("Wait."))
    assert (type(again), again.args) == (pt.TrialsPending, ("Wait.",))


def test_the_sampler_and_its_recommendation():
    optuna = pytest.importorskip("optuna")
    from peano_tell_optuna import PeanoSampler

    study = optuna.create_study(sampler=PeanoSampler(seed=0, method=pt.MGA()))
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=3)
    assert type(reopened(study).sampler) is PeanoSampler
    assert reopened(study.sampler.recommend(study)) == study.sampler.recommend(study)


def test_nevergrad_s_optimizers():
    adapter = pytest.importorskip("peano_tell_nevergrad")
    optimizer = reopened(adapter.ConfiguredPeano(method=pt.GAP1(r=3)))(2, budget=5)
    optimizer.tell(optimizer.ask(), 1.0)
    assert type(reopened(optimizer)) is adapter.PeanoOptimizer and reopened(optimizer).num_tell == 1


def test_the_gest_generator():
    gest = pytest.importorskip("gest_api.vocs")
    from peano_tell_gest import PeanoGenerator

    generator = PeanoGenerator(
        gest.VOCS(variables={"x": [0, 1], "k": {"a", "b"}}, objectives={"f": "MINIMIZE"})
    )
    generator.ingest([point | {"f": 1.0} for point in generator.suggest(2)])
    assert reopened(generator).suggest(2) == generator.suggest(2)


class Wide(pt.Float):
    pass


def test_a_subclass_keeps_its_class():
    assert type(copy.deepcopy(Wide(0, 1))) is Wide


def test_a_pickle_opens_in_a_process_that_has_imported_nothing(tmp_path):
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)[2].reason)"
    notes = pickle.dumps(core_objects(tmp_path)["notes"])
    result = subprocess.run([sys.executable, "-c", code], input=notes, capture_output=True, check=True)
    assert result.stdout.strip() == b"No licence."


def test_a_class_of_a_later_release_is_refused():
    with pytest.raises(ValueError, match=r"Later.*Upgrade"):
        pickle.loads(pickle.dumps(pt.Float(0, 1)).replace(b"Float", b"Later"))


@pytest.mark.parametrize("module_name", interface.MODULES)
def test_inspect_finds_the_source(module_name):
    module = pytest.importorskip(module_name, exc_type=ImportError)
    items = {name: getattr(module, name) for name in module.__all__}
    defined = {
        name: item for name, item in items.items() if inspect.isclass(item) or inspect.isfunction(item)
    }
    assert defined
    for name, item in defined.items():
        assert f"{'class' if inspect.isclass(item) else 'def'} {name}" in inspect.getsource(item)
