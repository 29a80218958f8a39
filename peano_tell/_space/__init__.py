"""Parameters, and their way to and from the unit cube."""

from peano_tell._space.parameters import Choice, Float, Int, Parameter
from peano_tell._space.space import Point, PointLike, Space, SpaceLike

__all__ = ["Choice", "Float", "Int", "Parameter", "Point", "PointLike", "Space", "SpaceLike"]
