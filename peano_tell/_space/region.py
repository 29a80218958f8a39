"""The feasible region of one `ask`: the points that are allowed, keep the fixed values, and are free."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import numpy as np

from peano_tell._space.constraints import Constraint
from peano_tell._space.projection import Floats, Linearization, Mask, linearize, project, walk
from peano_tell._space.sampling import MOST_CHECKS, allowed_units, neighbours
from peano_tell._space.space import Point, Space

_RANDOM_TRIES = 32
_ANCHORS = 32
_MOST_SUSPECTS = 20


@lru_cache(maxsize=8)
def _drawn_anchors(space: Space, fixed: tuple[tuple[int, Any], ...], count: int) -> list[Floats]:
    """They depend on the space alone, so that a loaded run has the same ones."""
    return allowed_units(space, dict(fixed), count, np.random.default_rng(0))


def _only(space: Space, constraint: Constraint) -> Space:
    return Space(space.parameters, [constraint.source])


class Region:
    """It is what a search may propose. Points are in the unit cube unless they are `Point`s.

    taken: the id of the first trial at each evaluated or pending point.
    allowed: the points of those trials that meet the parameter constraints.
    fixed: codes by the parameter's position.
    """

    def __init__(
        self,
        space: Space,
        taken: Mapping[Point, int],
        allowed: dict[int, Point],
        fixed: Mapping[int, Any],
        may_repeat: bool,
    ) -> None:
        self._space, self._taken, self._allowed, self._fixed = space, taken, allowed, fixed
        self.may_repeat = may_repeat
        self.constrained = bool(space.constraints)
        self._key = tuple(fixed.items())

    @cached_property
    def fixed(self) -> Mask:
        return ~np.isnan(self._held)

    @cached_property
    def _held(self) -> Floats:
        return self._space.partial_unit(self._fixed)

    def point_at(self, unit: Sequence[float]) -> Point:
        return self._space.point_at(unit, self._fixed)

    def find(self, unit: Sequence[float]) -> int | None:
        return self._taken.get(self.point_at(unit))

    def is_free(self, unit: Floats) -> bool:
        return self.find(unit.tolist()) is None

    def keeps_fixed(self, unit: Floats) -> bool:
        return not self._fixed or bool(np.abs(self.snap(unit) - unit).max() < 1e-12)

    def unfixed(self) -> "Region":
        return Region(self._space, self._taken, self._allowed, {}, self.may_repeat) if self._fixed else self

    def snap(self, units: Floats) -> Floats:
        units = np.minimum(np.maximum(units, 0), 1)
        return self._space.snap(np.where(self.fixed, self._held, units) if self._fixed else units)

    def allows(self, units: Floats) -> Mask:
        if not self.constrained:
            return np.ones(len(units), bool)
        return np.array([self._space.allows(self.point_at(unit)) for unit in units.tolist()], bool)

    def linearize(self, unit: Floats) -> Linearization:
        return linearize(self._space, unit, self._movable(unit))

    def tangents(self, unit: Floats) -> Floats | None:
        """Orthonormal columns that span the directions along the equalities, or None if there are none."""
        if not any(each.is_equality for each in self._space.residuals_at(unit)):
            return None
        model = self.linearize(unit)
        _, sizes, directions = np.linalg.svd(np.vstack([model.slopes[model.equal], 0 * unit]))
        return np.array(directions[np.count_nonzero(sizes > 1e-6) :].T)

    def is_refused(self, unit: Floats) -> bool:
        """Whether a constraint that only says yes or no forbids the point."""
        return any(not (each.is_graded or each.is_met) for each in self._space.residuals_at(self.snap(unit)))

    def inside_near(self, unit: Floats, radius: float) -> Floats | None:
        """A point within about `radius` of an allowed one, and well within the yes-or-no constraints."""
        ways = self._anchors - unit
        lengths = np.linalg.norm(ways, axis=1, keepdims=True) + 1e-300
        points = np.where(self._movable(unit), unit + ways * np.minimum(radius / lengths, 1), unit)
        points = points[[not self.is_refused(point) for point in points]]
        if not len(points):
            return None
        mean: Floats = points.mean(axis=0)
        return points[-1] if self.is_refused(mean) else mean

    def repair(self, unit: Floats, anchor: Floats | None = None) -> Floats:
        """A nearby allowed point, if any is known. At worst it is the `anchor`, or another known one."""
        unit = self.snap(unit)
        if self.allows(unit[None])[0]:
            return unit
        if (projected := project(self._space, unit, self._movable(unit))) is not None:
            return projected
        if anchor is None or not self.allows(anchor[None])[0]:
            if not len(self._anchors):
                return unit
            anchor = self._anchors[((self._anchors - unit) ** 2).sum(axis=1).argmin()]
        rng = np.random.default_rng(zlib.crc32(unit.tobytes()))
        return walk(self._space, self.snap(anchor), unit, ~self.fixed, rng)

    def embed(self, unit: Floats) -> Floats:
        """As `repair`, but as far from the region's edge as the point was from the box's.

        Otherwise the points of a global search would all lie on the edge of a small region.
        """
        unit = self.snap(unit)
        edge = self.repair(unit)
        if np.array_equal(edge, unit) or not len(self._anchors):
            return edge
        centre, depth = self._anchors.mean(axis=0), 2 * np.abs(unit - 0.5).max()
        inner = np.where(self._movable(edge), centre + depth * (edge - centre), edge)
        return self.repair(inner, edge)

    def is_empty(self) -> bool:
        """Whether no allowed point can be found, not even a taken one."""
        return self.constrained and not len(self._anchors)

    def check_not_empty(self) -> None:
        """Raise a `ValueError` that names a constraint that nothing meets, or else all of them."""
        if not self.is_empty():
            return
        space = self._space
        suspects = space.constraints
        if 1 < len(suspects) <= _MOST_SUSPECTS:
            alone = (each for each in suspects if not len(_drawn_anchors(_only(space, each), self._key, 1)))
            suspects = tuple(islice(alone, 1)) or suspects
        names = ", ".join(each.name for each in suspects[:_MOST_SUSPECTS])
        which = f"constraints {names} together" if len(suspects) > 1 else f"constraint {names}"
        raise ValueError(
            f"No point within the bounds was found that meets the parameter {which}. Check that and the "
            "bounds. If a function allows a tiny region, let it return a number that says how far off a "
            "point is, or start from an allowed point."
        )

    def free_point(self, seed: Sequence[int]) -> Point | None:
        """Some allowed point that is not taken. Among more points than can be listed, one may be missed."""
        space = self._space
        draws = np.random.default_rng(seed).random((_RANDOM_TRIES, space.dimension))

        def candidates() -> Iterator[Point]:
            yield from (self.point_at(self.embed(unit).tolist()) for unit in draws)
            if not self.constrained or space.size <= MOST_CHECKS:
                yield from space.cycle(self.point_at(draws[0].tolist()), self._fixed)
            else:
                yield from (self.point_at(unit) for unit in self._anchors.tolist())
                yield from neighbours(space, list(reversed(self._allowed.values())), self._fixed)
                yield from islice(space.cycle(self.point_at([0.0] * space.dimension), self._fixed), 10_000)

        return next(
            (point for point in candidates() if point not in self._taken and space.allows(point)), None
        )

    def _movable(self, unit: Floats) -> Mask:
        return self._space.movable(unit) & ~self.fixed

    @cached_property
    def _anchors(self) -> Floats:
        """Allowed points, from which others can be reached."""
        space = self._space
        known = [space.unit_of(point) for point in islice(reversed(self._allowed.values()), _ANCHORS)]
        units = self.snap(np.array(known).reshape(-1, space.dimension))
        units = units[self.allows(units)] if self._fixed else units
        drawn = [] if self._fixed and len(units) else _drawn_anchors(space, self._key, _ANCHORS)
        return np.vstack([units, *drawn])
