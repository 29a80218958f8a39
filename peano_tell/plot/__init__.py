"""Pictures of a search, from an `Optimizer` or a `Study`. They need the extra `plot`, or matplotlib."""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ModuleNotFoundError as _error:
    raise ImportError("Pictures need matplotlib. Install the extra: peano-tell[plot].") from _error

from peano_tell.plot._front import pareto_front
from peano_tell.plot._importance import importance
from peano_tell.plot._method import curve, minorant
from peano_tell.plot._results import convergence, points, slices

__all__ = ["convergence", "curve", "importance", "minorant", "pareto_front", "points", "slices"]
