"""Finished runs on disk: one small file each, so that several processes can fill the cache and resume."""

from __future__ import annotations

import json
import math
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from .methods import Method
from .problem import Problem

FORMAT = 1
FOLDER_VARIABLE = "PEANO_TELL_BENCHMARK_CACHE"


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


def load(method: Method, problem: Problem) -> Run | None:
    try:
        return Run(**json.loads(_path(method, problem).read_text()))
    except FileNotFoundError:
        return None


def store(method: Method, problem: Problem, run: Run) -> None:
    path = _path(method, problem)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.part")
    partial.write_text(json.dumps(asdict(run)))
    partial.replace(path)
