"""What the pictures know of a search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell._engine.arrays import Floats, table_of
from peano_tell._optimizer import Optimizer, engine_of
from peano_tell._space import Choice, Int, Parameter
from peano_tell._space.axes import axis_for
from peano_tell._study import Study, replica_of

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
    def __init__(self, source: Source) -> None:
        if not isinstance(source, Optimizer | Study):
            raise TypeError(
                f"Expected an Optimizer or a Study, not a {type(source).__name__}. "
                "For a file pass Study(path), and for what minimize returned, its .optimizer."
            )
        self.engine = engine_of(source)
        self.objective = replica_of(source).problem.objective if isinstance(source, Study) else "value"
        self.sign = 1 if self.engine.directions == ("minimize",) else -1
        self.ids, codes, values, self.feasible, front = table_of(self.engine)
        self.values, self.best = values[:, 0], front[0] if front else None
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
