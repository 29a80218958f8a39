"""GKLS test functions: a paraboloid with smooth basins cut into it, whose minima are all known.

The construction is that of Gaviano, Kvasov, Lera and Sergeyev (2003), "Algorithm 829", ACM Transactions
on Mathematical Software 29, 469-480, in its continuously differentiable ("D") form on [-1, 1]^N. The
same parameters give the same function as in the literature.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from peano_tell._checks import finite_number, whole_number
from peano_tell._knuth import random_blocks

__all__ = ["GKLS"]

_Point = tuple[float, ...]

# Dimension, distance and radius: Table 1 of Sergeyev, Nasso and Lera (2022).
_STANDARD_CLASSES = (
    (2, 0.90, 0.20),
    (2, 0.90, 0.10),
    (3, 0.66, 0.20),
    (3, 0.90, 0.20),
    (4, 0.66, 0.20),
    (4, 0.90, 0.20),
    (5, 0.66, 0.30),
    (5, 0.66, 0.20),
)
_FUNCTIONS_PER_CLASS = 100
# With these, one block of random numbers covers a minimizer's coordinates and all the minima's values.
_MAX_DIMENSION = 500
_MAX_MINIMA = 500
_PI = 3.14159265  # the published functions depend on this rounding
_CLEARANCE = 1e-10
_SHRINK = 0.99
_VERTEX, _GLOBAL = 0, 1


@dataclass(frozen=True)
class GKLS:
    """One GKLS test function on the box [-1, 1]^N. Call it with a point to get its value.

    It is immutable and can be pickled.

    Parameters
    ----------
    dimension : int
        The number N of variables, from 2 to 500.
    number : int, default 1
        Which of the 100 functions with these settings it is, from 1 to 100.
    distance : float, default 0.9
        The distance from the paraboloid's vertex to the global minimizer, between 0 and 1. A larger one
        makes the function harder.
    radius : float, default 0.2
        The radius of the global minimum's basin, above 0 and at most half of `distance`. A smaller one makes
        the function harder.
    minima : int, default 10
        The number of minima, from 2 to 500, counting the global one and the vertex.
    minimum : float, default -1.0
        The global minimum. It must be below the value at the vertex, which is 0.

    Raises
    ------
    TypeError, ValueError
        If an argument is not a number in its range.

    Examples
    --------
    >>> from peano_tell.gkls import GKLS
    >>> f = GKLS(3, number=7, minimum=-2)
    >>> f(f.minimizer)
    -2.0
    """

    dimension: int
    number: int = 1
    _: KW_ONLY
    distance: float = 0.9
    radius: float = 0.2
    minima: int = 10
    minimum: float = -1.0
    _vertex: _Point = field(init=False, repr=False, compare=False)
    # Centre, radius and lowest value of each basin, the global one first.
    _basins: tuple[tuple[_Point, float, float], ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        checked = {
            "dimension": whole_number("dimension", self.dimension, 2, _MAX_DIMENSION),
            "number": whole_number("number", self.number, 1, _FUNCTIONS_PER_CLASS),
            "minima": whole_number("minima", self.minima, 2, _MAX_MINIMA),
            "distance": _between("distance", self.distance, _CLEARANCE, 1 - _CLEARANCE),
            "radius": _between("radius", self.radius, _CLEARANCE, 0.5),
            "minimum": _between("minimum", self.minimum, -1e100, -_CLEARANCE),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.radius > self.distance / 2 + _CLEARANCE:
            raise ValueError(
                f"radius {self.radius} is more than half of distance {self.distance}. "
                "Lower the radius or raise the distance."
            )

        blocks = random_blocks(self.number - 1 + 100 * (self.minima - 1) + 10**6 * self.dimension)
        centres, unused = self._place_minimizers(blocks)
        radii = _basin_radii(centres, self.radius)
        basins = [(centres[_GLOBAL], self.radius, self.minimum)]
        for centre, radius, u in zip(centres[2:], radii[2:], unused, strict=False):
            rim = (radius - math.dist(centres[_VERTEX], centre)) ** 2  # the lowest value on the basin's edge
            basins.append((centre, radius, rim - min((1 + u) * radius, u * (rim - self.minimum))))
        object.__setattr__(self, "_vertex", centres[_VERTEX])
        object.__setattr__(self, "_basins", tuple(basins))

    @classmethod
    def standard(cls, class_number: int, number: int) -> GKLS:
        """Return a function from one of the eight classes that the literature uses.

        Parameters
        ----------
        class_number : int
            The class, from 1 to 8, as in Table 1 of Sergeyev, Nasso and Lera (2022).
        number : int
            The function within the class, from 1 to 100.

        Returns
        -------
        GKLS
            The function. It has ten minima, and its global minimum is -1.

        Raises
        ------
        TypeError, ValueError
            If an argument is not a whole number in its range.

        Examples
        --------
        >>> from peano_tell.gkls import GKLS
        >>> GKLS.standard(3, 58)
        GKLS(dimension=3, number=58, distance=0.66, radius=0.2, minima=10, minimum=-1.0)
        """
        index = whole_number("class_number", class_number, 1, len(_STANDARD_CLASSES)) - 1
        dimension, distance, radius = _STANDARD_CLASSES[index]
        return cls(dimension, number, distance=distance, radius=radius)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """A list with the pair ``(-1.0, 1.0)`` for each variable, as `Optimizer` and SciPy take it."""
        return [(-1.0, 1.0)] * self.dimension

    @property
    def minimizer(self) -> NDArray[np.float64]:
        """The global minimizer: an array with the point at which the value is `minimum`."""
        return np.array(self._basins[0][0])

    @property
    def minimizers(self) -> NDArray[np.float64]:
        """An array with a row for each minimizer: the vertex, the global one, then the other local ones."""
        return np.array([self._vertex, *(centre for centre, _, _ in self._basins)])

    def __call__(self, x: Sequence[float] | NDArray[Any]) -> float:
        # Plain floats and math.dist are several times faster than NumPy at these sizes.
        """Evaluate the function.

        Parameters
        ----------
        x : sequence of float
            The point, with `dimension` coordinates.

        Returns
        -------
        float
            The value at that point.

        Raises
        ------
        ValueError
            If `x` is not a flat sequence of `dimension` numbers.
        """
        try:
            point = tuple(x.tolist() if isinstance(x, np.ndarray) else x)
            to_vertex = math.dist(point, self._vertex)
        except (TypeError, ValueError):
            raise ValueError(f"x must be a flat sequence of {self.dimension} numbers, not {x!r}.") from None
        for centre, radius, value in self._basins:
            if math.dist(point, centre) <= radius:
                return self._in_basin(point, centre, radius, value)
        return to_vertex * to_vertex

    def _in_basin(self, point: _Point, centre: _Point, radius: float, value: float) -> float:
        """The cubic along the ray from the centre that meets the paraboloid in value and in slope."""
        t = math.dist(point, centre)
        if t < _CLEARANCE:
            return value
        s = sum((x - c) * (v - c) for x, c, v in zip(point, centre, self._vertex, strict=True)) / t
        a = math.dist(self._vertex, centre) ** 2 - value
        cubic = 2 * s / radius**2 - 2 * a / radius**3
        quadratic = 1 - 4 * s / radius + 3 * a / radius**2
        return (cubic * t + quadratic) * t * t + value

    def _place_minimizers(self, blocks: Iterator[list[float]]) -> tuple[list[_Point], list[float]]:
        """Return the minimizers, and the numbers that are left in the last block."""
        vertex = _point_in_box(next(blocks), self.dimension)
        block = next(blocks)
        centres = [vertex, _point_on_sphere(block, vertex, self.distance)]
        while len(centres) < self.minima:
            block = next(blocks)
            centre = _point_in_box(block, self.dimension)
            if math.dist(centre, centres[_GLOBAL]) >= 2 * self.radius - _CLEARANCE:
                centres.append(centre)
        return centres, block[self.dimension :]


def _point_in_box(block: list[float], dimension: int) -> _Point:
    return tuple(2 * u - 1 for u in block[:dimension])


def _point_on_sphere(block: list[float], centre: _Point, radius: float) -> _Point:
    """A point given by spherical angles, mirrored on the axes where it would leave the box."""
    angles = [_PI * block[0], *(2 * _PI * u for u in block[1 : len(centre) - 1])]
    offsets = []
    for angle in angles:
        offsets.append(radius * math.cos(angle))
        radius *= math.sin(angle)
    offsets.append(radius)
    return tuple(
        c + offset if abs(c + offset) <= 1 - _CLEARANCE else c - offset
        for c, offset in zip(centre, offsets, strict=True)
    )


def _basin_radii(centres: list[_Point], global_radius: float) -> list[float]:
    """Radii as large as they can be while no two basins meet."""
    distances = np.array([[math.dist(a, b) for b in centres] for a in centres])
    np.fill_diagonal(distances, np.inf)
    radii = distances.min(axis=1) / 2
    radii[_GLOBAL] = global_radius
    radii[2:] = np.minimum(radii[2:], distances[_GLOBAL, 2:] - global_radius - _CLEARANCE)
    others = [index for index in range(len(centres)) if index != _GLOBAL]
    for index in others:
        room = (distances[index] - radii).min()
        if room > radii[index] + _CLEARANCE:
            radii[index] = room
    radii[others] *= _SHRINK
    return [float(radius) for radius in radii]


def _between(name: str, value: object, low: float, high: float) -> float:
    number = finite_number(name, value)
    if not low < number < high:
        raise ValueError(f"{name} must be above {low!r} and below {high!r}, not {number}.")
    return number
