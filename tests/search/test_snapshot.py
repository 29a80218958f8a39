import json
import logging
from pathlib import Path

import numpy as np

import peano_tell as pt
from peano_tell import _snapshot

DATA = Path(__file__).parents[1] / "data"


def attributes():
    """By class, what the snapshots of some runs hold."""
    found = {}

    def note(item):
        if "state" in item and item.get("$") in _snapshot._CLASSES:
            found[item["$"]] = sorted({*found.get(item["$"], ()), *item["state"]})
        return item

    for method, objectives in (("auto", 1), ("gap1", 1), ("auto", 2)):
        optimizer = pt.Optimizer([(-1, 1)] * 3, method, direction=["minimize"] * objectives)
        for _ in range(70 if objectives == 1 else 10):
            trials = [optimizer.ask() for _ in range(4)]
            json.loads(optimizer._engine.snapshot().partition(" ")[2], object_hook=note)
            for trial in trials:
                optimizer.tell(
                    trial, [np.sum(trial.x**2 - np.cos(20 * trial.x - 1)), trial.x[0]][:objectives]
                )
    return found


def test_the_stored_attributes_change_only_with_the_version():
    """After a change, raise `_snapshot.VERSION`, and write `attributes()` into the file."""
    stored = json.loads((DATA / "snapshot-attributes.json").read_text())
    assert stored == {"version": _snapshot.VERSION, "attributes": attributes()}


def test_a_rebuild_is_logged(caplog, tmp_path):
    with caplog.at_level(logging.INFO, "peano_tell"):
        pt.Optimizer.load(DATA / "optimizer-cached-v1.json").save(tmp_path / "run.json")
        pt.Optimizer.load(tmp_path / "run.json")
    assert ["rebuilt" in message for message in caplog.messages] == [True]
