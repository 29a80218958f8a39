"""The default method with one part switched off. Each name gives a context in which a whole run takes place.

The switches replace the private settings or a strategy's method, because none of them is for users.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

from peano_tell._search.auto import settings
from peano_tell._search.auto.bayesian import BayesianSearch
from peano_tell._search.auto.curve_search import CurveSearch
from peano_tell._search.auto.design import NoiseTest, UntriedOptions
from peano_tell._search.auto.evolution import EvolutionStrategy
from peano_tell._search.auto.multistart import Multistart
from peano_tell._search.auto.trust_region import TrustRegion

Variant = Callable[[], AbstractContextManager[object]]


def _own_node_only(search: Any, row: int) -> list[int]:
    return search._curve.nodes_near(search.samples.points.units[row].tolist(), 0)


def _sobol_candidates(search: Any, lefts: list[int]) -> np.ndarray:
    """As many candidates as the curve would give, from anywhere in the box."""
    from scipy.stats import qmc

    if not hasattr(search, "sobol"):
        search.sobol = qmc.Sobol(search.space.dimension, seed=search.rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the count is no power of two
        return search.sobol.random(len(lefts))


def _give_up(trust_region: TrustRegion, region: object) -> None:
    trust_region.finished = True


def _without(strategy: type) -> Variant:
    return lambda: patch.object(strategy, "propose", lambda strategy, region: None)


def _with(**changes: Any) -> Variant:
    return lambda: patch.object(settings, "DEFAULT", replace(settings.DEFAULT, **changes))


VARIANTS: dict[str, Variant] = {
    "default": nullcontext,
    "no_inverse_images": lambda: patch.object(CurveSearch, "_images", _own_node_only),
    "sobol_for_curve": lambda: patch.object(CurveSearch, "_points_inside", _sobol_candidates),
    "no_multistart": _without(Multistart),
    "no_bayesian_search": _without(BayesianSearch),
    "no_trust_region": lambda: patch.object(TrustRegion, "propose", _give_up),
    "no_evolution": _without(EvolutionStrategy),
    "no_noise_test": _without(NoiseTest),
    "no_option_trials": _without(UntriedOptions),
    "no_spare_steps": _with(spare_steps=False),
}
