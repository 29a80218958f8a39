"""What `minimize` reports, to its callback and at the end."""

import contextlib
import inspect
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from peano_tell._engine import Engine
from peano_tell._history import Evaluation
from peano_tell._history.records import margins_of
from peano_tell._minimize.arguments import takes
from peano_tell._minimize.work import argument_for
from peano_tell._optimizer import optimizer_around
from peano_tell._ranking import violation

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

FINISHED, NOT_FEASIBLE, INTERRUPTED, GAP_OPEN, CALLBACK_STOPPED = 0, 1, 2, 3, 99  # the last is SciPy's own


def _largest_violation(engine: Engine, told: Evaluation) -> float:
    """SciPy's `maxcv`. A function that only says no counts as 1."""
    residuals = [
        each for constraint in engine.space.constraints for each in constraint.residuals(told.params)
    ]
    excesses = [*margins_of(told), *(abs(r.value) if r.is_equality else r.value for r in residuals)]
    return max(violation([excess]) for excess in (0.0, *excesses))


def _best_point(engine: Engine, names: tuple[str, ...] | None) -> dict[str, Any]:
    leader = engine.ledger.leader
    if leader is None:
        return {"x": None, "fun": math.nan, "params": None, "maxcv": 0.0}
    return {
        "x": argument_for(leader, names),
        "fun": leader.value,
        "params": leader.params,
        "maxcv": _largest_violation(engine, leader),
    }


def _front(engine: Engine, names: tuple[str, ...] | None) -> dict[str, Any]:
    """A row for each point of the front. While that is empty, `maxcv` shows how near the search came."""
    front, leader = engine.pareto_front, engine.ledger.leader
    points = [argument_for(told, names) for told in front]
    measured = front or ([] if leader is None else [leader])
    return {
        "x": np.reshape(points, (len(front), len(names))) if names and engine.space.numeric else points,
        "fun": np.reshape([told.values for told in front], (len(front), len(engine.directions))),
        "params": [told.params for told in front],
        "maxcv": max((_largest_violation(engine, told) for told in measured), default=0.0),
        "pareto_front": front,
    }


class Results:
    def __init__(self, names: tuple[str, ...] | None) -> None:
        from scipy.optimize import OptimizeResult

        self._new: Any = OptimizeResult
        self._names = names

    def so_far(self, engine: Engine) -> "OptimizeResult":
        found = _best_point if len(engine.directions) == 1 else _front
        count = len(engine.ledger.history)
        result: OptimizeResult = self._new(**found(engine, self._names), nfev=count, nit=count)
        return result

    def final(self, engine: Engine, status: int, message: str) -> "OptimizeResult":
        leader = engine.ledger.leader
        if status in (FINISHED, GAP_OPEN) and (leader is None or not leader.feasible):
            all_failed = all(told.failed for told in engine.history)
            cause = "Every evaluation failed." if all_failed else "No feasible point was found."
            status, message = NOT_FEASIBLE, f"{cause} {message}"
        result = self.so_far(engine)
        result.update(success=status == FINISHED, status=status, message=message)
        recommendation = engine.recommend() if len(engine.directions) == 1 else None
        result.update(recommendation=recommendation, optimizer=optimizer_around(engine))
        return result

    def with_bound(self, engine: Engine, status: int, message: str, lipschitz: float) -> "OptimizeResult":
        bound = engine.lower_bound(lipschitz)
        gap = math.inf if engine.best is None else engine.ledger.sign * (engine.best.value - bound)
        if status == GAP_OPEN:
            message = f"The gap is still {gap:.6g}. {message}"
        result = self.final(engine, status, message)
        result.update(lower_bound=bound, gap=gap)
        return result

    def attach_to(self, error: BaseException, engine: Engine, unstored: int) -> None:
        """Let the evaluations so far leave with the exception. The study file lacks `unstored` of them."""
        result = self.final(engine, INTERRUPTED, f"Stopped by {error!r}.")
        vars(error)["partial_result"] = result
        note = f"peano-tell kept {result['nfev']} evaluations in this exception's partial_result."
        if "pareto_front" in result:
            note += f" The Pareto front has {len(result['pareto_front'])} of them."
        elif result["nfev"]:
            note += f" The best is {result['fun']} at {result['params']}."
        if unstored:
            note += (
                f" The study file lacks {unstored} of the evaluations in partial_result.optimizer.history."
            )
        if hasattr(error, "add_note"):  # from Python 3.11
            error.add_note(note)


class Callback:
    """SciPy's `callback(intermediate_result)` or `callback(xk)`, which stops by raising StopIteration."""

    def __init__(self, callback: Callable[..., Any]) -> None:
        if not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}.")
        self._callback = callback
        self._takes_result = self._stopped = False
        with contextlib.suppress(ValueError):  # some built-in functions have no signature
            self._takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
        if not self._takes_result and not takes(callback, 1):
            raise TypeError(
                "callback must take one argument. Write callback(intermediate_result) to get the result so "
                "far, or callback(xk) to get the best point."
            )

    def call(self, result: "OptimizeResult") -> None:
        if self._stopped:
            return
        try:
            if self._takes_result:
                self._callback(intermediate_result=result)
            else:
                self._callback(result["x"])
        except StopIteration:
            self._stopped = True

    def stop_reason(self) -> str | None:
        return "`callback` raised `StopIteration`." if self._stopped else None
