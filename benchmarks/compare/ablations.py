"""The default method with one part switched off. Each name gives a context in which a whole run takes place.

The switches patch private names, because none of them is a setting for users.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np

from peano_tell._search.auto import constants
from peano_tell._search.auto.bayesian import BayesianSearch
from peano_tell._search.auto.curve_search import CurveSearch
from peano_tell._search.auto.trust_region import TrustRegion


def _own_node_only(explorer: Any, row: int) -> list[int]:
    return explorer._curve.nodes_near(explorer._samples.points.units[row].tolist(), 0)


def _sobol_offers(explorer: Any, lefts: list[int]) -> np.ndarray:
    """As many candidates as the curve would make, from anywhere in the box."""
    from scipy.stats import qmc

    if not hasattr(explorer, "sobol"):
        explorer.sobol = qmc.Sobol(explorer._dimension, seed=explorer._rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the count is no power of two
        return explorer.sobol.random(len(lefts))


def _give_up(descent: TrustRegion, find: object) -> None:
    descent.finished = True


VARIANTS: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "default": nullcontext,
    "no_inverse_images": lambda: patch.object(CurveSearch, "_images", _own_node_only),
    "sobol_for_curve": lambda: patch.object(CurveSearch, "_points_inside", _sobol_offers),
    "no_leads": lambda: patch.object(constants, "LEAD_SHARE", 0.0),
    "no_survey": lambda: patch.object(BayesianSearch, "propose", lambda survey, find: None),
    "no_descents": lambda: patch.object(TrustRegion, "propose", _give_up),
    "no_hessian_metric": lambda: patch.object(constants, "METRIC_POWER", 0.0),
    "no_noise_test": lambda: patch.object(constants, "NOISE_SHRINKAGE", math.inf),
    "no_option_trials": lambda: patch.object(BayesianSearch, "untried_option", lambda survey: None),
}
