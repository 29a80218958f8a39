"""Parameters with their conditions and constraints, and their way to and from the unit cube."""

from peano_tell._space.constraints import ConstraintsLike
from peano_tell._space.parameters import Choice, Float, Int, Parameter
from peano_tell._space.region import Region
from peano_tell._space.space import Point, PointLike, Space, SpaceLike

__all__ = [
    "Choice",
    "ConstraintsLike",
    "Float",
    "Int",
    "Parameter",
    "Point",
    "PointLike",
    "Region",
    "Space",
    "SpaceLike",
]
