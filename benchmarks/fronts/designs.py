"""Engineering design problems with several objectives, from their published formulas.

Names such as RE21 and CRE22 refer to the collection of Tanabe and Ishibuchi (2020). Each function returns
the objectives, which are all minimized, and the constraints, which are <= 0 where the design is feasible.
The tests compare each problem's best values with published ones.
"""

from __future__ import annotations

from math import exp, hypot, pi, sqrt

from ..compare import engineering as single

Analysis = tuple[list[float], list[float]]


def four_bar_truss(a: float, b: float, c: float, d: float) -> Analysis:
    """Volume and displacement (Cheng and Li 1999; RE21)."""
    root = sqrt(2)
    return [200 * (2 * a + root * b + sqrt(c) + d), 0.02 * (1 / a + root / b - root / c + 1 / d)], []


def two_bar_truss(long_area: float, short_area: float, height: float) -> Analysis:
    """Volume and the larger stress (Deb, Pratap and Moitra 2000)."""
    long, short = hypot(4, height), hypot(1, height)
    stress = max(20 * long / long_area, 80 * short / short_area) / height
    return [long_area * long + short_area * short, stress], [stress - 1e5]


def welded_beam(*sizes: float) -> Analysis:
    """Cost and deflection (Ray and Liew 2002; CRE22)."""
    cost, (shear, bending, weld, _, _, deflection, buckling) = single.welded_beam(*sizes)
    return [cost, deflection + 0.25], [shear, bending, weld, buckling]


def disc_brake(inner: float, outer: float, force: float, surfaces: float) -> Analysis:
    """Mass and stopping time (Ray and Liew 2002; CRE23)."""
    squares = outer**2 - inner**2 or 1e-9  # The ranges of the two radii overlap.
    lever = (outer**2 + outer * inner + inner**2) / (outer + inner)
    return [4.9e-5 * squares * (surfaces - 1), 9.82e6 / (force * surfaces * lever)], [
        20 - (outer - inner),
        force / (3.14 * squares) - 0.4,
        2.22e-3 * force * lever / squares - 1,
        900 - 2.66e-2 * force * surfaces * lever,
    ]


def speed_reducer(*sizes: float) -> Analysis:
    """Weight and the first shaft's stress (Farhang-Mehr and Azarm 2002; CRE24)."""
    weight, limits = single.speed_reducer(*sizes)
    first, second = 1100 * (limits[4] + 1), 850 * (limits[5] + 1)
    return [weight, first], [*limits[:4], first - 1300, second - 1100, *limits[6:]]


def gear_train(*teeth: float) -> Analysis:
    """The error of the ratio and the largest gear (Deb and Srinivasan 2006; CRE25)."""
    error = abs(6.931 - teeth[2] * teeth[3] / (teeth[0] * teeth[1]))
    return [error, max(teeth)], [error / 6.931 - 0.5]


def vehicle_crash(a: float, b: float, c: float, d: float, e: float) -> Analysis:
    """Mass, deceleration and the toe board's intrusion, from five thicknesses (Liao et al. 2008; RE34)."""
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    deceleration = (
        6.5856
        + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
        + b * (0.3628 * d - 1.0427)
        + c * (0.9738 - 0.3437 * c)
        + d * (0.8364 + 0.1764 * d)
    )
    intrusion = (
        -0.0551
        + a * (0.0181 - 0.0073 * b)
        + b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
        + c * (0.0421 - 0.0204 * d - 0.008 * e)
        + 0.0109 * d**2
    )
    return [mass, deceleration, intrusion], []


def rocket_injector(angle: float, hydrogen: float, oxygen: float, tip: float) -> Analysis:
    """Face temperature, flame length and tip temperature (Vaidyanathan et al. 2003; RE37)."""
    face = (
        0.692
        + angle * (0.477 - 0.167 * angle - 0.0129 * hydrogen - 0.0634 * oxygen - 0.0521 * tip)
        + hydrogen * (-0.687 + 0.0796 * hydrogen - 0.0257 * oxygen + 0.00156 * tip)
        + oxygen * (-0.08 + 0.0877 * oxygen + 0.00198 * tip)
        + tip * (-0.065 + 0.0184 * tip)
    )
    flame = (
        0.153
        + angle * (-0.322 + 0.175 * angle + 0.0185 * hydrogen - 0.251 * oxygen + 0.0134 * tip)
        + hydrogen * (0.396 - 0.0701 * hydrogen + 0.179 * oxygen + 0.0296 * tip)
        + oxygen * (0.424 + 0.015 * oxygen + 0.0752 * tip)
        + tip * (0.0226 + 0.0192 * tip)
    )
    post = (
        0.37
        + angle * (-0.205 - 0.135 * angle + 0.0141 * hydrogen + 0.208 * oxygen + 0.353 * tip)
        + hydrogen * (0.0307 + 0.0998 * hydrogen - 0.0301 * oxygen)
        + oxygen * (0.108 - 0.226 * oxygen - 0.0497 * tip)
        + tip * (1.019 - 0.423 * tip - 0.184 * tip * angle)
        + angle**2 * (0.202 * hydrogen - 0.281 * oxygen)
        - hydrogen**2 * (0.342 * angle + 0.245 * oxygen)
        + 0.281 * hydrogen * oxygen * (oxygen - angle)
    )
    return [face, flame, post], []


def bulk_carrier(
    length: float, beam: float, depth: float, draft: float, knots: float, block: float
) -> Analysis:
    """The cost of carrying a tonne, the empty weight, and minus the yearly cargo (Parsons and Scott 2004).

    CRE32 is a variant of it, with another formula for the days at sea and other limits.
    """
    displacement = 1.025 * length * beam * draft * block
    froude = 0.5144 * knots / sqrt(9.8065 * length)
    admiralty = 4977.06 * block**2 - 8105.61 * block + 4456.51
    admiralty += froude * (-10847.2 * block**2 + 12817 * block - 6960.32)
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    empty = steel + outfit + 0.17 * power**0.9
    deadweight = displacement - empty
    daily_fuel, sea_days = 0.19 * 24 * power / 1000 + 0.2, 5000 / (24 * knots)
    cargo = deadweight - daily_fuel * (sea_days + 5) - 2 * sqrt(deadweight)
    trips = 350 / (sea_days + 2 * (cargo / 8000 + 0.5))
    price = 1.3 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    voyage = 105 * daily_fuel * sea_days + 6.3 * deadweight**0.8
    yearly_cost = 0.2 * price + 40_000 * deadweight**0.3 + trips * voyage
    metacentre = 0.53 * draft + (0.085 * block - 0.002) * beam**2 / (draft * block) - 1 - 0.52 * depth
    return [yearly_cost / (trips * cargo), empty, -trips * cargo], [
        6 - length / beam,
        length / depth - 15,
        length / draft - 19,
        draft - 0.45 * deadweight**0.31,
        draft - 0.7 * depth - 0.7,
        25_000 - deadweight,
        deadweight - 500_000,
        froude - 0.32,
        0.07 * beam - metacentre,
    ]


def car_side_impact(a: float, b: float, c: float, d: float, e: float, f: float, g: float) -> Analysis:
    """Weight, force on the passenger, mean velocity and summed excess (Jain and Deb 2014; RE41)."""
    weight = 1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.78 * e + 1e-5 * f + 2.73 * g
    force = 4.72 - 0.5 * d - 0.19 * b * c
    pillar = 10.58 - b * (0.674 * a + 0.67275)
    door = 16.45 - 0.489 * c * g - 0.843 * e * f
    abdomen = 1.16 - 0.3717 * b * d - 0.0092928 * c
    chest = [
        0.261 - a * (0.0159 * b + 0.06486) - 0.019 * b * g + 0.0144 * c * e + 0.0154464 * f,
        0.214
        - 0.0587118 * a
        + b * (0.03099 * f - 0.018 * (b + g))
        + 0.030408 * c
        + e * (0.00817 - 0.00364 * f),
        0.74 + b * (0.227 * b - 0.61) - 0.031296 * c - 0.031872 * g,
    ]
    ribs = [
        28.98 - 4.2 * a * b + 3.818 * c + 1.27296 * f - 2.68065 * g,
        35.31728 - b * (5.057 * a + 3.795) + 2.95 * c - 3.4431 * g,
        46.36 - 4.4505 * a - 9.9 * b,
    ]
    excesses = [abdomen - 1, force - 4, pillar - 9.9, door - 15.7]
    excesses += [value - 0.32 for value in chest] + [value - 32 for value in ribs]
    return [weight, force, (pillar + door) / 2, sum(max(excess, 0) for excess in excesses)], []


def i_beam(*sizes: float) -> Analysis:
    """Cross-section and deflection, under a stress of at most 16 (Osyczka 1985)."""
    deflection, (area, stress) = single.i_beam(*sizes)
    return [area + 300, deflection], [stress + 6 - 16]


def cantilever(diameter: float, length: float) -> Analysis:
    """Weight in kg and deflection in mm of a round steel bar under 1 kN (Deb 2001)."""
    deflection = 64_000 * length**3 / (3 * 207_000 * pi * diameter**4)
    stress = 32_000 * length / (pi * diameter**3)
    return [7.8e-6 * pi * diameter**2 * length / 4, deflection], [stress - 300, deflection - 5]


def storm_drainage(storage: float, treatment: float, overflow: float) -> Analysis:
    """Three costs and two kinds of flood damage (Ray, Tai and Seow 2001; CRE51)."""
    product = storage * treatment
    return [
        106_780.37 * (treatment + overflow) + 61_704.67,
        3000 * storage,
        305_700 * 2289 * treatment / (0.06 * 2289) ** 0.65,
        250 * 2289 * exp(2.74 - 39.75 * treatment + 9.9 * overflow),
        25 * (1.39 / product + 4940 * overflow - 80),
    ], [
        0.00139 / product + 4.94 * overflow - 1.08,
        0.000306 / product + 1.082 * overflow - 1.0986,
        12.307 / product + 49_408.24 * overflow - 45_948.98,
        2.098 / product + 8046.33 * overflow - 16_696.71,
        2.138 / product + 7883.39 * overflow - 10_705.04,
        0.417 * product + 1721.26 * overflow - 2136.54,
        0.164 / product + 631.13 * overflow - 604.48,
    ]
