"""Every method by name: the peers, "ours", "ours-noisy", and "ours:VARIANT" for each of ablations.py."""

from __future__ import annotations

import hashlib
import importlib.metadata
import importlib.util
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from . import peers
from .problem import Meter, Range

OURS = "ours"
TOLD = "ours-noisy"
"""Ours with `noisy=True` on noisy problems, which lets it repeat points."""


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    spend: Callable[[Meter], None]
    distribution: str
    """The installed package that does the work."""
    plans_by_budget: bool = False
    """If not, a short run is the start of a longer one and is read from it."""
    source_hash: str = ""
    saved: bool = False
    """Our runs under a name of their own, which then serve as a rival."""

    @property
    def cache_name(self) -> str:
        return f"{self.name.replace(':', '-')}-{self.source_hash}" if self.source_hash else self.name

    def version(self) -> str | None:
        """None if the package is not installed."""
        return installed_version(self.distribution)


@cache
def installed_version(distribution: str) -> str | None:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


PEERS = {
    method.name: method
    for method in (
        Method("cobyqa", "COBYQA", peers.cobyqa, "scipy"),
        Method("ngiohtuned", "NgIohTuned", peers.ngiohtuned, "nevergrad", plans_by_budget=True),
        Method("ngopt", "NGOpt", peers.ngopt, "nevergrad", plans_by_budget=True),
        Method("pybads", "PyBADS", peers.pybads, "PyBADS", plans_by_budget=True),
        Method("nomad", "NOMAD", peers.nomad, "PyNomadBBO"),
        Method("gp", "Optuna GP", peers.gp, "optuna"),
        Method("tpe", "TPE", peers.tpe, "optuna"),
        Method("cmaes", "CMA-ES", peers.cma_es, "cmaes"),
        Method("dlib", "dlib", peers.dlib_search, "dlib-bin"),
        Method("direct", "DIRECT", peers.direct, "scipy"),
        Method("random", "Random", peers.random_search, "numpy"),
    )
}


def _ours(variant: str, meter: Meter, told: bool = False) -> None:
    import peano_tell as pt

    from .ablations import VARIANTS

    def convert(parameter: Range | tuple[str, ...]) -> Any:
        if isinstance(parameter, tuple):
            return pt.Choice(list(parameter))
        if parameter.integer:
            return pt.Int(int(parameter.low), int(parameter.high), log=parameter.log)
        return pt.Float(parameter.low, parameter.high, log=parameter.log)

    problem = meter.problem
    space = {name: convert(parameter) for name, parameter in problem.space.items()}
    with VARIANTS[variant]():
        options = {"noisy": True} if told and problem.noise else {}
        optimizer = pt.Optimizer(space, seed=problem.seed, **options)
        while meter.left > 0 and not optimizer.done:
            for trial in [optimizer.ask() for _ in range(min(problem.workers, meter.left))]:
                value, constraints = meter.evaluate([trial.params[name] for name in space])
                optimizer.tell(trial, value, constraints=constraints or None)
        if problem.noise and hasattr(optimizer, "recommend"):  # Earlier releases are run too.
            answer = optimizer.recommend()
            meter.recommend([answer.params[name] for name in space], answer.value, answer.error)


def source_hash(files: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:10]


def package_files(name: str) -> list[Path]:
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise ValueError(f"{name} is not installed; run `pip install -e .` in the checkout")
    return sorted(Path(spec.origin).parent.rglob("*.py"))


def variants() -> list[str]:
    """The names of our method's variants, other than the default."""
    from .ablations import VARIANTS

    return [f"{OURS}:{name}" for name in VARIANTS if name != "default"]


def saved(name: str) -> Method:
    if name in (OURS, TOLD, *PEERS) or not name.replace("-", "_").isidentifier():
        raise ValueError(f"saved runs need a word that is no method's name, not {name!r}")
    return Method(name, name, partial(_ours, "default"), "peano-tell", saved=True)


@cache
def method(name: str) -> Method:
    if name in PEERS:
        return PEERS[name]
    if name not in (OURS, TOLD) and name not in variants():
        raise ValueError(
            f"unknown method {name!r}; choose from {', '.join([OURS, TOLD, *variants(), *PEERS])}"
        )
    variant = name.partition(":")[2]
    files = package_files("peano_tell") + ([Path(__file__).with_name("ablations.py")] if variant else [])
    spend = partial(_ours, variant or "default", told=name == TOLD)
    label = "peano-tell" if name == OURS else variant or name
    return Method(name, label, spend, "peano-tell", source_hash=source_hash(files))
