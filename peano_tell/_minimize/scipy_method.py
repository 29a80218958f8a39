"""`minimize` as a custom method of `scipy.optimize.minimize`."""

import difflib
import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from peano_tell._checks import whole_number
from peano_tell._minimize.arguments import broadcast_bounds
from peano_tell._minimize.minimize import minimize
from peano_tell._space import Choice, Space

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_BUDGETS = ("max_evals", "maxfev", "maxfun", "maxiter")
_OPTIONS = {
    *(
        name
        for name, each in inspect.signature(minimize).parameters.items()
        if each.kind is each.KEYWORD_ONLY
    ),
    *_BUDGETS,
    "disp",
}
_NEEDS_A_BOX = "peano-tell searches a box, so every variable needs a finite lower and upper bound."
_CALLER = 4  # the stack level of the call of scipy.optimize.minimize, seen from a helper


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    **options: Any,
) -> "OptimizeResult":
    """Run `minimize` as the `method` of `scipy.optimize.minimize`.

    SciPy calls this function with the arguments that you gave it. The search is global within the bounds,
    uses no derivatives, and runs until its budget of evaluations is spent.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args)``. With ``jac=True`` it returns the value and the gradient.
    x0 : array_like
        The first point to evaluate. If it lies outside the bounds, it is moved to the nearest point within.
    args : tuple, optional
        Further arguments of `fun`. Anything but a tuple is passed as one argument.
    jac, hess, hessp : optional
        Derivatives are not used, and giving them causes a `RuntimeWarning`.
    bounds : sequence of (low, high) pairs or scipy.optimize.Bounds
        The bounds are required, and must be finite. A single pair applies to every variable.
    constraints : LinearConstraint, NonlinearConstraint, dict, or a list of them, optional
        The constraints, as for `minimize`.
    callback : callable, optional
        ``callback(intermediate_result)`` or ``callback(xk)``, which is given the best point so far after each
        evaluation. It ends the search by raising `StopIteration`.
    tol : float, optional
        The search has no tolerance, and giving one causes an `OptimizeWarning`.
    **options
        The entries of SciPy's `options`. They may be any keyword of `minimize`, such as `max_evals`, `seed`,
        `integrality`, `workers` or `study`. SciPy's `maxfev`, `maxfun` and `maxiter` also limit the number of
        evaluations, and the smallest limit holds. ``disp=True`` shows a progress bar and prints the outcome.
        Any other option causes an `OptimizeWarning`, as it does with SciPy's own methods.

    Returns
    -------
    scipy.optimize.OptimizeResult
        The result of `minimize`.

    Raises
    ------
    TypeError, ValueError
        If a bound is missing or infinite, an option looks like a misspelling of a known one, or another
        argument is not valid. Nothing has been evaluated then.
    BaseException
        An exception from `fun` or `callback`, and Ctrl-C, pass through with the result so far as their
        attribute `partial_result`.

    See Also
    --------
    minimize : The same search, which needs no starting point.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from scipy.optimize import minimize
    >>> def bowl(x):
    ...     return (x[0] - 1) ** 2 + (x[1] + 0.5) ** 2
    >>> bounds = [(-2, 2), (-2, 2)]
    >>> result = minimize(bowl, [0, 0], bounds=bounds, method=pt.scipy_method, options={"max_evals": 40})
    >>> result.x.round(2).tolist(), result.nfev
    ([1.0, -0.5], 40)
    """
    bounds, x0 = _box_and_start(bounds, x0)
    keywords = _keywords_of(options)
    _warn_of_unused({"jac": jac, "hess": hess, "hessp": hessp}, tol)
    result = minimize(
        _without_gradient(fun, jac),
        bounds,
        args if isinstance(args, tuple) else (args,),
        x0=x0,
        constraints=constraints,
        callback=callback,
        **keywords,
    )
    if options.get("disp"):
        print(f"{result.message}\nFunction value: {result.fun}\nFunction evaluations: {result['nfev']}")
    return result


def _box_and_start(bounds: Any, x0: Any) -> tuple[Any, list[Any]]:
    """SciPy's bounded methods clip `x0`, and `basinhopping` counts on that."""
    if bounds is None:
        raise ValueError(f"bounds is missing. {_NEEDS_A_BOX} Pass bounds=[(low, high), ...].")
    start = np.atleast_1d(x0).tolist()
    try:
        parameters = list(Space(broadcast_bounds(bounds, start)).parameters.values())
    except (TypeError, ValueError) as error:
        raise type(error)(f"{_NEEDS_A_BOX} In bounds, {error}") from None
    if len(parameters) == 1:
        parameters *= len(start)
    if len(parameters) != len(start):
        raise ValueError(
            f"x0 has {len(start)} values, but bounds has {len(parameters)} pairs. Make them agree."
        )
    return parameters, [
        value if isinstance(each, Choice) else min(max(value, each.low), each.high)
        for value, each in zip(start, parameters, strict=True)
    ]


def _keywords_of(options: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `minimize` that these options stand for."""
    from scipy.optimize import OptimizeWarning

    # A later SciPy may pass arguments that we do not know, which are None unless the user gave them.
    unknown = [name for name, value in options.items() if name not in _OPTIONS and value is not None]
    for name in unknown:
        # A warning would let a misspelt budget or study cost a whole run.
        if close := difflib.get_close_matches(name, _OPTIONS, 1, 0.8):
            raise TypeError(f"There is no option {name!r}. Did you mean {close[0]!r}?")
    if unknown:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, _CALLER)
    keywords = {name: options[name] for name in options.keys() & _OPTIONS - {*_BUDGETS, "disp"}}
    limits = [
        whole_number(name, options[name], 1) for name in _BUDGETS if options.get(name) not in (None, np.inf)
    ]
    return {"progress": bool(options.get("disp")), "max_evals": min(limits, default=None), **keywords}


def _warn_of_unused(derivatives: dict[str, Any], tol: float | None) -> None:
    from scipy.optimize import OptimizeWarning

    for name, given in derivatives.items():
        if given is not None and given is not False:
            kind = "gradient" if name == "jac" else "Hessian"
            warnings.warn(f"peano-tell does not use {kind} information ({name}).", RuntimeWarning, _CALLER)
    if tol is not None:
        warnings.warn(
            'peano-tell does not use tol. It runs until options={"max_evals": ...} is spent, or until a '
            "callback raises StopIteration.",
            OptimizeWarning,
            _CALLER,
        )


@dataclass(frozen=True)
class _ValueOnly:
    """Drops the gradient. It is no closure, so that it can go to other processes."""

    fun: Callable[..., Any]

    def __call__(self, x: Any, *args: Any) -> Any:
        return self.fun(x, *args)[0]


def _without_gradient(fun: Any, jac: Any) -> Any:
    # For jac=True, SciPy wraps the function in a cache of its last call. Threads would overwrite that, and
    # take the value at one point for that at another.
    if type(fun).__name__ == "MemoizeJac":
        return _ValueOnly(fun.fun)
    return _ValueOnly(fun) if jac is True else fun
