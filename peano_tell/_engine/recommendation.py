"""The point that is believed best."""

import math

import numpy as np

from peano_tell._history import Recommendation
from peano_tell._history.ledger import Ledger
from peano_tell._search import estimate_best

# The evaluations that the estimate rests on: the first ones, which show the noise, and those near the best.
_FIRST, _NEAREST = 300, 1200


def recommend(ledger: Ledger, noisy: bool) -> Recommendation | None:
    """It depends on the history alone, so that every method and every copy of a run gives the same."""
    if (best := ledger.best) is None:
        return None
    space, told = ledger.space, [each for each in ledger.history if not each.failed]
    units = np.array([space.unit_of(ledger.points[each.id]) for each in told])
    distances = np.linalg.norm(units - space.unit_of(ledger.points[best.id]), axis=1)
    distances[:_FIRST] = -math.inf
    rows = np.sort(distances.argsort(kind="stable")[: _FIRST + _NEAREST])
    told = [told[row] for row in rows]
    values = np.array([ledger.sign * each.value for each in told])
    estimate = estimate_best(space, units[rows], values, np.array([each.feasible for each in told]), noisy)
    if estimate is None:
        return ledger.describe(Recommendation, best.id, ledger.points[best.id], best.value, 0.0)
    row, value, error = estimate
    return ledger.describe(
        Recommendation, told[row].id, ledger.points[told[row].id], ledger.sign * value, error
    )
