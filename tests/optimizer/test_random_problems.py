"""Conditions, both kinds of constraint, noise, failures, fixed values and workers, mixed at random."""

import math
import pickle
import random

import pytest

import peano_tell as pt

pytestmark = pytest.mark.filterwarnings("error")
KINDS = [
    lambda when: pt.Float(0, 3, when=when),
    lambda when: pt.Float(0.01, 3, log=True, when=when),
    lambda when: pt.Float(0, 3, step=0.5, when=when),
    lambda when: pt.Int(0, 3, when=when),
    lambda when: pt.Choice([0, 1, 2], when=when),
    lambda when: pt.Int(1, 1, when=when),
]
CONSTRAINTS = {
    "a + b <= 3": lambda a, b: a + b <= 3,
    "a + b == 2": lambda a, b: abs(a + b - 2) < 1e-8,
    "a * a + b * b >= 2": lambda a, b: a * a + b * b >= 2,
    "a <= b or a > 2": lambda a, b: a <= b or a > 2,
}


def not_both_large(params):
    return params.get("a", 0) < 2 or params.get("b", 0) < 2


def random_problem(rng):
    space, parents = {}, []
    for name in "abcde"[: rng.randint(2, 5)]:
        when = {rng.choice(parents): [1]} if parents and rng.random() < 0.4 else None
        space[name] = rng.choice(KINDS)(when)
        if not isinstance(space[name], pt.Float):
            parents.append(name)
    return space, rng.choice([[], [not_both_large], *([text] for text in CONSTRAINTS)])


def check(seed):
    rng = random.Random(seed)
    space, constraints = random_problem(rng)
    noisy, told_constraint, deviation = rng.random() < 0.3, rng.random() < 0.3, rng.choice([0, 0.3])
    method = rng.choice(["auto"] * 4 + ["gap1", "mga"])
    optimizer = pt.Optimizer(space, method, max_evals=45, parameter_constraints=constraints, noisy=noisy)
    while not optimizer.done:
        if rng.random() < 0.03:
            optimizer = pickle.loads(pickle.dumps(optimizer))
        fixed = {"a": 1} if rng.random() < 0.1 else None
        taken = [each.params for each in optimizer.history + optimizer.pending]
        try:
            params = optimizer.ask(fixed=fixed).params
        except pt.SearchFinished:
            assert fixed or optimizer.pending
        else:
            assert (noisy or params not in taken) and (not fixed or params["a"] == 1)
            for constraint in constraints:
                if callable(constraint):
                    assert constraint(params)
                elif "b" in params:
                    assert CONSTRAINTS[constraint](params["a"], params["b"])
        while optimizer.pending and rng.random() < 0.6:
            trial = rng.choice(optimizer.pending)
            value = sum((x - 1.2) ** 2 for x in trial.params.values()) + rng.gauss(0, deviation)
            if rng.random() < 0.1:
                optimizer.cancel(trial)
            else:
                margins = [trial.params["a"] - 1.1] if told_constraint else None
                optimizer.tell(trial, math.nan if rng.random() < 0.15 else value, margins)
    recommended = optimizer.recommend()
    assert (recommended is None) == (optimizer.best is None)
    if recommended is not None:
        assert math.isfinite(recommended.value + recommended.error)
        assert any(told.feasible and told.params == recommended.params for told in optimizer.history)


@pytest.mark.parametrize("seed", range(40))
def test_the_rules_hold(seed):
    check(seed)
