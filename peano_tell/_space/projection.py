"""Moves a point of the unit cube to a nearby one that meets the parameter constraints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._space.space import Space

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_DIFFERENCE = 1e-7  # near the root of the floats' precision
_INSIDE = 1e-11  # how far inside an inequality a step aims, so that rounding leaves it there
_NEWTON_STEPS = 25
_WALK_ROUNDS, _WALK_MOVES = 12, 32


class Linearization(NamedTuple):
    """The graded constraints around a point. Each row of `slopes` has length 1, or is zero."""

    values: Floats  # so these are distances from the edges, positive outside
    slopes: Floats
    scales: Floats  # that the rows were divided by
    equal: Mask
    strict: Mask
    met: Mask


def linearize(space: Space, unit: Floats, movable: Mask) -> Linearization:
    """By forward differences, of one step on a discrete axis: a constraint sees real values only."""
    unit = space.snap(unit)
    here = space.residuals_at(unit)
    values = np.array([each.value for each in here])
    slopes = np.zeros((len(here), len(unit)))
    steps = np.maximum(space.gaps(unit), _DIFFERENCE)
    for axis in np.flatnonzero(movable):
        moved = unit.copy()
        moved[axis] += steps[axis] if unit[axis] + steps[axis] <= 1 else -steps[axis]
        moved = space.snap(np.clip(moved, 0, 1))
        if len(there := space.residuals_at(moved)) == len(here) and moved[axis] != unit[axis]:
            with np.errstate(invalid="ignore", over="ignore"):
                slopes[:, axis] = ([each.value for each in there] - values) / (moved[axis] - unit[axis])
    graded = np.array([each.is_graded for each in here], bool) & np.isfinite(values)
    slopes = np.where(np.isfinite(slopes), slopes, 0.0)[graded]
    lengths = np.hypot.reduce(slopes, axis=1, initial=0.0)
    lengths[lengths == 0] = 1
    flags = np.array([(r.is_equality, r.tolerance < 0, r.is_met) for r in here], bool).reshape(-1, 3)[graded]
    return Linearization(values[graded] / lengths, slopes / lengths[:, None], lengths, *flags.T)


def project(space: Space, unit: Floats, movable: Mask) -> Floats | None:
    """Gauss-Newton steps of least length. None if they reach no allowed point."""
    unit, gaps = space.snap(unit), space.gaps(unit)
    for _ in range(_NEWTON_STEPS):
        model = linearize(space, unit, movable)
        if model.met.all():
            if not space.allows_unit(unit):
                return None
            if not np.abs(model.values[model.equal]).max(initial=0) > 1e-15:
                return unit
        moved = space.snap(np.clip(unit + _rounded_step(space, unit, movable, gaps, model), 0, 1))
        if model.met.all():  # one more step has made an equality exact
            return moved if space.allows_unit(moved) else unit
        if np.array_equal(moved, unit):
            return None
        unit = moved
        if not model.equal.any() and space.allows_unit(unit):
            return unit
    return None


def _rounded_step(space: Space, unit: Floats, movable: Mask, gaps: Floats, model: Linearization) -> Floats:
    """Discrete axes are rounded one at a time, the coarsest first, and the others make up for it."""
    effects = np.abs(model.slopes) * np.maximum(gaps, _INSIDE)
    least_effect = np.where(model.slopes != 0, effects, np.inf).min(axis=1, initial=1.0)
    on_floats = (model.slopes[:, gaps == 0] != 0).any(axis=1)
    values = model.values + np.where(model.strict, least_effect, _INSIDE * on_floats) * ~model.equal
    free, step = movable & model.slopes.any(axis=0), np.zeros(len(unit))
    while free.any():
        settled = model.slopes[:, ~free] @ step[~free]
        step[free] = _least_step(values + settled, model.slopes[:, free], model.equal, unit[free])
        if not gaps[free].any():
            break
        axis = int(np.argmax(np.where(free & (gaps > 0), effects.max(axis=0), -1)))
        step[axis] = (space.snap(np.clip(unit + step, 0, 1)) - unit)[axis]
        free[axis] = False
    return step


def _least_step(values: Floats, slopes: Floats, equal: Mask, unit: Floats) -> Floats:
    """Least distance programming (Lawson and Hanson 1974, chapter 23), or else least squares."""
    from scipy.optimize import lsq_linear, nnls

    broken = equal | (values > 0)
    if (scale := float(np.abs(values[broken]).max(initial=0))) == 0:
        return np.zeros(len(unit))
    rows = np.concatenate([-slopes, slopes[equal], np.eye(len(unit)), -np.eye(len(unit))])
    levels = np.concatenate([values, -values[equal], -unit, unit - 1]) / scale
    near = levels > -1e6
    system, goal = np.vstack([rows[near].T, levels[near] - 1e-12]), np.append(np.zeros(len(unit)), 1.0)
    try:
        miss = system @ nnls(system, goal, maxiter=30 * len(levels))[0] - goal
    except (RuntimeError, np.linalg.LinAlgError):
        miss = np.zeros(len(goal))
    if miss[-1] < -1e-10:
        return np.asarray(-scale * miss[:-1] / miss[-1])
    return np.asarray(lsq_linear(slopes[broken], -values[broken], (-unit, 1 - unit), "bvls").x)


def walk(space: Space, start: Floats, goal: Floats, movable: Mask, rng: np.random.Generator) -> Floats:
    """From an allowed point towards `goal`, through allowed points. It needs no slopes.

    Besides the straight way it tries single axes, and moves between two axes that keep their sum.
    """
    axes, moves, patience = np.flatnonzero(movable), np.arange(_WALK_MOVES), 2
    for _ in range(_WALK_ROUNDS if len(axes) else 0):
        way = goal - start
        shares = 0.5 ** rng.integers(0, 6, _WALK_MOVES) * rng.uniform(0.5, 1.5, _WALK_MOVES).clip(max=1)
        first, second = rng.choice(axes, (2, _WALK_MOVES))
        points = np.tile(start, (_WALK_MOVES, 1))
        points[moves, first] += shares * way[first]
        points[::4] = start + shares[::4, None] * way
        points = space.snap(points)
        change = (points[moves, first] - start[first]) * space.widths[first] / space.widths[second]
        points[moves, second] -= change * (moves % 2) * (first != second)
        points = space.snap(np.clip(points, 0, 1))
        distances = ((points - goal) ** 2).sum(axis=1)
        nearer = points[distances.argsort(kind="stable")[: np.count_nonzero(distances < way @ way)]]
        reached = next((point for point in nearer if space.allows_unit(point)), None)
        if reached is not None:
            start = reached
        elif not (patience := patience - 1):
            break
    return start
