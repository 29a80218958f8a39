"""How each method spends a problem's budget. The peers are set up as their own documentation advises."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..compare.methods import OURS, Method, package_files, source_hash
from ..tuning.methods import suggest
from ..tuning.task import Parameter
from .problem import Meter, Problem

SMALL_POPULATION = 10
"""NSGA-II's default population of 50 gets only one generation of offspring from 100 evaluations."""


def _ours(meter: Meter) -> None:
    import peano_tell as pt

    def convert(p: Parameter) -> Any:
        when = {parent: list(values) for parent, values in p.when.items()} or None
        if p.kind == "choice":
            return pt.Choice(list(p.choices), when=when)
        if p.kind == "int":
            return pt.Int(int(p.low), int(p.high), log=p.log, when=when)
        return pt.Float(p.low, p.high, log=p.log, when=when)

    problem = meter.problem
    space = {p.name: convert(p) for p in problem.space}
    optimizer = pt.Optimizer(space, direction=["minimize"] * problem.objectives, seed=problem.seed)
    while meter.left > 0 and not optimizer.done:
        trial = optimizer.ask()
        values, constraints = meter.evaluate(trial.params)
        optimizer.tell(trial, values, constraints=constraints or None)


def _study(make_sampler: Callable[[Any, Problem], Any], meter: Meter) -> None:
    import optuna

    problem = meter.problem

    def objective(trial: optuna.Trial) -> list[float]:
        values, constraints = meter.evaluate(suggest(trial, problem.space))
        for index, constraint in enumerate(constraints):
            trial.set_constraint(f"g{index}", constraint)
        return values

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = make_sampler(optuna.samplers, problem)
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * problem.objectives)
    study.optimize(objective, n_trials=meter.left)


def _tpe(samplers: Any, problem: Problem) -> Any:
    if any(parameter.when for parameter in problem.space):
        return samplers.TPESampler(seed=problem.seed, multivariate=True, group=True)
    return samplers.TPESampler(seed=problem.seed)


def _nsga(samplers: Any, problem: Problem, **options: int) -> Any:
    return samplers.NSGAIISampler(seed=problem.seed, **options)


def _gp(samplers: Any, problem: Problem) -> Any:
    return samplers.GPSampler(seed=problem.seed, deterministic_objective=problem.observe is None)


def _random(meter: Meter) -> None:
    rng = np.random.default_rng(meter.problem.seed)
    while meter.left > 0:
        meter.evaluate({p.name: p.draw(rng) for p in meter.problem.space})


def _nomad(meter: Meter) -> None:
    """DMulti-MADS (Bigeon, Le Digabel and Salomon 2021), from the centre, and again if it stops early."""
    import PyNomad

    problem, space = meter.problem, meter.problem.space

    def blackbox(point: Any) -> int:
        if meter.left <= 0:  # An exception cannot cross NOMAD's C++ frames.
            return 0
        values, constraints = meter.evaluate({p.name: point.get_coord(i) for i, p in enumerate(space)})
        point.setBBO(" ".join(map(repr, values + constraints)).encode())
        return int(np.isfinite(values + constraints).all())

    options = [
        "DMULTIMADS_OPTIMIZATION yes",
        "DIRECTION_TYPE ORTHO 2N",  # As in NOMAD's example: the default directions are refused.
        "BB_OUTPUT_TYPE" + " OBJ" * problem.objectives + " PB" * problem.constraints,
        f"BB_INPUT_TYPE ( {' '.join('I' if p.kind == 'int' else 'R' for p in space)} )",
        "DISPLAY_DEGREE 0",
    ]
    rng = np.random.default_rng(problem.seed)
    start = [(p.low + p.high) // 2 if p.kind == "int" else (p.low + p.high) / 2 for p in space]
    while meter.left > 0:
        before = meter.used
        # NOMAD reaches a seed by drawing that many numbers, so it gets a small one.
        own = [f"MAX_BB_EVAL {meter.left}", f"SEED {rng.integers(10_000)}"]
        PyNomad.setSeed(0)  # It does not start its generator again for the seed that it had last.
        PyNomad.optimize(blackbox, start, [p.low for p in space], [p.high for p in space], options + own)
        if meter.used == before:
            raise RuntimeError("NOMAD returned without evaluating")
        start = [p.draw(rng) for p in space]


PEERS = {
    method.name: method
    for method in (
        Method("tpe", "TPE", partial(_study, _tpe), "optuna"),
        Method("nsga2", "NSGA-II", partial(_study, _nsga), "optuna"),
        Method(
            "nsga2-small",
            f"NSGA-II, population {SMALL_POPULATION}",
            partial(_study, partial(_nsga, population_size=SMALL_POPULATION)),
            "optuna",
        ),
        Method("gp", "Optuna GP", partial(_study, _gp), "optuna"),
        Method("nomad", "DMulti-MADS", _nomad, "PyNomadBBO"),
        Method("random", "Random", _random, "numpy"),
    )
}


@cache
def method(name: str) -> Method:
    """A peer, ours as its source is now, or ours under the name that its runs were saved with."""
    if name in PEERS:
        return PEERS[name]
    ours = Method(OURS, "peano-tell", _ours, "peano-tell")
    if name == OURS:
        return replace(ours, source_hash=source_hash(package_files("peano_tell")))
    if not name.replace("-", "_").isidentifier():
        raise ValueError(f"saved runs need a word as their name, not {name!r}")
    return replace(ours, name=name, label=name, saved=True)
