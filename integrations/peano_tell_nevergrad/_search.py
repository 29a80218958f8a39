"""A peano_tell.Optimizer over the window. When the window moves, it is rebuilt from its own history."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import peano_tell as pt
from peano_tell_nevergrad._layout import Layout, Params
from peano_tell_nevergrad._window import Window

Method = str | pt.GAP1 | pt.GAP2 | pt.MGA
Numbers = tuple[float, ...]
Result = tuple[Params, Numbers, Numbers]  # a point, its losses and its violations

_REACHES = (2, 8, 2**6, 2**12, 2**30)  # how much wider to look when the window has no allowed point left


class Search:
    def __init__(self, parametrization: Any, method: Method) -> None:
        self._parametrization, self._method = parametrization, method
        self.layout = Layout(parametrization)
        self.window = Window(self.layout)
        self.outside: list[Result] = []  # told points, until the window reaches them
        self.objectives = 1  # until an evaluation has several losses
        self._noisy = False
        self._optimizer: pt.Optimizer | None = None  # made late: users seed and constrain in between

    @property
    def optimizer(self) -> pt.Optimizer:
        changed, noisy = self.layout.read_constraints(), self.is_noisy()
        if self._optimizer is None or changed or noisy != self._noisy:
            self._noisy = noisy
            self._fill_inactive()
            return self.rebuild(self.window)
        return self._optimizer

    def is_noisy(self) -> bool:
        return not self._parametrization.function.deterministic

    def has_losses(self) -> bool:
        """Whether any evaluation has not failed."""
        return any(all(map(math.isfinite, losses)) for _, losses, _ in self._results())

    def _results(self) -> list[Result]:
        history = self._optimizer.history if self._optimizer else []
        return [*((told.params, told.values, told.constraints) for told in history), *self.outside]

    def ask(self) -> Params:
        """Raises `SearchFinished` if no point is left, and `ValueError` if none is allowed."""
        optimizer, window = self.optimizer, self.window
        try:
            return optimizer.ask().params
        except (pt.SearchFinished, ValueError) as error:
            for wider in dict.fromkeys(map(window.grown, _REACHES)):
                with suppress(pt.SearchFinished, ValueError):
                    if wider is not window:
                        found = self._built(wider)[0].ask().params
                        self.rebuild(window.grown(1, found) if isinstance(error, ValueError) else wider)
                        self.reserve(found)
                        return found
            raise

    def untried(self) -> Params:
        """An allowed point to recommend while there is no usable result: at first, the initial value."""
        history, layout = self.optimizer.history, self.layout
        if history or not layout.allows(layout.start):
            with suppress(pt.SearchFinished, ValueError):
                return self._built(self.window)[0].ask().params
        return next((told.params for told in history if layout.allows(told.params)), layout.start)

    def reserve(self, params: Params) -> None:
        with suppress(ValueError):  # it is forbidden, which Nevergrad has warned of
            if inside := self.window.inside(params):
                self.optimizer.reserve(inside)

    def find(self, params: Params, trials: Iterable[pt.Trial | pt.Evaluation]) -> Any:
        return next((trial for trial in trials if self.window.is_same(trial.params, params)), None)

    def tell(self, params: Params, losses: Numbers, violations: Numbers) -> Params:
        """Returns the active part of the point, if it is in the window."""
        optimizer = self.optimizer
        count = max((len(told.constraints) for told in optimizer.history[-1:]), default=len(violations))
        if len(violations) > count or len(losses) > self.objectives:
            self.objectives = len(losses)
            optimizer = self.rebuild(self.window, len(violations))
        if trial := self.find(params, optimizer.pending):
            return optimizer.tell(trial, losses, _padded(violations, count)).params
        if inside := self.window.inside(params):
            return optimizer.add(inside, losses, _padded(violations, count)).params
        self.outside.append((params, losses, violations))
        return params

    def rebuild(self, window: Window, count: int = 0) -> pt.Optimizer:
        (self._optimizer, self.outside), self.window = self._built(window, count), window
        return self._optimizer

    def _built(self, window: Window, count: int = 0) -> tuple[pt.Optimizer, list[Result]]:
        old, results, outside = self._optimizer, self._results(), []
        count = max([count, *(len(violations) for _, _, violations in results)])
        new = self._new(window.space())
        for params, losses, violations in results:
            if inside := window.inside(params):
                new.add(inside, losses, _padded(violations, count))
            else:
                outside.append((params, losses, violations))
        for trial in old.pending if old else ():
            with suppress(ValueError):  # it is outside or forbidden by now
                new.reserve(trial.params)
        return new, outside

    def check(self, objectives: int = 1) -> None:
        """Raise now what the method would say later of the space or of this many objectives."""
        pt.Optimizer(self.window.space(), self._method, direction=_directions(objectives))

    def _new(self, space: Any) -> pt.Optimizer:
        seed = int(self._parametrization.random_state.randint(2**31))
        settings = {"parameter_constraints": self._constraints(), "noisy": self._noisy, "seed": seed}
        return pt.Optimizer(space, self._method, direction=_directions(self.objectives), **settings)

    def _constraints(self) -> Any:
        return [self.layout.cheap_constraints] * bool(self.layout.checks)

    def _fill_inactive(self) -> None:
        """Nevergrad checks the options that are not picked too, so they need allowed values."""
        layout = self.layout
        if layout.conditions and layout.checks and not layout.allows({}):
            for wider in dict.fromkeys(map(self.window.grown, (1, *_REACHES))):
                with suppress(ValueError):
                    layout.inactive = self._new(wider.space(conditional=False)).ask().params
                    return

    def write(self) -> dict[str, Any]:
        """Built-in types alone. The optimizer's state has a version of its own."""
        state: Any = self._optimizer and {**self.optimizer.__getstate__(), "parameter_constraints": []}
        ends = [self.window.low.tolist(), self.window.high.tolist()]
        return {
            "window": ends,
            "optimizer": state,
            "outside": self.outside,
            "inactive": self.layout.inactive,
            "objectives": self.objectives,
        }

    def read(self, state: dict[str, Any]) -> None:
        self.window, self.outside = Window(self.layout, state["window"]), list(state["outside"])
        self.layout.inactive, self.objectives = state["inactive"], state["objectives"]
        if document := state["optimizer"]:
            self._optimizer, self._noisy = object.__new__(pt.Optimizer), document["noisy"]
            self._optimizer.__setstate__(document | {"parameter_constraints": self._constraints()})


def _directions(objectives: int) -> Any:
    return ["minimize"] * objectives


def _padded(violations: Numbers, count: int) -> Numbers:
    """Nevergrad lets a caller leave out the violations where there are none."""
    return violations + (0.0,) * (count - len(violations))
