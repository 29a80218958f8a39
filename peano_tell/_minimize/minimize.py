"""The one-call interface."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from peano_tell._bound.gap import GapCloser
from peano_tell._checks import flag
from peano_tell._engine import Engine
from peano_tell._files import StrPath
from peano_tell._history import Evaluation
from peano_tell._history.outcomes import Outcome
from peano_tell._minimize.constraints import read_bands
from peano_tell._minimize.results import CALLBACK_STOPPED, FINISHED, GAP_OPEN, Callback, Results
from peano_tell._minimize.work import FunctionWork
from peano_tell._problems.problem import Problem
from peano_tell._runner.executors import open_pool
from peano_tell._runner.loop import Driver, Observer, StopRule
from peano_tell._runner.progress import show_progress
from peano_tell._runner.storages import MemoryStorage, StudyStorage
from peano_tell._search import GAP1, GAP2, MGA
from peano_tell._space import PointLike, Space, SpaceLike
from peano_tell._storage.replica import Replica
from peano_tell._study import create_file

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_EVALS_PER_PARAMETER = 100


def _open_storage(
    engine: Engine, study: StrPath | None, max_evals: int | None, closer: GapCloser | None
) -> MemoryStorage | StudyStorage:
    if study is None:
        return MemoryStorage(engine, closer)
    problem = replace(Problem.of(engine), max_evals=None)  # the budget is this call's, not the file's
    if not os.path.exists(study):
        try:
            create_file(study, problem)
        except FileExistsError:
            if not os.path.exists(study):  # if it does, another process was quicker
                raise
    replica = Replica(study)
    ours, theirs = problem.as_json(), replica.problem.as_json()
    for key in ("space", "direction", "method", "seed"):
        if ours[key] != theirs[key]:
            raise ValueError(f"{study} has another {key}: {theirs[key]}. Use the same, or another file.")
    replica.max_evals = max_evals or replica.max_evals or engine.max_evals
    return StudyStorage(replica, closer)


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
    study: StrPath | None = None,
    lipschitz: float | None = None,
    max_gap: float | None = None,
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
    study: a study file that keeps each evaluation as it finishes. The same call resumes from it.
    lipschitz, max_gap: work to bring `Optimizer.lower_bound` within `max_gap` of the best value, and stop
        then. The result also has lower_bound and gap, and is no success if the budget ends first.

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
    engine = Engine.create(Space(bounds), method, "minimize", seed, max_evals)
    engine.max_evals = max_evals or _EVALS_PER_PARAMETER * len(engine.space.names)
    if study is not None and (history := list(history)):
        raise ValueError("Give history or study, not both. A study takes earlier evaluations through add.")
    closer = GapCloser.if_asked(engine.ledger, lipschitz, max_gap)
    for told in history:
        engine.add(engine.space.point_of(told.params), Outcome(told.value, told.constraints))
    space = engine.ledger.space
    try:
        first = None if x0 is None else space.point_of(x0)
    except (TypeError, ValueError) as error:
        raise type(error)(f"x0: {error}") from None

    with (
        open_pool(executor, workers, inline=True) as pool,
        _open_storage(engine, study, max_evals, closer) as storage,
        show_progress(storage, "bar" if flag("progress", progress) else None) as display,
    ):
        if first is not None and not storage.engine.done and not storage.engine.ledger.is_taken(first):
            storage.start_with(dict(zip(space.names, space.values_of(first), strict=True)))
        results = Results(storage, named)
        observers: list[Observer] = [display.update]
        stop_rules: list[StopRule] = []
        if closer is not None:
            stop_rules.append(lambda: closer.stop_reason(storage.engine.ledger))
        if callback is not None:
            caller = Callback(callback, results)
            observers.append(caller.call)
            stop_rules.append(caller.stop_reason)
        try:
            ending = Driver(storage, work, pool, observers, stop_rules, display.say).drive()
            if lipschitz is None:
                return results.final(FINISHED if ending.rule is None else CALLBACK_STOPPED, ending.message)
            status = {None: GAP_OPEN, stop_rules[0]: FINISHED}.get(ending.rule, CALLBACK_STOPPED)
            return results.with_bound(status, ending.message, lipschitz)
        except BaseException as error:
            results.attach_to(error)
            raise
