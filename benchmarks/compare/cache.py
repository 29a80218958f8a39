"""Finished runs on disk: one small file each, so that several processes can fill the cache and resume.

The peers take about an hour, so their runs also come with the checkout, packed into one file.
"""

from __future__ import annotations

import gzip
import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO

from .methods import Method
from .noise import Recommended, Score
from .problem import Problem

FORMAT = 1
FOLDER_VARIABLE = "PEANO_TELL_BENCHMARK_CACHE"
UNPACKED_VARIABLE = "PEANO_TELL_BENCHMARK_UNPACKED"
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
    lowest_seen: float | None = None
    """This and the next are kept for noisy problems only."""
    recommended: Sequence[float] | None = None

    def score(self) -> Score:
        """Of a whole run on a noisy problem."""
        assert self.lowest_seen is not None
        recommended = Recommended(*self.recommended) if self.recommended else None
        return Score(self.trace[-1][1], self.lowest_seen, recommended)

    def best(self, evaluations: int) -> float:
        """The score after this many evaluations: infinite while none was feasible."""
        return next((value for count, value in reversed(self.trace) if count <= evaluations), math.inf)


def folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or Path(__file__).parents[1] / ".cache")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which other processes see whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.part")
    with partial.open("wb") as file:
        yield file
    partial.replace(path)


def _path(method: Method, problem: Problem) -> Path:
    return folder() / "compare" / f"v{FORMAT}" / method.cache_name / f"{problem.key}.json"


@cache
def read_packed(path: Path) -> dict[str, dict[str, dict[str, Any]]]:
    return dict(json.loads(gzip.decompress(path.read_bytes()))) if path.exists() else {}


def write_packed(path: Path, runs: dict[str, dict[str, dict[str, Any]]]) -> None:
    text = json.dumps(runs, separators=(",", ":"), sort_keys=True)
    path.write_bytes(gzip.compress(text.encode(), mtime=0))
    read_packed.cache_clear()


def packed_run(path: Path, name: str, key: str) -> dict[str, Any] | None:
    return None if os.environ.get(UNPACKED_VARIABLE) else read_packed(path).get(name, {}).get(key)


def load(method: Method, problem: Problem) -> Run | None:
    try:
        return Run(**json.loads(_path(method, problem).read_text()))
    except FileNotFoundError:
        fields = packed_run(PACKED, method.cache_name, problem.key)
    return Run(**fields) if fields else None


def store(method: Method, problem: Problem, run: Run) -> None:
    with replacing(_path(method, problem)) as file:
        file.write(json.dumps(asdict(run)).encode())


def checkpoints(budget: int) -> list[int]:
    """The numbers of evaluations at which a packed run still knows its score."""
    return [budget * tenth // 10 for tenth in range(1, 11)]


def pack(jobs: Iterable[tuple[Method, Problem]]) -> int:
    """Replace the packed runs by those of these jobs that are cached, and count them."""
    packed: dict[str, dict[str, dict[str, Any]]] = {}
    for method, problem in jobs:
        if run := load(method, problem):
            # With noise, an earlier score returns when its point is repeated and seen lowest again.
            changes = groupby(checkpoints(problem.budget), key=run.best)
            trace = [(next(counts), score) for score, counts in changes if score < math.inf]
            packed.setdefault(method.cache_name, {})[problem.key] = asdict(replace(run, trace=trace))
    write_packed(PACKED, packed)
    return sum(map(len, packed.values()))
