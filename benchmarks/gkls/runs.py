"""One method on one function, until the stopping rule holds or the evaluations run out."""

from __future__ import annotations

import random
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import direct

import peano_tell as pt
from benchmarks.gkls.classes import stopping_rule
from peano_tell.gkls import GKLS


@dataclass(frozen=True)
class Outcome:
    solved: bool
    evaluations: int
    rounds: int
    nodes: int
    """Nodes of the curve that the evaluations filled, inverse images included."""


def run_optimizer(function: GKLS, method: Any, cap: int, seed: int = 0, outstanding: int = 1) -> Outcome:
    """Each round asks for `outstanding` trials and tells them in a shuffled order.

    The optimizer is not told the cap. Every evaluation of the last round counts.
    """
    optimizer = pt.Optimizer(function.bounds, method=method, seed=seed)
    solves = stopping_rule(function)
    shuffler = random.Random(seed)
    solved, evaluations, rounds = False, 0, 0
    while not solved and evaluations < cap:
        trials = _ask(optimizer, min(outstanding, cap - evaluations))
        if not trials:
            break
        shuffler.shuffle(trials)
        for trial in trials:
            point = trial.x.tolist()
            optimizer.tell(trial, function(point))
            solved = solved or solves(point)
        evaluations += len(trials)
        rounds += 1
    return Outcome(solved, evaluations, rounds, sum(told.nodes_filled for told in optimizer.history))


def _ask(optimizer: pt.Optimizer, count: int) -> list[pt.Trial]:
    trials = []
    try:
        for _ in range(count):
            trials.append(optimizer.ask())
    except pt.SearchFinished:
        pass
    return trials


class _Stop(Exception):
    pass


def run_direct(function: GKLS, cap: int) -> Outcome:
    """SciPy's DIRECT in Jones's original form, with its own tolerances switched off."""
    solves = stopping_rule(function)
    solved, evaluations = False, 0

    def objective(x: np.ndarray) -> float:
        nonlocal solved, evaluations
        point = x.tolist()
        solved = solves(point)
        evaluations += 1
        if solved or evaluations == cap:
            raise _Stop
        return function(point)

    with suppress(_Stop):
        direct(
            objective, function.bounds, maxfun=cap, maxiter=cap, locally_biased=False, vol_tol=0, len_tol=0
        )
    return Outcome(solved, evaluations, rounds=evaluations, nodes=evaluations)
