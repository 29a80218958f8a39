"""Finished runs: a small file each in the cache, on top of the peers' runs that come with the checkout."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ..compare import cache as files
from ..compare.methods import OURS, package_files, source_hash
from ..compare.noise import Recommended, Score
from .methods import CHECKPOINTS, PEERS, Run
from .task import Case, Task

FORMAT = 1
PACKED = Path(__file__).with_name(f"peer_runs_v{FORMAT}.json.gz")


@cache
def our_name() -> str:
    """Runs of our method are made again when the library or the sampler changes."""
    return f"{OURS}-{source_hash(package_files('peano_tell') + package_files('peano_tell_optuna'))}"


def _folder(name: str) -> Path:
    own = our_name() + name.removeprefix(OURS) if name in (OURS, f"{OURS}-noisy") else name
    return files.folder() / "tuning" / f"v{FORMAT}" / own


def has_runs(name: str) -> bool:
    return _folder(name).is_dir()


def save(name: str, case: Case, run: Run) -> None:
    with files.replacing(_folder(name) / f"{case.key}.json") as file:
        file.write(json.dumps(vars(run)).encode())


def _load(name: str, case: Case) -> Run | None:
    fields: dict[str, Any] | None
    try:
        fields = json.loads((_folder(name) / f"{case.key}.json").read_text())
    except FileNotFoundError:
        fields = files.packed_run(PACKED, name, case.key)
    if fields is None:
        return None
    scores = {
        int(trials): Score(true, seen, recommended and Recommended(*recommended))
        for trials, (true, seen, recommended) in fields["scores"].items()
    }
    return Run(**fields | {"scores": scores})


def load(name: str, case: Case) -> Run | None:
    """The run of this case, or a longer one that begins with it."""
    if name in PEERS and PEERS[name].plans_by_budget:
        return _load(name, case)
    budgets = [n for n in reversed(CHECKPOINTS) if n >= case.trials]
    return next(filter(None, (_load(name, replace(case, trials=n)) for n in budgets)), None)


def score(name: str, case: Case) -> Score | None:
    run = load(name, case)
    return run.scores.get(case.trials) if run else None


def peer_score(
    name: str, task: Task, noisy: bool, seed: int, trials: int, pruner: str | None = None
) -> float | None:
    """The true value where a stored run saw its lowest, after 25, 50 or 100 trials; None without one."""
    found = score(name, Case(task, noisy, seed, trials, pruner))
    return found.true if found else None


def pack() -> dict[str, int]:
    """Add the peers' cached runs to the packed ones, and count each peer's."""
    packed = {name: dict(files.read_packed(PACKED).get(name, {})) for name in PEERS}
    for name, runs in packed.items():
        runs.update({path.stem: json.loads(path.read_text()) for path in _folder(name).glob("*.json")})
    files.write_packed(PACKED, packed)
    return {name: len(runs) for name, runs in packed.items()}
