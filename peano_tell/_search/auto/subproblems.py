"""The best step on quadratic models, within a radius and within bounds."""

import warnings
from typing import Any

import numpy as np

from peano_tell._models.arrays import Floats

_MAX_CONSTRAINTS = 50  # in one step: the nearest to being broken
_PRICE = 300.0  # of exceeding a constraint, in gains of the objective


def ball_step(gradient: Floats, hessian: Floats, radius: float) -> Floats:
    """Moré and Sorensen's iteration (1983), along the Hessian's eigenvectors."""
    size = max(float(np.abs(gradient).max()), float(np.abs(hessian).max()) * radius)
    if size < 1e-300:
        return np.zeros(len(gradient))
    curvatures, axes = np.linalg.eigh(hessian / size * radius)
    slopes = (gradient / size) @ axes
    if curvatures[0] < 0 and abs(slopes[0]) < 1e-12:  # on a ridge, either side will do
        slopes[0] = 1e-12
    shift = max(0.0, float((np.abs(slopes) - curvatures).max()))
    for _ in range(20):
        shifted = np.maximum(curvatures + shift, 1e-15)
        step = -slopes / shifted
        length = float(step @ step) ** 0.5
        if length < 1.02:
            break
        shift += (length - 1) * length**2 / float(step @ (step / shifted))
    best: Floats = axes @ step * (radius / max(length, 1.0))
    return best


def box_step(gradient: Floats, hessian: Floats, radius: float, low: Floats, high: Floats) -> Floats:
    """As `ball_step`, where an axis that reaches a bound stays there."""
    step: Floats = np.minimum(np.maximum(low, 0), high)
    free = (low < high) & ~(((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0)))
    while free.any():
        if free.all():
            goal = ball_step(gradient, hessian, radius)
        else:
            goal = np.where(free, 0, step)
            room = max(radius**2 - float(goal @ goal), 0.01 * radius**2) ** 0.5
            goal[free] = ball_step((gradient + hessian @ goal)[free], hessian[np.ix_(free, free)], room)
        outside = (goal < low) | (goal > high)
        if not outside.any():
            return goal
        bounds = np.clip(goal, low, high)
        shares = (bounds - step)[outside] / (goal - step)[outside]
        first = np.flatnonzero(outside)[shares <= shares.min() + 1e-9]
        step = np.clip(step + shares.min() * (goal - step), low, high)
        step[first] = bounds[first]
        free[first] = False
    return step


def constrained_step(
    levels: Floats, gradients: Floats, hessians: Floats, radius: float, low: Floats, high: Floats
) -> Floats:
    """Minimizes the first quadratic while the others, which start from `levels`, stay at or below zero.

    If they cannot within the radius, the step lowers the sum of their excesses as far as it can.
    """
    from scipy.optimize import Bounds, minimize

    # Steps in radii and each model in its own change over a radius, as SLSQP's tolerances assume.
    sizes = radius * np.abs(gradients).sum(axis=1) + radius**2 * np.abs(hessians).sum(axis=(1, 2)) + 1e-150
    levels = np.minimum(levels / sizes[1:], 1e3)
    near = np.argsort(-levels, kind="stable")[:_MAX_CONSTRAINTS]
    near = near[levels[near] > -1]
    if not len(near):
        return box_step(gradients[0], hessians[0], radius, low, high)
    levels, models = levels[near], np.append(0, near + 1)
    gradients = (gradients / sizes[:, None] * radius)[models]
    hessians = (hessians / sizes[:, None, None] * radius**2)[models]
    prices = _PRICE * np.where(levels > 0, np.maximum(sizes[near + 1] / sizes[near + 1].max(), 0.1), 1)
    start = np.minimum(np.maximum(low, 0), high) / radius
    reach, count = max(1.0, float(start @ start) + 0.25), len(start)

    # The variables are the step, and then each constraint's excess.
    def objective(x: Floats) -> tuple[float, Floats]:
        step, bent = x[:count], hessians[0] @ x[:count]
        return float((gradients[0] + 0.5 * bent) @ step + prices @ x[count:]), np.append(
            gradients[0] + bent, prices
        )

    def room(x: Floats) -> Floats:
        step = x[:count]
        rises = (gradients[1:] + 0.5 * hessians[1:] @ step) @ step
        return np.append(x[count:] - levels - rises, reach - step @ step)

    def room_slopes(x: Floats) -> Floats:
        slopes = np.eye(len(levels) + 1, len(x), count)
        slopes[:-1, :count] = -gradients[1:] - hessians[1:] @ x[:count]
        slopes[-1, :count] = -2 * x[:count]
        return slopes

    constraints: Any = {"type": "ineq", "fun": room, "jac": room_slopes}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            objective,
            np.append(start, np.maximum(levels, 0)),
            method="SLSQP",
            jac=True,
            bounds=Bounds(np.append(low / radius, 0 * levels), np.append(high / radius, levels + np.inf)),
            constraints=constraints,
            options={"maxiter": 40, "ftol": 1e-8},
        )
    step = np.nan_to_num(found.x[:count])
    best: Floats = np.clip(step * (radius / max(1.0, float(step @ step) / reach) ** 0.5), low, high)
    return best
