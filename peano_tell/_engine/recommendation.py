"""The point that is believed best."""

from collections import defaultdict
from statistics import fmean, stdev

from peano_tell._history import Recommendation
from peano_tell._history.ledger import Ledger


def recommend(ledger: Ledger, noisy: bool) -> Recommendation | None:
    """The feasible point with the best mean over its repeats."""
    repeats = defaultdict(list)
    for told in ledger.history:
        if told.feasible:
            repeats[ledger.points[told.id]].append(told)
    if not repeats:
        return None
    point = min(repeats, key=lambda point: ledger.sign * fmean(told.value for told in repeats[point]))
    values = [told.value for told in repeats[point]]
    error = stdev(values) / len(values) ** 0.5 if len(values) > 1 else 0.0
    return ledger.describe(Recommendation, repeats[point][0].id, point, fmean(values), error)
