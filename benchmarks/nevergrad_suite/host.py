"""Nevergrad's benchmark package, imported without the families of functions that our plans never touch.

Those need torch, torchvision, OpenCV, gym, Pyomo and pyproj. The plans, the test functions, `Experiment`
and the win rates are Nevergrad's own code, unchanged.
"""

import sys
from unittest.mock import MagicMock

_UNUSED = (
    "benchmark.gymexperiments",
    "functions.control",
    "functions.images",
    "functions.mlda",
    "functions.rl",
    "functions.rl.agents",
    "functions.rocket",
    "functions.unitcommitment",
)
for _name in _UNUSED:
    sys.modules.setdefault(f"nevergrad.{_name}", MagicMock())

from nevergrad.benchmark import Experiment, experiments, plotting, registry, utils  # noqa: E402

__all__ = ["Experiment", "experiments", "plotting", "registry", "utils"]
