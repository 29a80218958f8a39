"""The problems of the engineering suite: their boxes, and which split each belongs to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import pi, sqrt

from ..tuning.task import Params
from . import designs, scales, shapes
from .problem import Outcome, Problem, box

SEEDS = {"tune": 3, "report": 5}


@dataclass(frozen=True)
class Design:
    analyse: Callable[..., designs.Analysis]
    bounds: Sequence[tuple[float, float]]
    integers: Sequence[int] = ()
    suffix: str = ""

    @property
    def name(self) -> str:
        return self.analyse.__name__ + self.suffix

    def evaluate(self, params: Params) -> Outcome:
        values, constraints = self.analyse(*(params[f"x{axis}"] for axis in range(len(self.bounds))))
        return Outcome(list(map(float, values)), list(map(float, constraints)))

    def problem(self, budget: int, repeat: int) -> Problem:
        values, constraints = self.analyse(*(high for _, high in self.bounds))
        return Problem(
            name=self.name,
            group=self.name,
            space=box(self.bounds, self.integers),
            objectives=len(values),
            budget=budget,
            repeat=repeat,
            evaluate=self.evaluate,
            scale=partial(scales.stored, self.name),
            constraints=len(constraints),
            kind="constrained" if constraints else "unconstrained",
        )


DESIGNS = {
    "tune": [
        Design(designs.i_beam, [(10, 80), (10, 50), (0.9, 5), (0.9, 5)]),
        Design(shapes.zdt2, [(0, 1)] * 5),
        Design(shapes.dtlz2, [(0, 1)] * 6, suffix="_m3"),
        Design(shapes.tnk, [(0, pi)] * 2),
        Design(shapes.zdt3, [(0, 1)] * 4),
        Design(shapes.osy, [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)]),
        Design(designs.cantilever, [(10, 50), (200, 1000)]),
        Design(shapes.dtlz7, [(0, 1)] * 5),
        Design(shapes.kursawe, [(-4, 6)] * 3),
        Design(designs.storm_drainage, [(0.01, 0.45), (0.01, 0.1), (0.01, 0.1)]),
        Design(shapes.zdt1, [(0, 1)] * 6),
        Design(shapes.srn, [(-20, 20)] * 2),
        Design(shapes.fonseca, [(-1.5, 4), (-4, 1.5), (-2, 3)]),
        Design(shapes.bnh, [(0, 5), (0, 3)]),
        Design(shapes.dtlz2, [(0, 1)] * 9, suffix="_m6"),
    ],
    "report": [
        Design(designs.four_bar_truss, [(1, 3), (sqrt(2), 3), (sqrt(2), 3), (1, 3)]),
        # The published lower bound of the areas is 0, which would divide by zero.
        Design(designs.two_bar_truss, [(1e-5, 0.01), (1e-5, 0.01), (1, 3)]),
        Design(designs.welded_beam, [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)]),
        Design(designs.disc_brake, [(55, 80), (75, 110), (1000, 3000), (11, 20)], integers=[3]),
        Design(
            designs.speed_reducer,
            [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
            integers=[2],
        ),
        Design(designs.gear_train, [(12, 60)] * 4, integers=range(4)),
        Design(designs.vehicle_crash, [(1, 3)] * 5),
        Design(designs.rocket_injector, [(0, 1)] * 4),
        Design(
            designs.bulk_carrier, [(150, 274.32), (20, 32.31), (10, 25), (8, 11.71), (14, 18), (0.63, 0.75)]
        ),
        Design(
            designs.car_side_impact,
            [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)],
        ),
    ],
}


def problems(split: str, budget: int) -> list[Problem]:
    return [design.problem(budget, repeat) for repeat in range(SEEDS[split]) for design in DESIGNS[split]]
