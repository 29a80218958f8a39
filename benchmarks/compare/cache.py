"""Finished runs on disk: one small file each, so that several processes can fill the cache and resume.

The peers take about an hour, so their runs also come with the checkout, packed into one file.
"""

from __future__ import annotations

import gzip
import json
import math
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from .methods import Method
from .problem import Problem

FORMAT = 1
FOLDER_VARIABLE = "PEANO_TELL_BENCHMARK_CACHE"
PACKED = Path(__file__).with_name(f"peer_runs_v{FORMAT}.json.gz")


@dataclass(frozen=True)
class Run:
    trace: list[tuple[int, float]]
    """See Meter.trace."""
    evaluations: int
    cpu_seconds: float
    version: str | None
    error: str | None = None
    """What the method raised. The run is still scored, on what it had evaluated by then."""

    def best(self, evaluations: int) -> float:
        """The score after this many evaluations: infinite while none was feasible."""
        return next((value for count, value in reversed(self.trace) if count <= evaluations), math.inf)


def _path(method: Method, problem: Problem) -> Path:
    folder = Path(os.environ.get(FOLDER_VARIABLE) or Path(__file__).parents[1] / ".cache" / "compare")
    return folder / f"v{FORMAT}" / method.cache_name / f"{problem.key}.json"


@cache
def _packed(path: Path) -> dict[str, dict[str, dict[str, Any]]]:
    return dict(json.loads(gzip.decompress(path.read_bytes()))) if path.exists() else {}


def load(method: Method, problem: Problem) -> Run | None:
    try:
        return Run(**json.loads(_path(method, problem).read_text()))
    except FileNotFoundError:
        if os.environ.get(FOLDER_VARIABLE):
            return None
    fields = _packed(PACKED).get(method.cache_name, {}).get(problem.key)
    return Run(**fields) if fields else None


def store(method: Method, problem: Problem, run: Run) -> None:
    path = _path(method, problem)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.part")
    partial.write_text(json.dumps(asdict(run)))
    partial.replace(path)


def checkpoints(budget: int) -> list[int]:
    """The numbers of evaluations at which a packed run still knows its score."""
    return [budget * tenth // 10 for tenth in range(1, 11)]


def pack(jobs: Iterable[tuple[Method, Problem]]) -> int:
    """Replace the packed runs by those of these jobs that are cached, and count them."""
    packed: dict[str, dict[str, dict[str, Any]]] = {}
    for method, problem in jobs:
        if run := load(method, problem):
            scores = {run.best(count): count for count in reversed(checkpoints(problem.budget))}
            trace = sorted((count, score) for score, count in scores.items() if score < math.inf)
            packed.setdefault(method.cache_name, {})[problem.key] = asdict(replace(run, trace=trace))
    PACKED.write_bytes(gzip.compress(json.dumps(packed, separators=(",", ":")).encode(), mtime=0))
    _packed.cache_clear()
    return sum(map(len, packed.values()))
