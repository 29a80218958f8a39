"""What the pictures know of a search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._engine.arrays import Floats, table_of
from peano_tell._engine.importance import chosen_objectives
from peano_tell._optimizer import Optimizer, engine_of, objectives_of
from peano_tell._space import Choice, Int, Parameter
from peano_tell._space.axes import axis_for
from peano_tell._study import Study

Source = Optimizer | Study


class Dimension(NamedTuple):
    """A parameter along an axis of a picture."""

    name: str
    parameter: Parameter
    column: int
    size: int

    @property
    def log(self) -> bool:
        return not isinstance(self.parameter, Choice) and self.parameter.log

    def at(self, units: Floats) -> Floats:
        """Where places of the unit interval lie. Each allowed value is amid the share that rounds to it."""
        parameter = self.parameter
        if isinstance(parameter, Choice):
            return units * self.size - 0.5
        if parameter.log:
            margin = 0.5 if isinstance(parameter, Int) else 0.0
            low, high = parameter.low - margin, parameter.high + margin
            return np.asarray(low ** (1 - units) * high**units)
        if parameter.step is None:
            return parameter.low + units * (parameter.high - parameter.low)
        return float(parameter.low) + (units * self.size - 0.5) * float(parameter.step)


class Run:
    """`objective`, `sign`, `values` and `best` are of the objective that was chosen, or of the only one."""

    def __init__(self, source: Source, objective: int | str | None = None) -> None:
        if not isinstance(source, Optimizer | Study):
            raise TypeError(
                f"Expected an Optimizer or a Study, not a {type(source).__name__}. "
                "For a file pass Study(path), and for what minimize returned, its .optimizer."
            )
        self.engine, self.objectives = engine_of(source), objectives_of(source)
        if objective is None and len(self.objectives) > 1:
            raise ValueError(
                f"This picture shows one objective, and the search has {list(self.objectives)}. "
                "Choose one with objective=, or use pareto_front."
            )
        position = self.position(0 if objective is None else objective)
        self.signs = np.array(self.engine.ledger.signs)
        self.ids, codes, self.all_values, self.feasible, self.front = table_of(self.engine)
        self.objective, self.sign = self.objectives[position], float(self.signs[position])
        self.values = self.all_values[:, position]
        self.on_front = np.isin(np.arange(len(self.ids)), self.front)
        self.best = min(self.front, key=lambda row: self.sign * self.values[row], default=None)
        self.points: Floats = np.array(codes, float).reshape(-1, len(self.engine.space.names))
        self.failed = np.isnan(self.values)
        self.infeasible = ~self.failed & ~self.feasible
        self.dimensions = [
            Dimension(name, parameter, column, axis_for(parameter).size)
            for column, (name, parameter) in enumerate(self.engine.space.parameters.items())
        ]
        self.searched = [dimension for dimension in self.dimensions if dimension.size > 1]

    @property
    def scores(self) -> Floats:
        """Lower is better, and all that is not feasible is infinite."""
        return np.where(self.feasible, self.sign * self.values, np.inf)

    def position(self, objective: object) -> int:
        if objective is None:
            raise TypeError("An objective is given by its position or its name, not by None.")
        (position,) = chosen_objectives(objective, self.objectives)
        return position

    def dimension(self, name: str) -> Dimension:
        for dimension in self.dimensions:
            if dimension.name == name:
                return dimension
        raise ValueError(f"Unknown parameter {name!r}. The space has {list(self.engine.space.names)}.")

    def active(self, *dimensions: Dimension) -> NDArray[np.bool_]:
        """The evaluations that have a value for all of these."""
        return np.asarray(~np.isnan(self.points[:, [each.column for each in dimensions]]).any(axis=1))

    def plane(self, x: str | None = None, y: str | None = None) -> list[Dimension | None]:
        """The named axes. For one left out, the first parameter that is most often active with the other."""
        chosen = [None if name is None else self.dimension(name) for name in (x, y)]
        for place in range(2):
            others = [each for each in chosen if each is not None]
            spare = [each for each in self.searched or self.dimensions if each not in others]
            if chosen[place] is None and spare:
                chosen[place] = spare[int(np.argmax([self.active(each, *others).sum() for each in spare]))]
        return chosen

    def along(self, dimension: Dimension) -> Floats:
        """The evaluations' places, NaN where it is inactive. A choice's are spread, to hide none."""
        places = self.points[:, dimension.column]
        if isinstance(dimension.parameter, Choice):
            return places + np.random.default_rng(dimension.column).uniform(-0.2, 0.2, len(places))
        return places
