"""Space-filling curves in exact integer arithmetic: nodes to and from the points of a grid."""

from peano_tell._curve.peano import LinearCurve, NonUnivalentCurve

__all__ = ["LinearCurve", "NonUnivalentCurve"]
