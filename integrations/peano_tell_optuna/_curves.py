"""What a pruned trial would have ended on, by the learning curves of the trials that were completed."""

import math
from collections.abc import Sequence

import numpy as np

from peano_tell_optuna._records import Record

_MOST_CURVES = 100  # the latest ones
_LEAST_CURVES_FOR_A_SLOPE = 3
_STEEPEST_SLOPE = 2
# An early step may say little, and a pruned trial costs little. So the estimate is hopeful, at this quantile
# of the residuals, and keeps the search in a region of slow starters. It never passes the best trials.
_RESIDUAL_QUANTILE = 0.2
_FLOOR_QUANTILE = 0.1


def final_loss(pruned: Record, complete: Sequence[Record]) -> float:
    """A linear regression of the final losses on those at the pruned trial's last step."""
    step = max(pruned.curve)
    last = pruned.curve[step]
    if not complete or not math.isfinite(last):
        return last
    pairs = np.array([(_loss_at(record, step), record.losses[0]) for record in complete[-_MOST_CURVES:]])
    floor = math.nextafter(np.quantile(pairs[:, 1], _FLOOR_QUANTILE), math.inf)
    early, final = pairs[np.isfinite(pairs[:, 0])].T
    if not len(early):
        return max(last, floor)
    slope = 1.0
    if len(early) >= _LEAST_CURVES_FOR_A_SLOPE:
        (variance, covariance), _ = np.cov(early, final)
        slope = min(max(covariance / variance, 0), _STEEPEST_SLOPE) if 0 < variance < math.inf else 0.0
    return max(float(slope * last + np.quantile(final - slope * early, _RESIDUAL_QUANTILE)), floor)


def _loss_at(record: Record, step: int) -> float:
    """Trials may report at different steps, so the latest one up to `step` serves."""
    if step not in record.curve:
        step = max((each for each in record.curve if each < step), default=step)
    return record.curve.get(step, math.nan)
