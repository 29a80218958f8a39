"""The one-call interface."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from peano_tell._bound.gap import GapCloser
from peano_tell._checks import flag
from peano_tell._engine import Engine
from peano_tell._files import StrPath
from peano_tell._history import Evaluation
from peano_tell._history.outcomes import Outcome
from peano_tell._history.records import margins_of
from peano_tell._minimize.arguments import (
    RandomSource,
    broadcast_bounds,
    point_of_x0,
    read_args,
    read_seed,
    read_workers,
    with_integrality,
)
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


def _add_history(engine: Engine, history: list[Evaluation]) -> None:
    for told in history:
        if not hasattr(told, "params"):
            raise TypeError("history must be a list of evaluations, such as result.optimizer.history.")
        if len(told.values) != len(engine.directions):
            raise ValueError(
                f"The evaluations in history have {len(told.values)} value(s) each, but this call has "
                f"{len(engine.directions)} objective(s). Pass the direction of the run that made them."
            )
        try:
            point = engine.space.point_of(told.params)
        except (TypeError, ValueError) as error:
            raise type(error)(f"Evaluation {told.id} in history does not fit the bounds: {error}") from None
        engine.add(point, Outcome(told.values, margins_of(told)))


def _warn_of_failure(told: Evaluation, outcome: Outcome) -> None:
    """A failure has a reason only if the function did not report it itself, so the caller does not know."""
    if outcome.reason:
        warnings.warn(f"An evaluation counts as failed. {outcome.reason}", stacklevel=1)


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
    seed: int | RandomSource | None = 0,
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
    direction: str | Sequence[str] = "minimize",
    integrality: ArrayLike | None = None,
    rng: int | RandomSource | None = None,
) -> "OptimizeResult":
    """Search for the global minimum of ``fun(x, *args)`` within `bounds`, with SciPy's conventions.

    The search uses no derivatives, and runs until its budget of evaluations is spent. With several
    objectives it searches for their Pareto front.

    Parameters
    ----------
    fun : callable
        The objective. It gets an array, or a dict of the active parameters if `bounds` is a dict. It returns
        a number, or a sequence with one number for each objective, or NaN if the evaluation failed. To
        report constraints too, it returns ``{"value": ..., "constraints": [...]}``, where a constraint is
        met if it is at most zero.
    bounds : sequence, dict or scipy.optimize.Bounds
        A finite ``(low, high)`` pair, a `Float`, an `Int` or a `Choice` for each parameter. A dict also gives
        the parameters names. A `Bounds` of two scalars applies to every element of `x0`.
    args : tuple or list, optional
        Further arguments of `fun`. A list is unpacked like a tuple if `fun` needs its items as separate
        arguments. Otherwise it is passed as one argument, as is anything else, with a warning if `fun`
        could take it in either way.
    x0 : sequence or dict, optional
        A point within the bounds to evaluate first. If a parameter constraint forbids it, an allowed point
        near it is evaluated instead.
    max_evals : int, optional
        The budget of evaluations, including those in `history` or `study`. The default is the study's own
        budget if it has one, and otherwise 100 for each parameter.
    method : str, MGA, GAP1 or GAP2, default "auto"
        The search method, as for `Optimizer`. Only the default handles several objectives.
    seed : int, numpy.random.Generator, numpy.random.RandomState or None, default 0
        The same seed gives the same points. If it is a generator, a seed is drawn from it, and None takes a
        new seed from the operating system. In both cases an existing study keeps the seed that it has.
    constraints : LinearConstraint, NonlinearConstraint, Bounds, dict, or a list of them, optional
        SciPy's constraints. Linear constraints, equalities and those with ``keep_feasible=True`` become
        parameter constraints: `fun` is never called where they are broken, and they must be cheap to compute.
        A nonlinear equality holds within 1e-8, times the size of its right side if that is above 1. Any other
        constraint is computed once for each evaluation, and some of the evaluated points will break it.
    callback : callable, optional
        It is called after each evaluation. If its only argument is named `intermediate_result`, it gets an
        `OptimizeResult` with the `x`, `fun`, `params`, `maxcv` and `nfev` so far, and otherwise it gets only
        `x`. It ends the search by raising `StopIteration`; what it returns is ignored.
    workers : int, optional
        How many evaluations run at once. They run in threads unless there is an `executor`. The default is
        one, or the executor's size. With -1 it is the number of processors, or the executor's size.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where the evaluations run, such as a `ProcessPoolExecutor`. It is left open.
    progress : bool, default False
        Whether to show a progress bar on standard error.
    history : iterable of Evaluation, optional
        Earlier evaluations of `fun`, such as ``result.optimizer.history``. They are not repeated, and this
        call's constraints decide whether they are feasible.
    study : str or path, optional
        A study file that stores each evaluation as it finishes. If the file exists, the search resumes from
        it, and the bounds, `direction`, `method` and `seed` must be those that it was created with.
    lipschitz, max_gap : float, optional
        Give both to stop as soon as the best value is proven to be within `max_gap` of the optimum, given
        that `lipschitz` is a Lipschitz constant of `fun`. This needs a single objective. The proof covers the
        whole box, so points that break a linear inequality are evaluated too, unless it has `keep_feasible`.
    parameter_constraints : sequence of str or callable, optional
        Constraints that are known without an evaluation, such as ``"a + b <= 1"``, as for `Optimizer`. If
        this is left out, an existing study keeps those that it has.
    noisy : bool, optional
        Whether the search may evaluate a point again to average out noise, as for `Optimizer`. The default is
        False, or the setting of an existing study.
    direction : {"minimize", "maximize"} or a list of them, default "minimize"
        Whether lower or higher values are better. A list declares several objectives, in the order in which
        `fun` returns them. The result has the values as `fun` returned them, never negated.
    integrality : bool or sequence of bool, optional
        Which parameters are integers, as in `scipy.optimize.differential_evolution`. Their bounds are rounded
        inward, and their values in `x0` are rounded to the nearest integer within those bounds.
    rng : int, numpy.random.Generator or numpy.random.RandomState, optional
        SciPy's newer name for `seed`. Give only one of the two.

    Returns
    -------
    scipy.optimize.OptimizeResult
        The result has these attributes.

        - `x`, `fun` and `params` are the best feasible point in the form that `fun` gets, its value, and the
          same point as a dict. If no point is feasible, they describe the one that comes nearest.
        - With several objectives, `pareto_front` lists the feasible evaluations that no other dominates, from
          the best in the first objective to the worst. `x`, `fun` and `params` then have a row or an item for
          each of them, and are empty if no point is feasible.
        - `maxcv` is the largest violation of a constraint at `x`.
        - `nfev` and `nit` are both the number of evaluations, including earlier ones.
        - `status` is 0 if the search finished, 1 if it found no feasible point, 2 after an exception, 3 if
          the budget ended before `max_gap` was reached, and 99 if the callback stopped it. `success` is
          whether it is 0, and `message` gives the reason in words.
        - `recommendation` is that of `Optimizer.recommend`, which is more reliable than `x` if the values are
          noisy. It is None with several objectives.
        - `optimizer` is an `Optimizer` that holds all the evaluations in its `history`.
        - With `max_gap`, `lower_bound` is the proven bound on the optimum (an upper bound when maximizing),
          and `gap` is its distance from the best value.

    Raises
    ------
    TypeError, ValueError
        If an argument is not valid, no point meets the parameter constraints, or `study` belongs to another
        problem; nothing has been evaluated then. Also if `fun` returns anything but one value for each
        objective.
    OSError
        If the study file cannot be read or written.
    BaseException
        An exception from `fun` or `callback`, and Ctrl-C, pass through. Every exception that ends a running
        search has the result so far as its attribute `partial_result`.

    See Also
    --------
    scipy_method : The same search through `scipy.optimize.minimize`.
    Optimizer : The same search, with the loop in your own hands.

    Examples
    --------
    >>> import peano_tell as pt
    >>> def bowl(x):
    ...     return (x[0] - 1) ** 2 + (x[1] + 0.5) ** 2
    >>> result = pt.minimize(bowl, [(-2, 2), (-2, 2)], max_evals=40)
    >>> result.x.round(2).tolist(), result.nfev
    ([1.0, -0.5], 40)

    With a dict as `bounds`, the function gets a dict.

    >>> space = {"layers": pt.Int(1, 4), "kind": pt.Choice(["dense", "sparse"])}
    >>> pt.minimize(lambda p: abs(p["layers"] - 3) + (p["kind"] == "dense"), space).x
    {'layers': 3, 'kind': 'sparse'}

    With several objectives, the result has a row for each point of the Pareto front.

    >>> def cost_and_quality(x):
    ...     return x[0], -((x[0] - 3) ** 2)
    >>> result = pt.minimize(cost_and_quality, [pt.Int(1, 5)], direction=["minimize", "maximize"])
    >>> result.x.tolist()
    [[1.0], [2.0], [3.0]]
    >>> result.fun[0].tolist()
    [1.0, -4.0]
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {fun!r}. The order is minimize(fun, bounds).")
    caller = None if callback is None else Callback(callback)
    named, declared = isinstance(bounds, Mapping), Space(broadcast_bounds(bounds, x0))
    plain = with_integrality(declared, integrality)
    # A lower bound speaks of the whole box, so closing its gap needs evaluations beyond a linear constraint.
    scipys = read_constraints(constraints, len(plain.names), named, whole_box=max_gap is not None)
    own = [each.source for each in Space(plain.parameters, parameter_constraints).constraints]
    space = Space(plain.parameters, [*own, *as_parameter_constraints(scipys, plain, named)])
    seed, seed_is_chosen = read_seed(seed, rng)
    engine = Engine.create(space, method, direction, seed, max_evals, False if noisy is None else noisy)
    engine.max_evals = max_evals or _EVALS_PER_PARAMETER * len(space.names)
    names = None if named else space.names
    work = FunctionWork(fun, read_args(fun, args), scipys, names, len(engine.directions))
    history = list(history)
    if study is not None and history:
        raise ValueError("Give history or study, not both. A study takes earlier evaluations through add.")
    closer = GapCloser.if_asked(engine.ledger, lipschitz, max_gap)
    _add_history(engine, history)
    first, progress = point_of_x0(x0, declared, space), flag("progress", progress)
    workers, results = read_workers(workers, executor is not None), Results(names)

    running = None
    try:
        with ExitStack() as stack:
            pool, replica = stack.enter_context(open_pool(executor, workers, inline=True)), None
            if study is not None:
                settings = {"noisy": noisy, "parameter_constraints": parameter_constraints}
                unset = {name for name, each in settings.items() if each is None}
                replica = open_study(study, engine, unset if seed_is_chosen else unset | {"seed"})
                replica.max_evals = max_evals or replica.max_evals or engine.max_evals
            opened = MemoryStorage(engine, closer) if replica is None else StudyStorage(replica, closer)
            stack.enter_context(opened)
            storage = Resumed(opened, replica, work)
            display = stack.enter_context(show_progress(storage, "bar" if progress else None))
            if first is not None:
                _start_at(opened, first)
            observers: list[Observer] = [display.update if progress else _warn_of_failure]
            stop_rules: list[StopRule] = []
            if closer is not None:
                stop_rules.append(lambda: closer.stop_reason(storage.engine.ledger))
            if caller is not None:
                observers.append(lambda told, outcome: caller.call(results.so_far(storage.engine)))
                stop_rules.append(caller.stop_reason)
            running = storage
            message, rule = Driver(storage, storage.work, pool, observers, stop_rules, display.say).drive()
            if lipschitz is None:
                return results.final(storage.engine, FINISHED if rule is None else CALLBACK_STOPPED, message)
            status = {None: GAP_OPEN, stop_rules[0]: FINISHED}.get(rule, CALLBACK_STOPPED)
            return results.with_bound(storage.engine, status, message, lipschitz)
    except BaseException as error:
        if running is not None:
            results.attach_to(error, *running.salvage())
        raise
