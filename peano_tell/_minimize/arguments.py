"""Reads the arguments that `minimize` takes in the forms of SciPy's global solvers."""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from peano_tell._checks import flag
from peano_tell._space import Choice, Float, Int, Point, PointLike, Space, SpaceLike
from peano_tell._space.parameters import Parameter

RandomSource = np.random.Generator | np.random.RandomState | np.random.BitGenerator | np.random.SeedSequence


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether the function's own signature admits so many positional arguments, or it has none to tell."""
    return _binds(function, count, follow_wrapped=False)


def _binds(function: Callable[..., Any], count: int, follow_wrapped: bool) -> bool:
    try:
        signature = inspect.signature(function, follow_wrapped=follow_wrapped)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*[None] * count)
    except TypeError:
        return False
    return True


def read_args(fun: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """SciPy's `minimize` passes a list as one argument, and its global solvers unpack it.

    The first is our released meaning, so a list is unpacked only for a function that cannot take it whole.
    """
    if isinstance(args, tuple):
        return args
    if isinstance(args, list):
        whole, unpacked = (
            takes(fun, 1 + count) and _binds(fun, 1 + count, follow_wrapped=True) for count in (1, len(args))
        )
        if unpacked and not whole:
            return tuple(args)
        if unpacked:
            warnings.warn(
                "args is a list, and fun gets it as one argument, although fun could also take its items. "
                "Write args=tuple(items) to pass the items, or args=(items,) to pass the list.",
                stacklevel=3,
            )
    return (args,)


def read_seed(seed: Any, rng: Any) -> tuple[Any, bool]:
    """The seed, and whether the caller chose that very number."""
    if rng is not None:
        if seed not in (0, None):
            raise TypeError("Give seed or rng, not both. They are two names for the same argument.")
        seed = rng
    if isinstance(seed, np.random.RandomState):
        return int.from_bytes(seed.bytes(4), "big"), False
    if isinstance(seed, RandomSource):
        return int.from_bytes(np.random.default_rng(seed).bytes(4), "big"), False
    return seed, seed is not None


def read_workers(workers: Any, has_executor: bool) -> Any:
    """-1 stands for all the processors that this process may use, or for all of an executor's workers."""
    if callable(workers):
        raise TypeError(
            "workers must be a number, not a map function. To use processes, pass "
            "executor=concurrent.futures.ProcessPoolExecutor()."
        )
    if not isinstance(workers, Real) or workers != -1:
        return workers
    if has_executor:
        return None
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def broadcast_bounds(bounds: Any, x0: Any) -> SpaceLike:
    """A `Bounds` of two scalars applies to each element of `x0`."""
    is_scalar = hasattr(bounds, "lb") and np.size(bounds.lb) == np.size(bounds.ub) == 1
    if not is_scalar or x0 is None:
        return bounds  # type: ignore[no-any-return]
    count = len(x0) if isinstance(x0, Mapping | list | tuple) else np.size(x0)
    return [(np.ravel(bounds.lb).item(), np.ravel(bounds.ub).item())] * max(count, 1)


def with_integrality(space: Space, integrality: Any) -> Space:
    """The space in which the marked parameters are integers, with their bounds rounded inward."""
    if integrality is None:
        return space
    marks, count = np.ravel(integrality).tolist(), len(space.names)
    if len(marks) not in (1, count):
        raise ValueError(f"integrality has {len(marks)} entries for {count} parameters. Give one for each.")
    return Space(
        {
            name: _as_integer(name, parameter) if flag("Each entry of integrality", mark) else parameter
            for (name, parameter), mark in zip(space.parameters.items(), marks * count, strict=False)
        }
    )


def _as_integer(name: str, parameter: Parameter) -> Int:
    if isinstance(parameter, Int):
        return parameter
    if isinstance(parameter, Choice) or parameter.step is not None:
        raise ValueError(
            f"integrality marks {name}, which has options or a step. Declare it as an Int instead."
        )
    low, high = math.ceil(parameter.low), math.floor(parameter.high)
    if low > high:
        raise ValueError(
            f"integrality marks {name}, but no integer lies between its bounds {parameter.low} and "
            f"{parameter.high}. Widen them."
        )
    return Int(low, high, log=parameter.log, when=parameter.when)


def point_of_x0(x0: PointLike | None, declared: Space, space: Space) -> Point | None:
    """`declared` is the space before `integrality`, whose parameters are rounded to their nearest value."""
    if x0 is None:
        return None
    try:
        params = declared.params_of(declared.point_of(x0))
        for name, value in params.items():
            if isinstance(declared.parameters[name], Float) and isinstance(
                now := space.parameters[name], Int
            ):
                params[name] = min(max(round(value), now.low), now.high)
        return space.point_of(params)
    except (TypeError, ValueError) as error:
        raise type(error)(f"x0: {error}") from None
