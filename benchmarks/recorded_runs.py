"""Shows that a change moves no point of any run.

    python -m benchmarks.recorded_runs before.json    # records the runs, if the file is absent
    python -m benchmarks.recorded_runs before.json    # after the change: compares, and exits 1 if one differs

Use one machine for both, since another BLAS may round differently.
"""

from __future__ import annotations

import argparse
import json
import math
import pickle
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import peano_tell as pt

BOX = {name: pt.Float(-2, 3) for name in "abc"}
MIXED = BOX | {"a": pt.Float(1e-3, 3, log=True), "b": pt.Int(-2, 9), "kind": pt.Choice(["u", "v", "w"])}
GRID = {name: pt.Int(-1, 2) for name in "abc"}


def _rippled(params: dict[str, Any]) -> float:
    x = np.array([params[name] for name in "abc"]) - 0.7
    return float((x * x - np.cos(5 * x)).sum()) + (params.get("kind") == "u")


def _outcomes() -> dict[str, Callable[[dict[str, Any]], tuple[Any, ...]]]:
    noise = np.random.default_rng(0)
    return {
        "plain": lambda p: (_rippled(p),),
        "noisy": lambda p: (_rippled(p) + 0.3 * noise.normal(),),
        "failing": lambda p: (math.nan if p["a"] > 1.5 else 1e30 if p["b"] < -1 else _rippled(p),),
        "constrained": lambda p: (_rippled(p), [p["a"] + p["b"] + 1, p["c"] ** 2 - 2]),
    }


def _points(source: Any, outcome: Callable[..., Any], workers: int) -> list[Any]:
    while not source.done:
        try:
            while len(source.pending) < workers:
                source.ask()
        except pt.SearchFinished:
            pass
        trial = source.pending[len(source.history) % len(source.pending)]
        source.tell(trial, *outcome(trial.params))
        if len(source.history) == 30:
            source = pickle.loads(pickle.dumps(source))
    return [[told.params, told.nodes_filled] for told in source.history]


def runs() -> Iterator[tuple[str, list[Any]]]:
    for method in ("auto", "gap1", "gap2", "mga"):
        for space_name, space in (("box", BOX), ("mixed", MIXED), ("grid", GRID)):
            for name, outcome in _outcomes().items():
                workers = 3 if space is MIXED else 1
                optimizer = pt.Optimizer(space, method, max_evals=200 if name == "plain" else 60)
                yield f"{method} {space_name} {name}", _points(optimizer, outcome, workers)
    with tempfile.TemporaryDirectory() as folder:
        study = pt.Study.create(Path(folder, "study.db"), MIXED, direction="maximize", max_evals=50)
        yield "study", _points(study, _outcomes()["constrained"], 2)
    result = pt.minimize(lambda x: float(np.abs(x - 0.3).sum()), [(0, 1)] * 2, lipschitz=2, max_gap=0.1)
    yield "gap", [told.params for told in result.optimizer.history]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path)
    path, current = parser.parse_args().file, dict(runs())
    if not path.exists():
        path.write_text(json.dumps(current))
        print(f"Recorded {len(current)} runs with {sum(map(len, current.values()))} points.")
        return 0
    differing = [name for name, points in json.loads(path.read_text()).items() if points != current[name]]
    print(f"{len(differing)} of {len(current)} runs differ.", *differing, sep="\n")
    return int(bool(differing))


if __name__ == "__main__":
    raise SystemExit(main())
