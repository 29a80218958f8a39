"""Other optimizers, set up as their own documentation advises.

Each takes a meter and spends its budget. Imports are local, so a run pays only for the peers it uses.
A local solver that stops early starts again from a random point, so none is left with unspent budget.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from .problem import Meter, Outcome, Range, Space

if TYPE_CHECKING:
    import optuna


def _starts(meter: Meter) -> Iterator[np.ndarray]:
    """The centre of the unit cube, then random points while there is budget."""
    rng = np.random.default_rng(meter.problem.seed)
    yield np.full(meter.problem.dimension, 0.5)
    while meter.left > 0:
        yield rng.random(meter.problem.dimension)


def random_search(meter: Meter) -> None:
    rng = np.random.default_rng(meter.problem.seed)

    def draw(parameter: Range | tuple[str, ...]) -> Any:
        if isinstance(parameter, tuple):
            return parameter[rng.integers(len(parameter))]
        margin = 0.5 if parameter.integer else 0.0
        low, high = parameter.low - margin, parameter.high + margin
        if parameter.log:
            value = math.exp(rng.uniform(math.log(low), math.log(high)))
        else:
            value = rng.uniform(low, high)
        return round(value) if parameter.integer else value

    while meter.left > 0:
        meter([draw(parameter) for parameter in meter.problem.space.values()])


class _FailedStart(Exception):
    """A local solver began where the objective fails, and has nothing to go by."""


def cobyqa(meter: Meter) -> None:
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    low, high = meter.problem.bounds()
    known: dict[bytes, Outcome] = {}

    def outcome(unit: np.ndarray) -> Outcome:
        # SciPy asks for the value and the constraints in separate calls, which are one evaluation.
        key = unit.tobytes()
        if key not in known:
            known[key] = meter.evaluate(low + np.clip(unit, 0, 1) * (high - low))
        return known[key]

    def value(unit: np.ndarray, seen: list[float]) -> float:
        # COBYQA reads NaN as 2**100, which wrecks its model. It gets the worst value of this start instead.
        if math.isfinite(result := outcome(unit).value):
            seen.append(result)
            return result
        if not seen:
            raise _FailedStart
        return max(seen)

    # COBYQA accepts violations up to 1e-8 and nears a boundary from either side; the meter accepts none.
    inside = NonlinearConstraint(lambda unit: outcome(unit).constraints, -np.inf, -1e-7)
    for start in _starts(meter):
        with suppress(_FailedStart):
            minimize(
                value,
                start,
                args=([],),
                method="COBYQA",
                bounds=Bounds(np.zeros_like(low), np.ones_like(low)),
                constraints=[inside] if meter.problem.constraints else [],
                options={"initial_tr_radius": 0.2},
            )


def direct(meter: Meter) -> None:
    from scipy.optimize import Bounds, direct

    # Without the tolerances it stops only when the budget is spent.
    budget = meter.problem.budget
    direct(meter, Bounds(*meter.problem.bounds()), maxfun=2 * budget, maxiter=budget, vol_tol=0, len_tol=0)


def suggest(trial: optuna.Trial, space: Space) -> list[Any]:
    """The point that an Optuna trial chooses in a space."""

    def value(name: str, parameter: Range | tuple[str, ...]) -> Any:
        if isinstance(parameter, tuple):
            return trial.suggest_categorical(name, parameter)
        if parameter.integer:
            return trial.suggest_int(name, int(parameter.low), int(parameter.high), log=parameter.log)
        return trial.suggest_float(name, parameter.low, parameter.high, log=parameter.log)

    return [value(name, parameter) for name, parameter in space.items()]


def run_study(meter: Meter, sampler: optuna.samplers.BaseSampler) -> None:
    """Spend the budget in an Optuna study with any sampler."""
    import optuna

    def objective(trial: optuna.Trial) -> float:
        value, constraints = meter.evaluate(suggest(trial, meter.problem.space))
        for index, constraint in enumerate(constraints):
            trial.set_constraint(f"g{index}", constraint)
        return value

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=sampler).optimize(objective, n_trials=meter.left)


def tpe(meter: Meter) -> None:
    from optuna.samplers import TPESampler

    run_study(meter, TPESampler(seed=meter.problem.seed))


def gp(meter: Meter) -> None:
    from optuna.samplers import GPSampler

    deterministic = meter.problem.noise is None and not meter.problem.jagged
    run_study(meter, GPSampler(deterministic_objective=deterministic, seed=meter.problem.seed))


def cma_es(meter: Meter) -> None:
    """IPOP-CMA-ES (Auger and Hansen 2005): each restart doubles the population."""
    from cmaes import CMA

    low, high = meter.problem.bounds()
    cube, size = np.tile([0.0, 1.0], (len(low), 1)), None
    for attempt, start in enumerate(_starts(meter)):
        # The first step is the one with which Optuna's sampler runs this library.
        search = CMA(start, 1 / 6, cube, seed=meter.problem.seed + attempt, population_size=size)
        while not search.should_stop():
            units = [search.ask() for _ in range(search.population_size)]
            search.tell([(unit, meter(low + unit * (high - low))) for unit in units])
        size = 2 * search.population_size


def _nevergrad(meter: Meter, name: str) -> None:
    import nevergrad as ng

    low, high = meter.problem.bounds()
    np.random.seed(meter.problem.seed)  # Some of the optimizers it delegates to use the global generator.
    parametrization = ng.p.Array(shape=low.shape, lower=low, upper=high)
    parametrization.random_state = np.random.RandomState(meter.problem.seed)
    optimizer = ng.optimizers.registry[name](parametrization, budget=meter.left, num_workers=1)
    while meter.left > 0:
        candidate = optimizer.ask()
        optimizer.tell(candidate, meter(candidate.value))


def ngopt(meter: Meter) -> None:
    _nevergrad(meter, "NGOpt")


def ngiohtuned(meter: Meter) -> None:
    _nevergrad(meter, "NgIohTuned")


def pybads(meter: Meter) -> None:
    from pybads import BADS

    problem = meter.problem
    low, high = problem.bounds()
    # It asks for values in which the noise is about 1, and cannot model a deviation above 148.
    unit = problem.noise() if problem.noise else 1.0
    # The optimum may be anywhere, which PyBADS is told by plausible bounds equal to the hard ones.
    for attempt, start in enumerate(_starts(meter)):
        options = {
            "display": "off",
            # With noise, it keeps its last evaluations for an estimate of its answer.
            "max_fun_evals": meter.left if problem.noise else problem.budget,
            "random_seed": problem.seed + attempt,
            "uncertainty_handling": problem.noise is not None,
        }
        x0 = low + start * (high - low)
        result = BADS(
            lambda x: meter(np.ravel(x)) / unit, x0, low, high, low, high, options=options
        ).optimize()
        estimate, known = unit * result["fval"], meter.recommended
        # A restart that is too short to sample its answer again has no estimate to go by.
        if problem.noise and (not known or (np.size(result["yval_vec"]) > 2 and estimate < known.estimate)):
            meter.recommend(np.ravel(result["x"]), estimate, unit * result["fsd"])


def nomad(meter: Meter) -> None:
    import PyNomad

    low, high = meter.problem.bounds()

    def blackbox(point: Any) -> int:
        if meter.left <= 0:  # An exception cannot cross NOMAD's C++ frames.
            return 0
        value, constraints = meter.evaluate([point.get_coord(axis) for axis in range(point.size())])
        point.setBBO(" ".join(map(repr, [value, *constraints])).encode())
        return int(np.isfinite([value, *constraints]).all())

    # Constraints go under the progressive barrier, its default, which allows an infeasible start.
    count = len(meter.problem.constraints((low + high) / 2)) if meter.problem.constraints else 0
    outputs = "BB_OUTPUT_TYPE OBJ" + " PB" * count

    for attempt, start in enumerate(_starts(meter)):
        # NOMAD reaches a seed by drawing that many numbers, so it gets a small one.
        seed = (meter.problem.seed + attempt) % 10_000
        options = [outputs, f"MAX_BB_EVAL {meter.left}", "DISPLAY_DEGREE 0", f"SEED {seed}"]
        before = meter.used
        PyNomad.optimize(blackbox, list(low + start * (high - low)), list(low), list(high), options)
        if meter.used == before:
            raise RuntimeError("NOMAD returned without evaluating")


def dlib_search(meter: Meter) -> None:
    import dlib

    # Not find_min_global, which thins its own search when the objective is as quick as these are.
    low, high = meter.problem.bounds()
    search = dlib.global_function_search(dlib.function_spec(list(low), list(high)))
    search.set_seed(meter.problem.seed)
    while meter.left > 0:
        request = search.get_next_x()
        request.set(-meter(list(request.x)))
