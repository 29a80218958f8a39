"""Fit a dose-response curve with Nevergrad, with "PeanoTell" in the place of "NGOpt".

Needs the nevergrad extra. The readings are simulated, from a Hill curve with top = 12 and half = 0.4.
"""

import json

import nevergrad as ng
import numpy as np
from numpy.typing import NDArray

import peano_tell_nevergrad  # noqa: F401 (registers "PeanoTell")

DOSES = np.geomspace(0.01, 10, 25)


def response(law: str, top: float, half: float) -> NDArray[np.float64]:
    ratio = DOSES / half
    shapes = {"hill": ratio**2 / (1 + ratio**2), "saturation": ratio / (1 + ratio), "decay": 1 - 2**-ratio}
    return top * shapes[law]


READINGS = response("hill", 12, 0.4) + np.random.default_rng(0).normal(0, 0.1, DOSES.size)


def misfit(law: str, top: float, half: float) -> float:
    return float(np.mean((response(law, top, half) - READINGS) ** 2))


if __name__ == "__main__":
    parametrization = ng.p.Instrumentation(
        law=ng.p.Choice(["saturation", "decay", "hill"]),
        top=ng.p.Scalar(init=1.0, lower=0),  # no upper bound: the search follows the optimum
        half=ng.p.Log(lower=1e-3, upper=100),
    )
    parametrization.random_state.seed(0)
    optimizer = ng.optimizers.registry["PeanoTell"](parametrization, budget=150)
    print(json.dumps(optimizer.minimize(misfit).kwargs))
