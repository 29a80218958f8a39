"""Estimates which of some noisy evaluations is truly the best."""

import math

import numpy as np
from numpy.typing import NDArray

from peano_tell._models.arrays import Floats
from peano_tell._models.gaussian_process import GaussianProcess
from peano_tell._search.auto import settings
from peano_tell._search.auto.samples import Samples
from peano_tell._space import Space

_FIT_STEPS = 40


def estimate_best(
    space: Space, units: Floats, values: Floats, feasible: NDArray[np.bool_], noisy: bool
) -> tuple[int, float, float] | None:
    """A feasible row, its estimated value and the standard error of that. None if there is no noise."""
    samples = Samples(space, np.random.default_rng(0), settings.DEFAULT)
    for unit, value, allowed in zip(units, values.tolist(), feasible.tolist(), strict=True):
        samples.record(samples.open(unit, None), [value], (), allowed)
    rows = np.flatnonzero(~np.isnan(samples.values[: len(units)]))
    eligible = rows[feasible[rows]]
    if not samples.is_noisy(noisy) or not len(eligible) or np.ptp(values[rows]) == 0:
        return None
    data = samples.observations(rows, samples.merits, samples.settings.global_points, noisy=True)[1]
    if np.ptp(data.means) == 0 and data.scatter.any():
        # Equal means fit every warp alike, so rounding would choose one, and with it the error.
        _, firsts, counts = np.unique(units[eligible], axis=0, return_index=True, return_counts=True)
        most_repeated, pooled = firsts[counts.argmax()], data.scatter.sum() / (data.counts - 1).sum()
        return int(eligible[most_repeated]), float(data.means[0]), math.sqrt(pooled / counts.max())
    process = GaussianProcess(np.array(space.option_counts) > 0)
    process.fit(data, noisy=True, additive=True, steps=_FIT_STEPS)
    means, deviations = process.predict(units[eligible])
    best = int(np.argmin(means + deviations / 2))  # of two equal estimates, the surer one
    # Some of what the model takes for noise is detail that it misses. Only repeats average that out.
    repeats = np.count_nonzero((units == units[eligible[best]]).all(axis=1))
    deviation = math.sqrt(
        deviations[best] ** 2 + samples.settings.missed_detail * process.noise_variance / repeats
    )
    value, error = process.unwarp(float(means[best]), deviation)
    return int(eligible[best]), value, error
