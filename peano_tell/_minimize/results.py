"""What `minimize` reports, to its callback and at the end."""

import contextlib
import inspect
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from peano_tell._engine import Engine
from peano_tell._history import Evaluation
from peano_tell._history.outcomes import Outcome
from peano_tell._history.records import margins_of
from peano_tell._minimize.work import argument_for
from peano_tell._optimizer import optimizer_around
from peano_tell._ranking import violation
from peano_tell._runner.loop import Storage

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


class Results:
    def __init__(self, storage: Storage, names: tuple[str, ...] | None) -> None:
        from scipy.optimize import OptimizeResult

        self._new: Any = OptimizeResult
        self._storage, self._names = storage, names

    def so_far(self) -> "OptimizeResult":
        engine = self._storage.engine
        leader, count = engine.ledger.leader, len(engine.ledger.history)
        result: OptimizeResult = self._new(
            x=None if leader is None else argument_for(leader, self._names),
            fun=math.nan if leader is None else leader.value,
            params=None if leader is None else leader.params,
            maxcv=0.0 if leader is None else _largest_violation(engine, leader),
            nfev=count,
            nit=count,
        )
        return result

    def final(self, status: int, message: str) -> "OptimizeResult":
        engine = self._storage.engine
        if status in (FINISHED, GAP_OPEN) and engine.best is None:
            all_failed = all(told.failed for told in engine.history)
            cause = "Every evaluation failed." if all_failed else "No feasible point was found."
            status, message = NOT_FEASIBLE, f"{cause} {message}"
        result = self.so_far()
        result.update(success=status == FINISHED, status=status, message=message)
        result.update(recommendation=engine.recommend(), optimizer=optimizer_around(engine))
        return result

    def with_bound(self, status: int, message: str, lipschitz: float) -> "OptimizeResult":
        engine = self._storage.engine
        bound = engine.lower_bound(lipschitz)
        gap = math.inf if engine.best is None else engine.best.value - bound
        if status == GAP_OPEN:
            message = f"The gap is still {gap:.6g}. {message}"
        result = self.final(status, message)
        result.update(lower_bound=bound, gap=gap)
        return result

    def attach_to(self, error: BaseException) -> None:
        """Let the evaluations so far leave with the exception."""
        result = self.final(INTERRUPTED, f"Stopped by {error!r}.")
        vars(error)["partial_result"] = result
        if hasattr(error, "add_note"):  # from Python 3.11
            error.add_note(
                f"peano-tell kept {result['nfev']} evaluations in this exception's partial_result. "
                f"The best is {result['fun']} at {result['params']}."
            )


class Callback:
    """SciPy's `callback(intermediate_result)` or `callback(xk)`, which stops by raising StopIteration."""

    def __init__(self, callback: Callable[..., Any], results: Results) -> None:
        self._callback, self._results = callback, results
        self._takes_result = self._stopped = False
        with contextlib.suppress(ValueError):  # some built-in functions have no signature
            self._takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}

    def call(self, evaluation: Evaluation, outcome: Outcome) -> None:
        if self._stopped:
            return
        result = self._results.so_far()
        try:
            if self._takes_result:
                self._callback(intermediate_result=result)
            else:
                self._callback(result["x"])
        except StopIteration:
            self._stopped = True

    def stop_reason(self) -> str | None:
        return "`callback` raised `StopIteration`." if self._stopped else None
