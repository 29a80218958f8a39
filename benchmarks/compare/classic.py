"""Thirty classic test functions, which play no part in tuning. Keep it so: they have no tuning split.

They are a selection from SciPy's go_benchmark_functions, which follows Jamil and Yang's survey of 2013.
The families that BBOB or Nevergrad's suite also has, such as Ackley, Rastrigin and Rosenbrock, are left out.
The tests check each formula against its published minimum.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import atan2, cos, exp, hypot, pi, sin, sqrt

import numpy as np

from .problem import Point, Problem, box

EVALUATIONS = 100
LARGEST_CUT = 0.7
"""Of the distance from a published bound to the minimizer."""
OFF_CENTRE = 0.1
"""The least distance of the minimizer from the centre, on every axis, as a share of the width."""

HARTMANN_DEPTHS = np.array([1, 1.2, 3, 3.2])
HARTMANN_SCALES = {
    3: [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    6: [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
}
HARTMANN_CENTRES = {
    3: [
        [0.3689, 0.117, 0.2673],
        [0.4699, 0.4387, 0.747],
        [0.1091, 0.8732, 0.5547],
        [0.03815, 0.5743, 0.8828],
    ],
    6: [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ],
}
SHEKEL_CENTRES = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])
SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4])
KOWALIK_RATES = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
KOWALIK_DOSES = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])


def _indices(x: np.ndarray) -> np.ndarray:
    return np.arange(1, len(x) + 1)


def alpine(x: np.ndarray) -> float:
    return float(np.abs(x * np.sin(x) + 0.1 * x).sum())


def beale(x: np.ndarray) -> float:
    return float(sum((c - x[0] + x[0] * x[1] ** k) ** 2 for k, c in enumerate((1.5, 2.25, 2.625), 1)))


def biggs_exp5(x: np.ndarray) -> float:
    t = np.arange(1, 12) / 10
    data = np.exp(-t) - 5 * np.exp(-10 * t) + 3 * np.exp(-4 * t)
    model = x[2] * np.exp(-t * x[0]) - x[3] * np.exp(-t * x[1]) + 3 * np.exp(-t * x[4])
    return float(((model - data) ** 2).sum())


def box_betts(x: np.ndarray) -> float:
    t = np.arange(1, 11) / 10
    return float(((np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-10 * t))) ** 2).sum())


def branin(x: np.ndarray) -> float:
    valley = x[1] - 5.1 / (4 * pi**2) * x[0] ** 2 + 5 / pi * x[0] - 6
    return float(valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x[0]) + 10)


def brown(x: np.ndarray) -> float:
    left, right = x[:-1] ** 2, x[1:] ** 2
    return float((left ** (right + 1) + right ** (left + 1)).sum())


def bukin6(x: np.ndarray) -> float:
    return float(100 * sqrt(abs(x[1] - 0.01 * x[0] ** 2)) + 0.01 * abs(x[0] + 10))


def colville(x: np.ndarray) -> float:
    a, b, c, d = x
    valleys = 100 * (a**2 - b) ** 2 + (a - 1) ** 2 + 90 * (c**2 - d) ** 2 + (c - 1) ** 2
    return float(valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1))


def cross_in_tray(x: np.ndarray) -> float:
    return float(-1e-4 * (abs(sin(x[0]) * sin(x[1]) * exp(abs(100 - hypot(*x) / pi))) + 1) ** 0.1)


def dixon_price(x: np.ndarray) -> float:
    return float((x[0] - 1) ** 2 + (_indices(x)[1:] * (2 * x[1:] ** 2 - x[:-1]) ** 2).sum())


def drop_wave(x: np.ndarray) -> float:
    radius = hypot(*x)
    return -(1 + cos(12 * radius)) / (radius**2 / 2 + 2)


def eggholder(x: np.ndarray) -> float:
    a, b = x[0], x[1] + 47
    return float(-b * sin(sqrt(abs(b + a / 2))) - a * sin(sqrt(abs(a - b))))


def goldstein_price(x: np.ndarray) -> float:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    second = 30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    return float(first * second)


def hartmann(x: np.ndarray) -> float:
    distances = (HARTMANN_SCALES[len(x)] * (x - HARTMANN_CENTRES[len(x)]) ** 2).sum(axis=1)
    return float(-HARTMANN_DEPTHS @ np.exp(-distances))


def helical_valley(x: np.ndarray) -> float:
    turn = atan2(x[1], x[0]) / (2 * pi)
    return float(100 * ((x[2] - 10 * turn) ** 2 + (hypot(x[0], x[1]) - 1) ** 2) + x[2] ** 2)


def holder_table(x: np.ndarray) -> float:
    return -abs(sin(x[0]) * cos(x[1]) * exp(abs(1 - hypot(*x) / pi)))


def kowalik(x: np.ndarray) -> float:
    dose = KOWALIK_DOSES
    return float(
        ((KOWALIK_RATES - x[0] * (dose**2 + dose * x[1]) / (dose**2 + dose * x[2] + x[3])) ** 2).sum()
    )


def levy(x: np.ndarray) -> float:
    w = 1 + (x - 1) / 4
    chain = ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(pi * w[1:]) ** 2)).sum()
    return float(sin(pi * w[0]) ** 2 + chain + (w[-1] - 1) ** 2)


def michalewicz(x: np.ndarray) -> float:
    return float(-(np.sin(x) * np.sin(_indices(x) * x**2 / pi) ** 20).sum())


def powell(x: np.ndarray) -> float:
    a, b, c, d = x
    return float((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4)


def power_sum(x: np.ndarray) -> float:
    return float(sum(((x**k).sum() - target) ** 2 for k, target in enumerate((8, 18, 44, 114), 1)))


def qing(x: np.ndarray) -> float:
    return float(((x**2 - _indices(x)) ** 2).sum())


def salomon(x: np.ndarray) -> float:
    radius = hypot(*x)
    return 1 - cos(2 * pi * radius) + 0.1 * radius


def shekel5(x: np.ndarray) -> float:
    return float(-(1 / (((x - SHEKEL_CENTRES) ** 2).sum(axis=1) + SHEKEL_WIDTHS)).sum())


def shubert(x: np.ndarray) -> float:
    k = np.arange(1, 6)
    return float((np.cos(np.outer(x, k + 1) + k) @ k).prod())


def six_hump_camel(x: np.ndarray) -> float:
    a, b = x
    return float((4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2)


def styblinski_tang(x: np.ndarray) -> float:
    return float((x**4 - 16 * x**2 + 5 * x).sum() / 2)


def trid(x: np.ndarray) -> float:
    return float(((x - 1) ** 2).sum() - x[1:] @ x[:-1])


def zakharov(x: np.ndarray) -> float:
    weighted = _indices(x) @ x / 2
    return float(x @ x + weighted**2 + weighted**4)


@dataclass(frozen=True)
class Function:
    """A formula with its published box, global minimizer and minimum."""

    formula: Callable[[np.ndarray], float]
    bounds: Sequence[tuple[float, float]]
    minimizer: Sequence[float]
    minimum: float

    @property
    def name(self) -> str:
        return f"{self.formula.__name__}_n{len(self.bounds)}"

    def value(self, point: Point) -> float:
        return self.formula(np.asarray(point, float))

    def cropped_bounds(self, instance: int) -> list[tuple[float, float]]:
        """A random part of the published box that has the minimizer off centre.

        Many published boxes have it at the centre, where most methods start. A shifted box could take in
        lower values than the published minimum, and a part of the box cannot.
        """
        rng = np.random.default_rng([zlib.crc32(self.name.encode()), instance])
        bounds = []
        for published, best in zip(self.bounds, self.minimizer, strict=True):
            while True:
                low, high = (end + rng.uniform(0, LARGEST_CUT) * (best - end) for end in published)
                if abs((best - low) / (high - low) - 0.5) >= OFF_CENTRE:
                    break
            bounds.append((low, high))
        return bounds


FUNCTIONS = (
    Function(beale, [(-4.5, 4.5)] * 2, [3, 0.5], 0),
    Function(branin, [(-5, 10), (0, 15)], [pi, 2.275], 0.397887),
    Function(bukin6, [(-15, -5), (-3, 3)], [-10, 1], 0),
    Function(cross_in_tray, [(-10, 10)] * 2, [1.349407] * 2, -2.062612),
    Function(drop_wave, [(-5.12, 5.12)] * 2, [0, 0], -1),
    Function(eggholder, [(-512, 512)] * 2, [512, 404.2319], -959.640663),
    Function(goldstein_price, [(-2, 2)] * 2, [0, -1], 3),
    Function(holder_table, [(-10, 10)] * 2, [8.055023, 9.664590], -19.208503),
    Function(shubert, [(-10, 10)] * 2, [-7.0835, 4.8580], -186.7309),
    Function(six_hump_camel, [(-5, 5)] * 2, [0.089842, -0.712656], -1.031628),
    Function(box_betts, [(0.9, 1.2), (9, 11.2), (0.9, 1.2)], [1, 10, 1], 0),
    Function(hartmann, [(0, 1)] * 3, [0.114614, 0.555649, 0.852547], -3.862782),
    Function(helical_valley, [(-10, 10)] * 3, [1, 0, 0], 0),
    Function(colville, [(-10, 10)] * 4, [1] * 4, 0),
    Function(kowalik, [(-5, 5)] * 4, [0.192833, 0.190836, 0.123117, 0.135766], 0.000307486),
    Function(powell, [(-4, 5)] * 4, [0] * 4, 0),
    Function(power_sum, [(0, 4)] * 4, [1, 2, 2, 3], 0),
    Function(shekel5, [(0, 10)] * 4, [4] * 4, -10.1532),
    Function(biggs_exp5, [(0, 20)] * 5, [1, 10, 1, 5, 4], 0),
    Function(michalewicz, [(0, pi)] * 5, [2.202906, 1.570796, 1.284992, 1.923058, 1.720470], -4.687658),
    Function(alpine, [(-10, 10)] * 6, [0] * 6, 0),
    Function(hartmann, [(0, 1)] * 6, [0.201690, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301], -3.322368),
    Function(salomon, [(-100, 100)] * 6, [0] * 6, 0),
    Function(trid, [(-20, 20)] * 6, [6, 10, 12, 12, 10, 6], -50),
    Function(levy, [(-10, 10)] * 8, [1] * 8, 0),
    Function(qing, [(-500, 500)] * 8, [sqrt(i) for i in range(1, 9)], 0),
    Function(styblinski_tang, [(-5, 5)] * 8, [-2.903534] * 8, -39.166166 * 8),
    Function(brown, [(-1, 4)] * 10, [0] * 10, 0),
    Function(dixon_price, [(-10, 10)] * 10, [2 ** (2 ** (1 - i) - 1) for i in range(1, 11)], 0),
    Function(zakharov, [(-5, 10)] * 10, [0] * 10, 0),
)


def _size(dimension: int) -> str:
    return "N = 2" if dimension == 2 else "N = 3 to 5" if dimension <= 5 else "N = 6 to 10"


def problems(instances: Iterable[int]) -> list[Problem]:
    return [
        Problem(
            name=f"classic_{function.name}_i{instance}",
            function=function.name,
            space=box(function.cropped_bounds(instance)),
            budget=EVALUATIONS,
            repeat=instance,
            objective=function.value,
            variant=_size(len(function.bounds)),
        )
        for instance in instances
        for function in FUNCTIONS
    ]
