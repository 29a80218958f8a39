"""An ask/tell optimizer for functions that are expensive to evaluate."""

from importlib import import_module
from typing import TYPE_CHECKING

from peano_tell._bound.level import level_for
from peano_tell._engine import SearchFinished, TrialsPending
from peano_tell._history import Evaluation, Recommendation, Trial
from peano_tell._optimizer import Optimizer
from peano_tell._pickling import _unpickle  # noqa: F401 (stored pickles name it here)
from peano_tell._search import GAP1, GAP2, MGA
from peano_tell._space import Choice, Float, Int
from peano_tell._version import __version__

# Loaded at their first use, since the hosts need neither SQLite nor executors.
_LAZY = {"Study": "_study", "minimize": "_minimize.minimize", "run": "_simulator.run"}

if TYPE_CHECKING:
    from peano_tell._minimize.minimize import minimize
    from peano_tell._simulator.run import run
    from peano_tell._study import Study
else:

    def __getattr__(name):
        if name == "plot":  # not in __all__, since it needs an extra
            return import_module(f"{__name__}.plot")
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        public = globals()[name] = getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
        return public

    def __dir__():
        return sorted({*globals(), *_LAZY})


__all__ = [
    "GAP1",
    "GAP2",
    "MGA",
    "Choice",
    "Evaluation",
    "Float",
    "Int",
    "Optimizer",
    "Recommendation",
    "SearchFinished",
    "Study",
    "Trial",
    "TrialsPending",
    "__version__",
    "level_for",
    "minimize",
    "run",
]
