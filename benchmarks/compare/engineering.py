"""Constrained design problems from the engineering optimization literature, with continuous variables.

Constraints keep their usual published form and units, so their scales differ widely, as a user's would.
The tests check each formula against its published optimum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import pi, sqrt

from .problem import Point, Problem, box

EVALUATIONS = 200
SEEDS = 10

Analysis = tuple[float, list[float]]
"""The cost, and constraints that are <= 0 where the design is feasible."""


def pressure_vessel(shell: float, head: float, radius: float, length: float) -> Analysis:
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + 3.1661 * shell**2 * length
        + 19.84 * shell**2 * radius
    )
    volume = pi * radius**2 * length + 4 / 3 * pi * radius**3
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]


def welded_beam(weld: float, length: float, height: float, width: float) -> Analysis:
    load, span, young, shear_modulus = 6000, 14, 30e6, 12e6
    radius = sqrt(length**2 / 4 + ((weld + height) / 2) ** 2)
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + ((weld + height) / 2) ** 2)
    direct = load / (sqrt(2) * weld * length)
    torsion = load * (span + length / 2) * radius / inertia
    shear = sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * sqrt(young / (4 * shear_modulus))
    bar = 0.04811 * height * width * (span + length)
    return 1.10471 * weld**2 * length + bar, [
        shear - 13_600,
        6 * load * span / (width * height**2) - 30_000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling,
    ]


def spring(wire: float, coil: float, turns: float) -> Analysis:
    section = 12_566 * (coil * wire**3 - wire**4) or 1e-12  # Zero where the coil is as thin as its wire.
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71_785 * wire**4),
        (4 * coil**2 - wire * coil) / section + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def speed_reducer(
    face: float, module: float, teeth: float, length1: float, length2: float, shaft1: float, shaft2: float
) -> Analysis:
    weight = (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft1**2 + shaft2**2)
        + 7.4777 * (shaft1**3 + shaft2**3)
        + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    )
    pitch = module * teeth
    return weight, [
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * length1**3 / (pitch * shaft1**4) - 1,
        1.93 * length2**3 / (pitch * shaft2**4) - 1,
        sqrt((745 * length1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3) - 1,
        sqrt((745 * length2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3) - 1,
        pitch / 40 - 1,
        5 * module / face - 1,
        face / (12 * module) - 1,
        (1.5 * shaft1 + 1.9) / length1 - 1,
        (1.1 * shaft2 + 1.9) / length2 - 1,
    ]


def three_bar_truss(outer: float, middle: float) -> Analysis:
    stiffness = sqrt(2) * outer**2 + 2 * outer * middle
    return 100 * (2 * sqrt(2) * outer + middle), [
        2 * (sqrt(2) * outer + middle) / stiffness - 2,
        2 * middle / stiffness - 2,
        2 / (outer + sqrt(2) * middle) - 2,
    ]


def corrugated_bulkhead(width: float, depth: float, length: float, plate: float) -> Analysis:
    pitch = width + sqrt(abs(length**2 - depth**2))
    return 5.885 * plate * (width + length) / pitch, [
        8.94 * pitch - plate * depth * (0.4 * width + length / 6),
        2.2 * (8.94 * pitch) ** (4 / 3) - plate * depth**2 * (0.2 * width + length / 12),
        0.0156 * width + 0.15 - plate,
        0.0156 * length + 0.15 - plate,
        1.05 - plate,
        depth - length,
    ]


def cantilever(*sides: float) -> Analysis:
    deflection = sum(weight / side**3 for weight, side in zip((61, 37, 19, 7, 1), sides, strict=True))
    return 0.0624 * sum(sides), [deflection - 1]


def tubular_column(diameter: float, wall: float) -> Analysis:
    load, strength, young, length = 2500, 500, 0.85e6, 250
    return 9.82 * diameter * wall + 2 * diameter, [
        load / (pi * diameter * wall * strength) - 1,
        8 * load * length**2 / (pi**3 * young * diameter * wall * (diameter**2 + wall**2)) - 1,
    ]


def i_beam(height: float, width: float, web: float, flange: float) -> Analysis:
    clear = height - 2 * flange
    inertia = web * clear**3 / 12 + width * flange**3 / 6 + 2 * width * flange * ((height - flange) / 2) ** 2
    stress = 180_000 * height / (12 * inertia) + 15_000 * width / (clear * web**3 + 2 * flange * width**3)
    return 5000 / inertia, [2 * width * flange + web * clear - 300, stress - 6]


def himmelblau(a: float, b: float, c: float, d: float, e: float) -> Analysis:
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return cost, [-u, u - 92, 90 - v, v - 110, 20 - w, w - 25]


def heat_exchanger(
    area1: float, area2: float, area3: float, cold1: float, cold2: float, *hot: float
) -> Analysis:
    return area1 + area2 + area3, [
        0.0025 * (cold1 + hot[0]) - 1,
        0.0025 * (cold2 + hot[1] - cold1) - 1,
        0.01 * (hot[2] - cold2) - 1,
        833.33252 * cold1 + 100 * area1 - area1 * hot[0] - 83_333.333,
        1250 * (cold2 - cold1) + area2 * (cold1 - hot[1]),
        1_250_000 - 2500 * cold2 + area3 * (cold2 - hot[2]),
    ]


@dataclass(frozen=True)
class Design:
    analyse: Callable[..., Analysis]
    bounds: Sequence[tuple[float, float]]
    published_minimum: float

    @property
    def name(self) -> str:
        return self.analyse.__name__

    def cost(self, point: Point) -> float:
        return self.analyse(*point)[0]

    def constraints(self, point: Point) -> list[float]:
        return self.analyse(*point)[1]


# Where a published lower bound of 0 would divide by zero, it is raised a little.
DESIGNS = {
    "report": [
        Design(pressure_vessel, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 5885.333),
        Design(welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852),
        Design(spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665),
        Design(
            speed_reducer,
            [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
            2994.471,
        ),
        Design(three_bar_truss, [(0.001, 1)] * 2, 263.8958),
        Design(corrugated_bulkhead, [(0.001, 100)] * 3 + [(0.001, 5)], 6.842958),
    ],
    "tuning": [
        Design(cantilever, [(0.01, 100)] * 5, 1.339956),
        Design(tubular_column, [(2, 14), (0.2, 0.8)], 26.5313),
        Design(i_beam, [(10, 80), (10, 50), (0.9, 5), (0.9, 5)], 0.013074),
        Design(himmelblau, [(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.539),
        Design(heat_exchanger, [(100, 10_000)] + [(1000, 10_000)] * 2 + [(10, 1000)] * 5, 7049.248),
    ],
}


def problems(split: str, seeds: int = SEEDS) -> list[Problem]:
    return [
        Problem(
            design.name, design.name, box(design.bounds), EVALUATIONS, repeat, design.cost, design.constraints
        )
        for repeat in range(seeds)
        for design in DESIGNS[split]
    ]
