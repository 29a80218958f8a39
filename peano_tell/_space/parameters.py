"""The kinds of parameter that a user declares."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass, field, fields
from itertools import islice
from typing import Any

import numpy as np

from peano_tell._checks import finite_number, flag, whole_number
from peano_tell._pickling import pickled_by_name

_MAX_CHOICES = 10_000
_MAX_INTEGER = 2**63

Condition = Mapping[str, Iterable[Any]]


def _read_clause(clause: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(clause, Mapping) or not clause or not all(isinstance(name, str) for name in clause):
        raise TypeError(
            f"when must name parameters and their values, as {{'model': ['svm']}}, not {clause!r}."
        )
    read = {}
    for name, values in clause.items():
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            values = [values]
        read[name] = tuple(map(_plain, islice(values, _MAX_CHOICES + 1)))
        if not 0 < len(read[name]) <= _MAX_CHOICES:
            raise ValueError(f"when must list 1 to {_MAX_CHOICES:,} values of {name}, at which it holds.")
    return read


def _plain(option: Any) -> Any:
    return option.item() if isinstance(option, np.generic) else option


class _Conditional:
    """What the kinds of parameter share."""

    def _set_when(self, when: Any) -> None:
        if isinstance(when, list | tuple) and when:
            when = tuple(map(_read_clause, when))
        elif when is not None and when != {}:
            when = _read_clause(when)
        object.__setattr__(self, "when", when or None)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={item!r}" for name, item in arguments_of(self).items())
        return f"{type(self).__name__}({shown})"


def arguments_of(parameter: Any) -> dict[str, Any]:
    """Those that make the parameter again, without `when` if it has no condition."""
    arguments = {each.name: getattr(parameter, each.name) for each in fields(parameter)}
    return {name: item for name, item in arguments.items() if name != "when" or item}


def _check_range(low: float, high: float, log: bool) -> None:
    if low > high:
        raise ValueError(f"The bounds are reversed: low = {low} is above high = {high}. Swap them.")
    if log and low <= 0:
        raise ValueError(f"A log scale needs bounds above zero, but low = {low}. Raise it, or drop log.")


@pickled_by_name
@dataclass(frozen=True, repr=False)
class Float(_Conditional):
    """A real parameter from `low` to `high`, both included.

    Parameters
    ----------
    low, high : float
        The bounds, which must be finite. Equal bounds fix the parameter at that value.
    log : bool, default False
        Whether to search on a logarithmic scale, so that each factor of ten gets the same attention.
        `low` must then be above zero.
    step : float, optional
        Allows only the values `low`, ``low + step`` and so on up to `high`. It cannot be used with `log`.
    when : dict or list of dict, optional
        Makes the parameter conditional. With ``{"model": ["svm"]}``, it is active only if the parameter
        "model" is active and has one of the listed values. If a dict has several entries, all must hold. If
        you give a list of dicts, at least one must hold. A trial has no value for an inactive parameter.

    Raises
    ------
    TypeError, ValueError
        If a bound is not a finite number, the bounds are reversed, or another argument breaks its rule.

    Examples
    --------
    >>> import peano_tell as pt
    >>> space = {"rate": pt.Float(1e-4, 1, log=True), "dropout": pt.Float(0, 0.4, step=0.1)}
    >>> params = pt.Optimizer(space).ask().params  # the first trial is the centre
    >>> round(params["rate"], 6), params["dropout"]
    (0.01, 0.2)
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: Condition | Sequence[Condition] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        self._set_when(self.when)
        object.__setattr__(self, "low", finite_number("The bound low", self.low))
        object.__setattr__(self, "high", finite_number("The bound high", self.high))
        object.__setattr__(self, "log", flag("log", self.log))
        _check_range(self.low, self.high, self.log)
        if math.isinf(self.high - self.low):
            raise ValueError(f"The range from {self.low} to {self.high} overflows a float. Narrow it.")
        if self.step is None:
            return
        step = finite_number("step", self.step)
        object.__setattr__(self, "step", step)
        if self.log:
            raise ValueError("A Float cannot have both a step and a log scale. Drop one of them.")
        if step <= 0:
            raise ValueError(f"step must be above zero, not {step}.")
        if step < 4 * math.ulp(max(abs(self.low), abs(self.high))):
            raise ValueError(f"step = {step} is finer than floats of this size can hold. Drop the step.")


@pickled_by_name
@dataclass(frozen=True, repr=False)
class Int(_Conditional):
    """An integer parameter from `low` to `high`, both included.

    Parameters
    ----------
    low, high : int
        The bounds, from ``-2**63`` to ``2**63``. Equal bounds fix the parameter at that value.
    log : bool, default False
        Whether to search on a logarithmic scale, so that each factor of ten gets the same attention.
        `low` must then be above zero.
    step : int, default 1
        Allows only the values `low`, ``low + step`` and so on up to `high`. With `log`, it must be 1.
    when : dict or list of dict, optional
        Makes the parameter conditional. With ``{"model": ["svm"]}``, it is active only if the parameter
        "model" is active and has one of the listed values. If a dict has several entries, all must hold. If
        you give a list of dicts, at least one must hold. A trial has no value for an inactive parameter.

    Raises
    ------
    TypeError, ValueError
        If a bound is not a whole number, the bounds are reversed, or another argument breaks its rule.

    Examples
    --------
    >>> import peano_tell as pt
    >>> opt = pt.Optimizer({"batch": pt.Int(16, 64, step=16)})
    >>> sorted(opt.ask().params["batch"] for _ in range(4))
    [16, 32, 48, 64]
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1
    when: Condition | Sequence[Condition] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        self._set_when(self.when)
        for name in ("low", "high"):
            bound = whole_number(f"The bound {name}", getattr(self, name), -_MAX_INTEGER, _MAX_INTEGER)
            object.__setattr__(self, name, bound)
        object.__setattr__(self, "log", flag("log", self.log))
        object.__setattr__(self, "step", whole_number("step", self.step, least=1))
        _check_range(self.low, self.high, self.log)
        if self.log and self.step != 1:
            raise ValueError("An Int cannot have both a step and a log scale. Drop one of them.")


@pickled_by_name
@dataclass(frozen=True, init=False, repr=False)
class Choice(_Conditional):
    """A categorical parameter: one of several options that have no order.

    Parameters
    ----------
    choices : iterable
        From 1 to 10,000 distinct options. They can be any objects, but `Optimizer.save` and a `Study` can
        store only strings, numbers, booleans, None, and tuples, lists and dicts of those.
    when : dict or list of dict, optional
        Makes the parameter conditional. With ``{"model": ["svm"]}``, it is active only if the parameter
        "model" is active and has one of the listed values. If a dict has several entries, all must hold. If
        you give a list of dicts, at least one must hold. A trial has no value for an inactive parameter.

    Raises
    ------
    TypeError, ValueError
        If an option is listed twice, there are too few or too many, or `when` has the wrong form. A set is
        refused too, because its order, and with it the search, would change from run to run.

    Examples
    --------
    This space has three points, because only the SVM has a kernel:

    >>> import peano_tell as pt
    >>> model = pt.Choice(["svm", "tree"])
    >>> kernel = pt.Choice(["rbf", "poly"], when={"model": ["svm"]})
    >>> opt = pt.Optimizer({"model": model, "kernel": kernel})
    >>> sorted(list(opt.ask().params.values()) for _ in range(3))
    [['svm', 'poly'], ['svm', 'rbf'], ['tree']]
    """

    choices: tuple[Any, ...]
    when: Condition | Sequence[Condition] | None = field(default=None, hash=False, kw_only=True)

    def __init__(
        self, choices: Iterable[Any], *, when: Condition | Sequence[Condition] | None = None
    ) -> None:
        self._set_when(when)
        # A set's order changes between runs, and the search would change with it.
        if isinstance(choices, str | bytes | Set | Mapping) or not isinstance(choices, Iterable):
            raise TypeError(f"Choice takes a list of options, such as ['a', 'b'], not {choices!r}.")
        options: list[Any] = []
        seen = set()
        for option in choices:
            if len(options) == _MAX_CHOICES:
                raise ValueError(f"A Choice holds at most {_MAX_CHOICES:,} options. Use an Int instead.")
            options.append(_plain(option))
            if (key := option_key(option)) in seen:
                raise ValueError(f"The option {option!r} is listed twice in a Choice. Remove one.")
            seen.add(key)
        if not options:
            raise ValueError("A Choice needs at least one option.")
        object.__setattr__(self, "choices", tuple(options))


def option_key(option: Any) -> Any:
    """A hashable key that is equal for the same option. 1, 1.0 and True are three options."""
    option = _plain(option)
    if isinstance(option, float) and math.isnan(option):
        return float, "nan"
    if isinstance(option, list | tuple):
        return type(option), tuple(option_key(item) for item in option)
    if isinstance(option, dict):
        return dict, frozenset((option_key(key), option_key(item)) for key, item in option.items())
    try:
        hash(option)
    except TypeError:
        return object, id(option)
    return type(option), option


Parameter = Float | Int | Choice
