"""Real libEnsemble runs, with worker processes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("gest_api")
pytest.importorskip("libensemble")

# Asynchronous, with the generator on a worker, every kind of variable and failures; then a second run
# that starts from the history of the first.
TWO_RUNS = """
import numpy as np
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from peano_tell_gest import PeanoGenerator

def simulate(point):
    if point["x"] < -0.5:
        return {"f": np.nan, "load": np.nan}
    cost = (point["x"] - 1) ** 2 + abs(point["n"] - 4) + (point["solver"] != "gmres")
    return {"f": point["top"] - cost, "load": point["x"]}

def run(earlier):
    vocs = VOCS(
        variables={"x": [-1, 2], "n": {1, 2, 4, 8}, "solver": {"cg", "gmres"}},
        constants={"top": 10.0},
        objectives={"f": "MAXIMIZE"},
        observables=["load"],
    )
    ensemble = Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=3),
        gen_specs=GenSpecs(generator=PeanoGenerator(vocs), vocs=vocs, initial_batch_size=2),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        exit_criteria=ExitCriteria(sim_max=50),
        H0=earlier,
    )
    history = ensemble.run()[0]
    return history[history["sim_ended"]]

if __name__ == "__main__":
    earlier = run(None)
    earlier["_id"] = -1
    np.save("history.npy", run(earlier))
"""

TWO_OBJECTIVES = """
import json
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from peano_tell_gest import PeanoGenerator

def simulate(point):
    return {"drag": (point["x"] - 1) ** 2, "lift": -((point["x"] - 3) ** 2)}

if __name__ == "__main__":
    vocs = VOCS(variables={"x": [-9, 9]}, objectives={"drag": "MINIMIZE", "lift": "MAXIMIZE"})
    generator = PeanoGenerator(vocs)
    Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=3, gen_on_manager=True, disable_log_files=True),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=3),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=30),
    ).run()
    print(json.dumps([float(result["x"]) for result in generator.pareto_front]))
"""


def run(script, folder):
    result = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_example(tmp_path):
    best = json.loads(run(Path(__file__).parents[3] / "examples/libensemble_can.py", tmp_path))
    assert best["volume"] > 1000
    assert 553.5 < best["surface"] < 570


def test_two_objectives(tmp_path):
    (tmp_path / "two_objectives.py").write_text(TWO_OBJECTIVES)
    front = json.loads(run("two_objectives.py", tmp_path))
    assert front == sorted(front)
    assert sum(1 <= x <= 3 for x in front) >= max(5, len(front) - 2)


def test_an_asynchronous_run_and_its_continuation(tmp_path):
    (tmp_path / "two_runs.py").write_text(TWO_RUNS)
    run("two_runs.py", tmp_path)
    history = np.load(tmp_path / "history.npy")
    assert len(set(history[["x", "n", "solver"]].tolist())) == len(history) >= 100
    best = history[np.nanargmax(history["f"])]
    assert (best["n"], best["solver"]) == (4, "gmres")
    assert best["f"] > 9.9
