"""The best step on quadratic models, within a radius and within bounds."""

import warnings
from typing import Any

import numpy as np

from peano_tell._models.arrays import Floats, Rows
from peano_tell._space import Region

_MAX_CONSTRAINTS = 50  # in one step: the nearest to being broken
_PRICE = 300.0  # of exceeding a constraint, in gains of the objective
_BISECTIONS = 30


class Edges:
    """The parameter constraints, as functions of a step from the centre along `axes`.

    A constraint that only says yes or no is replaced by cutting planes (Kelley 1960), found by bisection.
    """

    def __init__(self, region: Region, centre: Floats, axes: Rows, radius: float) -> None:
        self._region, self._centre, self._axes, self._radius = region, centre, axes, radius
        self._first = model = region.linearize(centre)
        self._rows = ~model.equal & (model.values > -10 * radius)
        for row in np.flatnonzero(model.equal):  # SLSQP fails on equalities that depend on each other
            others = model.slopes[self._rows & model.equal][:, axes]
            self._rows[row] = np.linalg.matrix_rank(np.vstack([others, model.slopes[row, axes]]), 1e-6) > len(
                others
            )
        self._planes = np.zeros((0, len(axes) + 1))  # each a value at the centre, and slopes
        self._inside: Floats | None = None
        self._last: tuple[bytes, Floats, Floats] | None = None

    @property
    def equal(self) -> Any:
        return np.append(self._first.equal[self._rows], np.zeros(len(self._planes), bool))

    def at(self, step: Floats) -> tuple[Floats, Floats]:
        """Their values, which are met at or below zero, and their slopes."""
        if self._last is None or self._last[0] != step.tobytes():
            point = self._centre.copy()
            point[self._axes] += step
            base = self._region.snap(point)
            model = self._region.linearize(base) if self._rows.any() else self._first
            if len(model.values) != len(self._rows):  # some have no value there
                model, base = self._first, self._centre
            scales = model.scales / self._first.scales
            values = (model.values + model.slopes @ (point - base)) * scales
            self._last = (
                step.tobytes(),
                values[self._rows],
                (model.slopes * scales[:, None])[self._rows][:, self._axes],
            )
        planes = self._planes
        return np.append(self._last[1], planes[:, 0] + planes[:, 1:] @ step), np.vstack(
            [self._last[2], planes[:, 1:]]
        )

    def cut(self, point: Floats) -> bool:
        """Add the plane that touches the edge on the way to a refused point. Returns whether that helps."""
        if not self._region.is_refused(point):
            return False
        if self._inside is None:
            self._inside = self._region.inside_near(self._centre, self._radius)
        if (inside := self._inside) is None or (share := self._reach(point, 0, 1)) > 0.999 or share < 1e-6:
            return False
        edge = inside + share * (point - inside)
        nudge, slopes = 1e-3 * float(np.linalg.norm(edge - inside)), np.zeros(len(self._axes))
        for place, axis in enumerate(self._axes):
            beside, change = edge.copy(), nudge if edge[axis] < 0.5 else -nudge
            beside[axis] += change
            slopes[place] = (1 / self._reach(beside, 0.5, 2) - 1) / change
        slopes /= np.linalg.norm(slopes) or 1
        self._planes = np.vstack([self._planes, [slopes @ (self._centre - edge)[self._axes], *slopes]])
        return True

    def retract(self, point: Floats) -> Floats:
        """An allowed point near a step's end."""
        if self._inside is not None and self._region.is_refused(point):
            point = self._inside + self._reach(point, 0, 1) * (point - self._inside)
        return self._region.repair(point, self._centre)

    def _reach(self, point: Floats, low: float, high: float) -> float:
        """The share of the way from the inner point to this one at which refusals begin."""
        assert self._inside is not None
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            refused = self._region.is_refused(self._inside + middle * (point - self._inside))
            low, high = (low, middle) if refused else (middle, high)
        return low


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
    levels: Floats,
    gradients: Floats,
    hessians: Floats,
    radius: float,
    low: Floats,
    high: Floats,
    edges: Edges | None = None,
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
    if not len(near) and edges is None:
        return box_step(gradients[0], hessians[0], radius, low, high)
    levels, models = levels[near], np.append(0, near + 1)
    gradients = (gradients / sizes[:, None] * radius)[models]
    hessians = (hessians / sizes[:, None, None] * radius**2)[models]
    prices = _PRICE * np.where(
        levels > 0, np.maximum(sizes[near + 1] / sizes[near + 1].max(initial=0), 0.1), 1
    )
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

    def known(kind: str, edges: Edges, rows: Any) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda x: -edges.at(x[:count] * radius)[0][rows] / radius,
            "jac": lambda x: -edges.at(x[:count] * radius)[1][rows] @ np.eye(count, len(x)),
        }

    constraints: Any = [{"type": "ineq", "fun": room, "jac": room_slopes}]
    if edges is not None:
        kinds = (("eq", edges.equal), ("ineq", ~edges.equal))
        constraints += [known(kind, edges, rows) for kind, rows in kinds if rows.any()]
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
