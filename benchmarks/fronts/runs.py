"""Makes runs and keeps them: a small file each in the cache, on top of the peers' packed scores."""

from __future__ import annotations

import json
import sys
import time
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from ..compare import cache as files
from ..compare.methods import Method
from .problem import Meter, Problem

FORMAT = 1
PACKED = Path(__file__).with_name(f"peer_runs_v{FORMAT}.json.gz")

Job = tuple[Method, Problem]


@dataclass(frozen=True)
class Run:
    score: float
    evaluations: int
    cpu_seconds: float
    version: str | None


def _folder(method: Method) -> Path:
    return files.folder() / "fronts" / f"v{FORMAT}" / method.cache_name


def has_runs(method: Method) -> bool:
    return _folder(method).is_dir()


def spend(method: Method, problem: Problem) -> Meter:
    """One run, without the cache."""
    meter = Meter(problem)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        method.spend(meter)
    return meter


def make(method: Method, problem: Problem) -> float:
    """Run a method, cache the front that it found, and return the seconds of CPU that this took."""
    start = time.process_time()
    meter = spend(method, problem)
    seconds = round(time.process_time() - start, 2)
    fields = {"evaluations": meter.used, "cpu_seconds": seconds, "version": method.version()}
    with files.replacing(_folder(method) / f"{problem.key}.json") as file:
        file.write(json.dumps(fields | {"front": meter.front()}).encode())
    return seconds


def load(method: Method, problem: Problem) -> Run | None:
    try:
        fields = json.loads((_folder(method) / f"{problem.key}.json").read_text())
    except FileNotFoundError:
        fields = files.packed_run(PACKED, method.cache_name, problem.key)
        return Run(**fields) if fields else None
    return Run(problem.scale().score(fields.pop("front")), **fields)


def fill(jobs: Sequence[Job], processes: int = 1) -> None:
    """Make the runs that are neither cached nor packed."""
    missing = [job for job in jobs if load(*job) is None]
    with ProcessPoolExecutor(processes) if processes > 1 else nullcontext() as pool:
        seconds = sum((pool.map if pool else map)(make, [m for m, _ in missing], [p for _, p in missing]))
    print(f"{len(missing)} new runs, {seconds:.0f} s of CPU", file=sys.stderr)


def pack(jobs: Iterable[Job]) -> dict[str, int]:
    """Replace the packed scores by those of these jobs that have been run, and count each method's."""
    packed: dict[str, dict[str, dict[str, object]]] = {}
    for method, problem in jobs:
        if run := load(method, problem):
            packed.setdefault(method.cache_name, {})[problem.key] = vars(run)
    files.write_packed(PACKED, packed)
    return {name: len(runs) for name, runs in packed.items()}
