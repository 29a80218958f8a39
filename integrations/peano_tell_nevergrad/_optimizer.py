"""Nevergrad's optimizer interface over the search."""

import math
from functools import cached_property
from typing import Any

import numpy as np

import peano_tell as pt
from peano_tell._pickling import pickled_by_name
from peano_tell._ranking import rank
from peano_tell_nevergrad._host import Optimizer, base, ng, warner_of
from peano_tell_nevergrad._layout import Params
from peano_tell_nevergrad._migration import fields_of_version_1, read_search_of_version_1
from peano_tell_nevergrad._search import Method, Search

_DUMP_VERSION = 2
_DUMPED = ("method", "leader", "points", "started", "progress")
_CLIPPED_LOSS = 5e20  # what Nevergrad makes of NaN and infinity before a portfolio passes them on
# Evaluations per number without a gain before the window widens: in general, and while all values are equal.
_PATIENCE, _PLATEAU_PATIENCE = 100, 10

_Leader = tuple[float, tuple[float, ...], Any]  # the best loss, with its violations and its candidate


@pickled_by_name
class PeanoOptimizer(Optimizer):
    """The class of the optimizers that `PeanoTell` and the other configured names make.

    Parameters
    ----------
    parametrization, budget, num_workers
        As for any of Nevergrad's optimizers.
    method : str, MGA, GAP1 or GAP2, default "auto"
        As for `peano_tell.Optimizer`.

    Raises
    ------
    TypeError, ValueError
        If the method is unknown, or the parametrization is too large or of an unknown kind.
    """

    _minimizing = False
    _offered: Any = None  # the candidate of the ask under way

    def __init__(
        self,
        parametrization: Any,
        budget: int | None = None,
        num_workers: int = 1,
        *,
        method: Method = "auto",
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._method = method
        self._leader: _Leader | None = None
        self._points: dict[str, Params] = {}  # by uid, since a layer may move a candidate off its point
        self._started = False  # whether the initial value has had its turn
        self._progress = 0  # the count of tells at the last gain or widening
        pt.Optimizer(self._search.window.space(), method)  # refuses a bad method or size now, not in ask

    @cached_property
    def _search(self) -> Search:
        """It is lazy because the parametrization may be incomplete while a dump is being loaded."""
        search = Search(self.parametrization, self._method)
        if dump := vars(self).get("_dump"):
            (read_search_of_version_1 if dump["version"] == 1 else Search.read)(search, dump["search"])
            del self._dump
        return search

    def ask(self) -> Any:
        """As in Nevergrad. It raises `ValueError` if no point is found that keeps the cheap constraints."""
        self._offered = None
        candidate = super().ask()
        if candidate is not self._offered:  # a suggestion
            self._search.reserve(self._search.layout.params_of(candidate))
        return candidate

    def _offer(self) -> Any:
        if self._offered is None:  # Nevergrad calls again while the candidate is on its tabu list
            params = self._initial_value() or self._next_point()
            self._offered = self._search.layout.candidate_at(params)
            self._points[self._offered.uid] = params
        return self._offered

    def _initial_value(self) -> Params | None:
        if self._started:
            return None
        self._started, search, start = True, self._search, self._search.layout.start
        taken = search.find(start, [*search.optimizer.history, *search.optimizer.pending])
        if taken or not search.layout.allows(start):
            return None
        search.reserve(start)
        return start

    def _next_point(self) -> Params:
        try:
            return self._search.ask()
        except pt.SearchFinished as finished:
            if self._minimizing:
                raise ng.errors.NevergradEarlyStopping(str(finished)) from None
            message = "Every point is evaluated or pending, so ask repeats the best. Lower the budget."
            warner_of(self)(message, ng.errors.InefficientSettingsWarning)
            optimizer = self._search.optimizer
            if optimizer.pending and not optimizer.best:
                return optimizer.pending[0].params
            return self._search.layout.params_of(self.recommend())

    def tell(
        self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None
    ) -> None:
        """As in Nevergrad. The search gets the loss and the violations apart, without the penalty."""
        if isinstance(loss, list | tuple | np.ndarray):
            if np.size(loss) != 1:
                raise ValueError(
                    f"{self.name} optimizes one objective, but got {np.size(loss)}. "
                    'Combine them into one loss, or use an optimizer for several, such as "DE".'
                )
            loss = float(np.ravel(loss)[0])
        violations = tuple(map(float, () if constraint_violation is None else np.ravel(constraint_violation)))
        search = self._search
        params: Params = search.layout.params_of(candidate) if isinstance(candidate, ng.p.Parameter) else {}
        super().tell(candidate, loss, constraint_violation, penalty_style)
        loss = math.nan if loss == _CLIPPED_LOSS else float(loss)
        params = search.tell(self._points.pop(candidate.uid, params), loss, violations)
        window, leader = search.window, self._allowed_leader()
        usable = math.isfinite(loss) and search.layout.allows(params)
        if usable and (leader is None or rank(loss, violations) < rank(*leader[:2])):
            self._leader, self._progress = (loss, violations, candidate), self.num_tell
            window = window.following(params)
        elif self._has_stalled():
            self._progress, window = self.num_tell, window.grown(2)
        if window is not search.window:
            search.rebuild(window)

    def _allowed_leader(self) -> _Leader | None:
        """A cheap constraint may have been registered against it since it was told."""
        leader, layout = self._leader, self._search.layout
        return (
            leader if leader and (not layout.checks or layout.allows(layout.params_of(leader[2]))) else None
        )

    def _has_stalled(self) -> bool:
        # The wait doubles each time, so that the width grows no faster than the count of evaluations.
        waited, count = self.num_tell - self._progress, len(self._search.layout.axes)
        if waited < max(_PLATEAU_PATIENCE * count, self._progress):
            return False
        outcomes = {(t.value, t.constraints) for t in self._search.optimizer.history if not t.failed}
        return waited >= _PATIENCE * count or len(outcomes) <= 1

    def recommend(self) -> Any:
        """The point that the search believes best or, while none is feasible, the one of least violation."""
        search = self._search
        best, leader = search.optimizer.recommend(), self._allowed_leader()
        if leader and (best is None or best.value == leader[0]):
            return leader[2]
        candidate = search.layout.candidate_at(best.params if best else search.untried())
        candidate.loss = best and best.value
        candidate.freeze()
        return candidate

    def minimize(self, *args: Any, **kwargs: Any) -> Any:
        """As in Nevergrad, but it ends before the budget once a discrete space is used up."""
        self._minimizing = True
        try:
            return super().minimize(*args, **kwargs)
        finally:
            self._minimizing = False

    def __getstate__(self) -> dict[str, Any]:
        ours = {name: getattr(self, f"_{name}") for name in _DUMPED}
        search, own = (
            self._search.write(),
            {"_search", "_offered", "_minimizing", *(f"_{name}" for name in ours)},
        )
        host = {name: item for name, item in vars(self).items() if name not in own}
        return {"version": _DUMP_VERSION, "host": host, "search": search, **ours}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _DUMP_VERSION:
            raise ValueError(
                f"This dump has format version {state['version']}, and this release reads up to version "
                f"{_DUMP_VERSION}. Upgrade peano-tell."
            )
        self._dump = fields_of_version_1(state) if state["version"] == 1 else state
        self.__dict__.update(state["host"], **{f"_{name}": self._dump[name] for name in _DUMPED})


@pickled_by_name
class ConfiguredPeano(base.ConfiguredOptimizer):  # type: ignore[misc]
    """Makes optimizers with a method of your choice, such as `ConfiguredPeano(method=pt.GAP1(r=1.6))`."""

    _OptimizerClass = PeanoOptimizer  # left out of a dump, which would name the class's private module

    def __init__(self, *, method: Method = "auto") -> None:
        super().__init__(PeanoOptimizer, {"method": method})

    def __getstate__(self) -> dict[str, Any]:
        return {name: item for name, item in vars(self).items() if item is not PeanoOptimizer}
