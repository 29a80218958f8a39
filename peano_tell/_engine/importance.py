"""Which parameters matter: total Sobol indices of a model of the evaluations."""

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._engine.arrays import Floats, Table, table_of
from peano_tell._engine.engine import Engine
from peano_tell._models.sensitivity import Surrogate, best_surrogate, spread_out
from peano_tell._space import Region, Space
from peano_tell._space.axes import axis_for
from peano_tell._space.projection import project

_FEWEST, _ALWAYS_ENOUGH = 10, 50  # points; between these, two for each parameter
_FIRST, _MOST = 500, 2000  # points that are looked at: the first ones, and an even selection of the others
_DRAWS = 1024
_FEWEST_ALLOWED = 32  # of the draws, to average over
_POOR_FIT = 0.5  # R squared
_OUTLIER = 3  # distance beyond the central 80% of the values, in widths of that range
_LEAST_COVERED = 0.5  # of a parameter's range
_MOST_NAMED = 5


class Importance(NamedTuple):
    shares: dict[str, float]  # from the largest to the smallest
    by_objective: dict[str, dict[str, float]]  # the shares of which those are the mean
    explained: float  # R squared by cross-validation; with several objectives, the lowest
    doubts: list[str]  # reasons not to trust the shares, for the user


def chosen_objectives(objective: object, names: Sequence[str]) -> dict[int, str]:
    """The names by position: of the one that a user gave by its position or name, or of all for None."""
    if objective is None:
        return dict(enumerate(names))
    if isinstance(objective, bool) or not isinstance(objective, str | Integral):
        raise TypeError(f"objective must be the position or the name of one objective, not {objective!r}.")
    for position, name in enumerate(names):
        if objective in (position, name):
            return {position: name}
    raise ValueError(
        f"There is no objective {objective!r}. Give one of the names {list(names)}, or its position from 0."
    )


def importance(engine: Engine, objectives: dict[int, str]) -> Importance:
    """The mean over `objectives`, which has their names by position. It depends on the history alone."""
    space = engine.space
    names = [name for name, parameter in space.parameters.items() if axis_for(parameter).size > 1]
    units, values = _distinct(space, table_of(engine))
    base, redrawn = _draws(space, units)
    by_objective, fits, doubts = {}, [], _narrow_ranges(names, units, base)
    for position, objective in objectives.items():
        model, explained, outliers = _fitted(space, units, values[:, position], objective)
        # A parent switches its children on and off, even if the model has no term for it.
        axes = sorted({*model.axes, *np.flatnonzero(space.switches).tolist()})
        count = len(base) if len(axes) <= 8 else _DRAWS // 2
        effects = model.total_effects(space.snap(base[:count]), _moves(space, base[:count], redrawn, axes))
        if not effects.sum() > 1e-12:
            raise ValueError(
                f"The model finds no effect of any parameter on {objective!r}. The values may be noise, or "
                "depend a little on each of very many parameters. Evaluate more points."
            )
        shares = zip(axes, (effects / effects.sum()).tolist(), strict=True)
        by_objective[objective] = dict.fromkeys(space.names, 0.0) | {names[i]: share for i, share in shares}
        fits.append(explained)
        if outliers:
            doubts.append(
                f"The importances leave out {outliers} extreme value{'s' * (outliers > 1)} of {objective!r}, "
                "which the model could not predict."
            )
        if explained < _POOR_FIT:
            doubts.append(
                f"The model predicts only {max(explained, 0):.0%} of the variance of {objective!r} in "
                "cross-validation, so the importances may be wrong. Add evaluations from across the space."
            )
    means = {name: sum(each[name] for each in by_objective.values()) / len(fits) for name in space.names}
    return Importance(dict(sorted(means.items(), key=lambda item: -item[1])), by_objective, min(fits), doubts)


def _distinct(space: Space, table: Table) -> tuple[Floats, Floats]:
    """Points of the cube that lie apart, each with the mean of its repeats."""
    repeats: dict[tuple[object, ...], list[int]] = {}
    for row in np.flatnonzero(~np.isnan(table.values[:, 0])).tolist():
        repeats.setdefault(table.codes[row], []).append(row)
    groups = list(repeats.values())
    if len(groups) > _MOST:
        later = np.linspace(_FIRST, len(groups) - 1, _MOST - _FIRST).astype(int)
        groups = groups[:_FIRST] + [groups[place] for place in later]
    units = np.array([space.unit_of(table.codes[rows[0]]) for rows in groups])
    kept = spread_out(units).tolist() if groups else []
    if len(kept) < (needed := min(max(2 * space.dimension, _FEWEST), _ALWAYS_ENOUGH)):
        raise ValueError(
            f"Importance needs values at {needed} or more clearly different points of this space, and there "
            f"are {len(kept)}. Failed evaluations do not count. Evaluate more points."
        )
    return units[kept], np.array([table.values[groups[place]].mean(axis=0) for place in kept])


def _fitted(space: Space, units: Floats, values: Floats, objective: str) -> tuple[Surrogate, float, int]:
    """The model, its R squared, and the number of outliers that it leaves out."""
    if np.ptp(values) <= 1e-14 * np.abs(values).max():
        raise ValueError(
            f"Every evaluation gave the same value of {objective!r}, so no parameter can be said to matter. "
            "Evaluate more points, or choose another objective if there are several."
        )
    unordered = np.array(space.option_counts) > 0
    model, explained = best_surrogate(units, values, unordered)
    # Extreme values that the model predicts are a real effect, such as that of one very bad option.
    low, high = np.sort(values)[[len(values) // 10, -1 - len(values) // 10]]
    usual = np.abs(values - np.clip(values, low, high)) <= _OUTLIER * (high - low)
    if explained < _POOR_FIT and low < high and not usual.all():
        other, better = best_surrogate(units[usual], values[usual], unordered)
        if better >= _POOR_FIT:
            return other, better, int((~usual).sum())
    return model, explained, 0


def _draws(space: Space, units: Floats) -> tuple[Floats, Floats]:
    """Allowed points that fill the space evenly, and for each a second draw of every coordinate."""
    from scipy.stats import qmc  # late, since it is slow to import

    draws = qmc.Sobol(2 * space.dimension, seed=0).random(_DRAWS * (4 if space.constraints else 1))
    base, redrawn = np.hsplit(draws, 2)
    rows = np.flatnonzero(_allowed(space, space.snap(base)))[:_DRAWS]
    if len(rows) >= _FEWEST_ALLOWED:
        return base[rows], redrawn[rows]
    # The region is thin, as with an equality. Projecting takes longer with more parameters.
    starts = space.snap(base[: min(_DRAWS // 4, 2 * _DRAWS // space.dimension)])
    found = [near for unit in starts if (near := project(space, unit, space.movable(unit))) is not None]
    if len(found) < _FEWEST_ALLOWED:
        found += list(units[: _DRAWS // 4])
    return np.array(found), redrawn[: len(found)]


def _moves(
    space: Space, base: Floats, redrawn: Floats, axes: Sequence[int]
) -> Iterator[tuple[Floats, NDArray[np.bool_]]]:
    """For each axis, the points with that coordinate drawn anew, and which of them count."""
    for axis in axes:
        moved = base.copy()
        moved[:, axis] = base[:, axis].min() + np.ptp(base[:, axis]) * redrawn[: len(base), axis]
        moved = space.snap(moved)
        allowed = _allowed(space, moved)
        # A parameter in an equality cannot change alone, so the model is asked beside the allowed points.
        is_tied = np.count_nonzero(allowed & (moved != space.snap(base)).any(axis=1)) < _FEWEST_ALLOWED // 4
        yield moved, allowed | is_tied


def _allowed(space: Space, units: Floats) -> NDArray[np.bool_]:
    return Region(space, taken={}, allowed={}, fixed={}, may_repeat=False).allows(units)


def _narrow_ranges(names: list[str], units: Floats, base: Floats) -> list[str]:
    """Cross-validation cannot show that the evaluations leave a parameter untried."""
    narrow = [names[axis] for axis in np.flatnonzero(np.ptp(units, 0) < _LEAST_COVERED * np.ptp(base, 0))]
    if not narrow:
        return []
    more = len(narrow) - _MOST_NAMED
    listed = ", ".join(map(repr, narrow[:_MOST_NAMED])) + f" and {more} more" * (more > 0)
    return [
        f"The evaluations cover little of the range of {listed}, so the importances may be wrong. "
        "Evaluate points with other values there."
    ]
