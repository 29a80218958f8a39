"""The problems with known constraints are the published ones, and both methods are scored alike."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks import known_constraints as suite


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
@pytest.mark.parametrize("problem", suite.REPORT + suite.TUNING, ids=lambda problem: problem.name)
def test_the_least_feasible_value_is_the_published_one(problem):
    random, scale, least = np.random.default_rng(0), abs(problem.published_minimum), math.inf
    to_box, settings = suite.in_unit_cube(problem)
    settings |= {"method": "SLSQP", "options": {"ftol": 1e-12, "maxiter": 200}}
    for attempt in range(200):
        start = random.uniform(size=len(problem.bounds))
        found = to_box(minimize(lambda unit: problem.cost(*to_box(unit)) / scale, start, **settings).x)
        if problem.violation(found) <= suite.FEASIBLE:
            least = min(least, problem.cost(*found))
        if attempt >= 2 and problem.error(least) < suite.LEVEL:
            break
    assert least == pytest.approx(problem.published_minimum, rel=suite.LEVEL)


def test_an_infeasible_evaluation_counts_but_does_not_score():
    errors = suite.errors_of(suite.cobyqa, suite.mixture(0), 20, seed=0)
    assert len(errors) == 20
    assert min(errors) < max(errors) == math.inf


@pytest.mark.parametrize("seed", range(2))
def test_a_five_part_mixture_is_solved_in_40_evaluations(seed):
    errors = suite.errors_of(suite.ours, suite.mixture(seed), 40, seed)
    assert min(errors) < 1e-5 and math.inf not in errors
