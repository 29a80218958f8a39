"""Synthetic problems for tuning, whose fronts are convex, concave, broken or cut by constraints.

ZDT (Zitzler, Deb and Thiele 2000) and DTLZ (Deb, Thiele, Laumanns and Zitzler 2005) have their optima on a
bound or at the centre of the box. Here those are moved inside it, which leaves the fronts as they are.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import atan2, cos, exp, hypot, pi, prod, sin, sqrt
from statistics import fmean

from .designs import Analysis

_OPTIMUM = (0.23, 0.71, 0.36, 0.82, 0.14)


def _offsets(variables: Sequence[float]) -> list[float]:
    return [abs(x - best) for x, best in zip(variables, _OPTIMUM, strict=False)]


def zdt1(first: float, *rest: float) -> Analysis:
    g = 1 + 9 * fmean(_offsets(rest))
    return [first, g - sqrt(first * g)], []


def zdt2(first: float, *rest: float) -> Analysis:
    g = 1 + 9 * fmean(_offsets(rest))
    return [first, g - first**2 / g], []


def zdt3(first: float, *rest: float) -> Analysis:
    (_, convex), _ = zdt1(first, *rest)
    return [first, convex - first * sin(10 * pi * first)], []


def dtlz2(*x: float) -> Analysis:
    """The last four variables set the distance from the front, so there are three objectives fewer."""
    angles = [pi / 2 * share for share in x[:-4]]
    radius = 1 + sum(offset**2 for offset in _offsets(x[-4:]))
    sines = [*map(sin, angles), 1.0]
    return [radius * prod(map(cos, angles[:axis])) * sine for axis, sine in enumerate(sines)], []


def dtlz7(first: float, second: float, *rest: float) -> Analysis:
    g = 1 + 9 * fmean(_offsets(rest))
    return [first, second, 3 * (1 + g) - sum(f * (1 + sin(3 * pi * f)) for f in (first, second))], []


def kursawe(*x: float) -> Analysis:
    """Kursawe (1991)."""
    return [
        sum(-10 * exp(-0.2 * hypot(a, b)) for a, b in pairwise(x)),
        sum(abs(a) ** 0.8 + 5 * sin(a**3) for a in x),
    ], []


def fonseca(*x: float) -> Analysis:
    """Fonseca and Fleming (1995)."""
    return [1 - exp(-sum((a - sign / sqrt(len(x))) ** 2 for a in x)) for sign in (1, -1)], []


def bnh(x: float, y: float) -> Analysis:
    """Binh and Korn (1997)."""
    return [4 * x**2 + 4 * y**2, (x - 5) ** 2 + (y - 5) ** 2], [
        (x - 5) ** 2 + y**2 - 25,
        7.7 - (x - 8) ** 2 - (y + 3) ** 2,
    ]


def osy(a: float, b: float, c: float, d: float, e: float, f: float) -> Analysis:
    """Osyczka and Kundu (1995)."""
    spread = 25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2
    return [-spread, hypot(a, b, c, d, e, f) ** 2], [
        2 - a - b,
        a + b - 6,
        b - a - 2,
        a - 3 * b - 2,
        (c - 3) ** 2 + d - 4,
        4 - (e - 3) ** 2 - f,
    ]


def tnk(x: float, y: float) -> Analysis:
    """Tanaka et al. (1995)."""
    return [x, y], [1 + 0.1 * cos(16 * atan2(x, y)) - x**2 - y**2, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5]


def srn(x: float, y: float) -> Analysis:
    """Srinivas and Deb (1994)."""
    return [2 + (x - 2) ** 2 + (y - 1) ** 2, 9 * x - (y - 1) ** 2], [x**2 + y**2 - 225, x - 3 * y + 10]
