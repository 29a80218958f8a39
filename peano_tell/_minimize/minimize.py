"""The one-call interface."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from peano_tell._bound.gap import GapCloser
from peano_tell._checks import flag
from peano_tell._engine import Engine
from peano_tell._files import StrPath
from peano_tell._history import Evaluation
from peano_tell._history.outcomes import Outcome
from peano_tell._history.records import margins_of
from peano_tell._minimize.constraints import as_parameter_constraints, read_constraints
from peano_tell._minimize.results import CALLBACK_STOPPED, FINISHED, GAP_OPEN, Callback, Results
from peano_tell._minimize.resume import Resumed, open_study
from peano_tell._minimize.work import FunctionWork
from peano_tell._runner.executors import open_pool
from peano_tell._runner.loop import Driver, Observer, StopRule
from peano_tell._runner.progress import show_progress
from peano_tell._runner.storages import MemoryStorage, StudyStorage
from peano_tell._search import GAP1, GAP2, MGA
from peano_tell._space import ConstraintsLike, Point, PointLike, Space, SpaceLike

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_EVALS_PER_PARAMETER = 100


def _point_of_x0(space: Space, x0: PointLike | None) -> Point | None:
    try:
        return None if x0 is None else space.point_of(x0)
    except (TypeError, ValueError) as error:
        raise type(error)(f"x0: {error}") from None


def _start_at(storage: MemoryStorage | StudyStorage, point: Point) -> None:
    """A new run starts near a point that is forbidden."""
    engine = storage.engine
    space, ledger = engine.space, engine.ledger
    if not space.allows(point) and not ledger.points:
        point = space.point_at(ledger.region().repair(np.array(space.unit_of(point))).tolist())
    if space.allows(point) and not engine.done and not ledger.is_taken(point):
        storage.start_with(space.params_of(point))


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
    parameter_constraints: ConstraintsLike = None,
    noisy: bool | None = None,
) -> "OptimizeResult":
    """Minimize ``fun(x, *args)`` within `bounds`, under SciPy's conventions.

    Parameters
    ----------
    fun : callable
        It gets an array, or a dict of the active parameters if `bounds` is a dict. It returns a number, NaN
        for a failure, or ``{"value": ..., "constraints": [...]}``, where at most zero is feasible.
    bounds : dict, sequence or scipy.optimize.Bounds
        The space, as for `Optimizer`.
    args : tuple, optional
        Further arguments of `fun`.
    x0 : dict or sequence, optional
        A point to evaluate first. If a parameter constraint forbids it, an allowed point near it is.
    max_evals : int, optional
        The budget, earlier evaluations included. The default is 100 per parameter.
    method, seed
        As for `Optimizer`. With ``seed=None``, a study goes on with the seed that it has.
    constraints : NonlinearConstraint, LinearConstraint, dict, or a list of them, optional
        Linear constraints, equalities and those with ``keep_feasible=True`` are parameter constraints: `fun`
        is never called where they are broken, and they are computed very often. A nonlinear equality holds
        within 1e-8, times its right side if that is above 1. The others are computed once an evaluation.
    callback : callable, optional
        ``callback(intermediate_result)`` or ``callback(xk)``, given the best so far after each evaluation.
        It ends the search by raising `StopIteration`.
    workers : int, optional
        How many evaluations run at once, in threads unless there is an `executor`.
    executor : concurrent.futures.Executor, optional
        Where the evaluations run. It is left open.
    progress : bool, default False
        Whether to show a progress bar.
    history : iterable of Evaluation, optional
        Earlier evaluations of `fun`, such as ``result.optimizer.history``. They are judged by this
        call's constraints.
    study : str or path, optional
        A study file that keeps each evaluation as it finishes. A later call resumes from it.
    lipschitz, max_gap : float, optional
        Work to bring `Optimizer.lower_bound` within `max_gap` of the best value, and stop then. The result
        also has `lower_bound` and `gap`, and is no success if the budget ends first. The bound covers
        the whole box, so a linear inequality is then broken on the way, unless it has `keep_feasible`.
    parameter_constraints : sequence of str or callable, optional
        As for `Optimizer`. A study keeps the text that it has unless this is given.
    noisy : bool, optional
        As for `Optimizer`. The default is False, or what the study has.

    Returns
    -------
    scipy.optimize.OptimizeResult
        `x` (as `fun` gets it), `params` and `fun` are those of the lowest feasible value seen, and `maxcv` is
        the largest violation there. `recommendation` is that of `Optimizer.recommend`. It also has `nfev`,
        `nit`, `success`, `status`, `message` and `optimizer`.

    Raises
    ------
    TypeError, ValueError
        If an argument is not valid, or no point meets the parameter constraints.
    BaseException
        What `fun` raises, and Ctrl-C, pass through with the result so far as their `partial_result`.
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {fun!r}. The order is minimize(fun, bounds).")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}.")
    named = isinstance(bounds, Mapping)
    # A lower bound speaks of the whole box, so closing its gap needs evaluations beyond a linear constraint.
    scipys, plain = read_constraints(constraints, named, whole_box=max_gap is not None), Space(bounds)
    own = [each.source for each in Space(plain.parameters, parameter_constraints).constraints]
    space = Space(plain.parameters, [*own, *as_parameter_constraints(scipys, plain, named)])
    work = FunctionWork(
        fun, args if isinstance(args, tuple) else (args,), scipys, None if named else space.names
    )
    engine = Engine.create(space, method, "minimize", seed, max_evals, False if noisy is None else noisy)
    engine.max_evals = max_evals or _EVALS_PER_PARAMETER * len(space.names)
    if study is not None and (history := list(history)):
        raise ValueError("Give history or study, not both. A study takes earlier evaluations through add.")
    closer = GapCloser.if_asked(engine.ledger, lipschitz, max_gap)
    for told in history:
        engine.add(space.point_of(told.params), Outcome(told.values, margins_of(told)))
    first, progress = _point_of_x0(space, x0), flag("progress", progress)

    with ExitStack() as stack:
        pool, replica = stack.enter_context(open_pool(executor, workers, inline=True)), None
        if study is not None:
            settings = {"seed": seed, "noisy": noisy, "parameter_constraints": parameter_constraints}
            replica = open_study(
                study, engine, unset={name for name, each in settings.items() if each is None}
            )
            replica.max_evals = max_evals or replica.max_evals or engine.max_evals
        opened = MemoryStorage(engine, closer) if replica is None else StudyStorage(replica, closer)
        stack.enter_context(opened)
        storage = Resumed(opened, replica, work)
        display = stack.enter_context(show_progress(storage, "bar" if progress else None))
        if first is not None:
            _start_at(opened, first)
        results = Results(storage, work.names)
        observers: list[Observer] = [display.update]
        stop_rules: list[StopRule] = []
        if closer is not None:
            stop_rules.append(lambda: closer.stop_reason(storage.engine.ledger))
        if callback is not None:
            caller = Callback(callback, results)
            observers.append(caller.call)
            stop_rules.append(caller.stop_reason)
        try:
            ending = Driver(storage, storage.work, pool, observers, stop_rules, display.say).drive()
            if lipschitz is None:
                return results.final(FINISHED if ending.rule is None else CALLBACK_STOPPED, ending.message)
            status = {None: GAP_OPEN, stop_rules[0]: FINISHED}.get(ending.rule, CALLBACK_STOPPED)
            return results.with_bound(status, ending.message, lipschitz)
        except BaseException as error:
            results.attach_to(error)
            raise
