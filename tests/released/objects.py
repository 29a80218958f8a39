"""One of each kind of object that users may pickle. Run as a script, it pickles them to the given file."""

import pickle
import sys
import tempfile
from pathlib import Path

import peano_tell as pt


def core_objects(folder):
    space = {
        "kind": pt.Choice(["a", "b"]),
        "n": pt.Int(1, 9, when={"kind": ["a"]}),
        "x": pt.Float(0, 1, step=0.25),
    }
    study = pt.Study.create(folder / "study.db", space, constraints={"stress": {"max": 250}})
    study.add({"kind": "a", "n": 3, "x": 0.5}, 1.5, [200])
    study.add({"kind": "b", "x": 0.25}, 0.5, [300])
    study.tell(study.ask(), float("nan"), reason="No licence.")
    objects = {
        "space": space,
        "methods": [pt.MGA(r=3), pt.GAP1(epsilon=0.5), pt.GAP2(level=7)],
        "trial": study.ask(),
        "history": study.history,
        "notes": study.notes,
        "recommendation": study.recommend(),
        "errors": [pt.SearchFinished("Done."), pt.TrialsPending("Wait.")],
    }
    if hasattr(pt.Optimizer, "pareto_front"):
        objects["several"] = pt.Optimizer([(0, 1)], direction=["minimize", "maximize"]).add([0.5], [1, 2])
    return objects


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(sys.argv[1]).write_bytes(pickle.dumps(core_objects(Path(folder)), protocol=4))
