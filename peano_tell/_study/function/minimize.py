"""The one-call interface."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from peano_tell._checks import flag
from peano_tell._optimizer import Evaluation, Optimizer
from peano_tell._search import GAP1, GAP2, MGA
from peano_tell._space import PointLike, SpaceLike
from peano_tell._study.driver.executors import open_pool
from peano_tell._study.driver.loop import Driver, Observer, StopRule
from peano_tell._study.driver.memory import MemoryBook
from peano_tell._study.driver.progress import show_progress
from peano_tell._study.function.constraints import read_bands
from peano_tell._study.function.results import CALLBACK_STOPPED, FINISHED, Callback, Results
from peano_tell._study.function.work import FunctionWork

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_EVALS_PER_PARAMETER = 100


def minimize(
    fun: Callable[..., Any],
    bounds: SpaceLike,
    args: Any = (),
    *,
    x0: PointLike | None = None,
    max_evals: int | None = None,
    method: str | MGA | GAP1 | GAP2 = "auto",
    seed: int | None = 0,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    history: Iterable[Evaluation] = (),
) -> "OptimizeResult":
    """Minimize `fun(x, *args)` within `bounds`.

    fun: gets an array, or a dict if `bounds` is one. It returns a number, NaN for a failure, or
        {"value": ..., "constraints": [...]}, where at most zero is feasible.
    bounds, method, seed: as for `Optimizer`.
    x0: a point to evaluate first.
    max_evals: the budget, earlier evaluations included. The default is 100 per parameter.
    constraints: SciPy's `NonlinearConstraint`, `LinearConstraint` or {"type": "ineq", ...}, or a list.
    callback: `callback(intermediate_result)` or `callback(xk)`, given the best so far after each
        evaluation. It ends the search by raising `StopIteration`.
    workers: how many evaluations run at once, in threads unless there is an `executor`.
    executor: any `concurrent.futures` executor. It is left open.
    progress: show a progress bar.
    history: earlier evaluations to start from, such as `result.optimizer.history`.

    Returns SciPy's `OptimizeResult` with x (as `fun` gets it), fun, nfev, nit, success, status, message,
    maxcv, params and optimizer. An exception or Ctrl-C passes through, and carries the result so far as
    its `partial_result`.
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {fun!r}. The order is minimize(fun, bounds).")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}.")
    named = isinstance(bounds, Mapping)
    work = FunctionWork(
        fun, args if isinstance(args, tuple) else (args,), read_bands(constraints, named), named
    )
    optimizer = Optimizer(bounds, method, seed=seed, max_evals=max_evals)
    optimizer.max_evals = max_evals or _EVALS_PER_PARAMETER * len(optimizer.space)
    for told in history:
        optimizer.add(told.params, told.value, told.constraints)
    space = optimizer._ledger.space
    try:
        first = None if x0 is None else space.point_of(x0)
    except (TypeError, ValueError) as error:
        raise type(error)(f"x0: {error}") from None

    with (
        open_pool(executor, workers, inline=True) as pool,
        MemoryBook(optimizer) as book,
        show_progress(book, "bar" if flag("progress", progress) else None) as display,
    ):
        if first is not None and not book.optimizer.done and not book.optimizer._ledger.is_taken(first):
            book.start_with(dict(zip(space.names, space.values_of(first), strict=True)))
        results = Results(book, named)
        observers: list[Observer] = [display.update]
        stop_rules: list[StopRule] = []
        if callback is not None:
            caller = Callback(callback, results)
            observers.append(caller.call)
            stop_rules.append(caller.stop_reason)
        try:
            ending = Driver(book, work, pool, observers, stop_rules, display.say).drive()
        except BaseException as error:
            results.attach_to(error)
            raise
        return results.final(FINISHED if ending.rule is None else CALLBACK_STOPPED, ending.message)
