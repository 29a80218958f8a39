"""Finds allowed points in a space with parameter constraints, where none may be known yet."""

from collections.abc import Iterator, Mapping
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from peano_tell._space.projection import Floats, Mask, project
from peano_tell._space.space import Point, Space

MOST_CHECKS = 200_000  # of single points, in one search: a few seconds
_MOST_DRAWS = 40_000
_MOST_PROJECTIONS = 64
_BATCH = 64


def allowed_units(
    space: Space, fixed: Mapping[int, Any], count: int, rng: np.random.Generator
) -> list[Floats]:
    """Up to `count` allowed points of the cube, with the `fixed` codes."""
    found: list[Floats] = []
    held = space.partial_unit(fixed)
    free: Mask = np.isnan(held)
    thrift = max(1, space.dimension // 10)  # a check takes longer with more parameters
    for batch in range(_MOST_DRAWS // _BATCH // thrift):
        draws = space.snap(np.where(free, _draws(space, batch, rng), held))
        found += [unit for unit in draws if space.allows_unit(unit)]
        if len(found) < count and batch < _MOST_PROJECTIONS // 8:
            projected = (
                project(space, unit, free & space.movable(unit)) for unit in draws[: 8 // thrift + 1]
            )
            found += [unit for unit in projected if unit is not None]
        if len(found) >= count or (found and batch >= 2 * _BATCH):
            break
        if not found and batch == _MOST_PROJECTIONS and space.size <= MOST_CHECKS:
            start = space.point_at(draws[0].tolist(), fixed)
            listed = islice(filter(space.allows, space.cycle(start, fixed)), count)
            return [np.array(space.unit_of(point)) for point in listed]
    return found[:count]


def _draws(space: Space, batch: int, rng: np.random.Generator) -> Floats:
    """Uniform points, and then also the shapes that small regions commonly have."""
    units = rng.random((_BATCH, space.dimension))
    scales = rng.random((_BATCH, 1))
    match batch % 12:
        case 1:  # rising values
            return np.sort(units, axis=1)
        case 3:
            return -np.sort(-units, axis=1)
        case 5:  # a bounded sum
            return units * scales**2
        case 7:
            return 1 - units * scales**2
        case 9:  # shares of a whole
            return np.asarray(rng.dirichlet(np.ones(space.dimension), _BATCH))
        case 11:  # nearly equal values
            return scales + (units - scales) * rng.random((_BATCH, 1)) ** 8
    return units


def neighbours(space: Space, points: list[Point], held: Mapping[int, Any]) -> Iterator[Point]:
    """The points one step away on one or two discrete axes, which keeps a sum or a difference."""

    def around(point: Point) -> Iterator[Point]:
        unit = np.array(space.unit_of(point))
        gaps = space.gaps(unit)
        axes = np.flatnonzero(gaps * space.active(unit)).tolist()
        for chosen in (*combinations(axes, 1), *combinations(axes, 2)):
            for signs in product((1, -1), repeat=len(chosen)):
                moved = unit.copy()
                moved[list(chosen)] += gaps[list(chosen)] * signs
                yield space.point_at(np.clip(moved, 0, 1).tolist(), held)

    return islice((near for point in points for near in around(point)), MOST_CHECKS // 4)
