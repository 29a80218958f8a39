"""An ask/tell optimizer for functions that are expensive to evaluate.

`Optimizer` hands out points and takes their values, so you can evaluate them anywhere. `Study` does the same
from a file that several processes can share. `minimize` runs the loop for a Python function, and `run` does
so for an external program. `Float`, `Int` and `Choice` describe the parameters, and ``__version__`` names the
release.

Examples
--------
>>> import peano_tell as pt
>>> result = pt.minimize(lambda x: (x[0] - 0.3) ** 2, [(-1, 1)], max_evals=20)
>>> print(result.x.round(3))
[0.3]
"""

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
_LAZY = {
    "Study": "_study",
    "minimize": "_minimize.minimize",
    "scipy_method": "_minimize.scipy_method",
    "run": "_simulator.run",
}

if TYPE_CHECKING:
    from peano_tell._minimize.minimize import minimize
    from peano_tell._minimize.scipy_method import scipy_method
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
        return sorted({*globals(), *_LAZY} - {"TYPE_CHECKING", "import_module"})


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
    "scipy_method",
]
