"""Nevergrad's optimizer interface over the search."""

import math
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

import peano_tell as pt
from peano_tell._pickling import pickled_by_name
from peano_tell._ranking import rank
from peano_tell_nevergrad._host import Optimizer, base, ng, warner_of
from peano_tell_nevergrad._layout import Params
from peano_tell_nevergrad._migration import read_search_of_version_1, upgraded
from peano_tell_nevergrad._search import Method, Numbers, Search

_DUMP_VERSION = 3
_DUMPED = ("method", "leaders", "feasible", "points", "started", "progress")
_CLIPPED_LOSS = 5e20  # what Nevergrad makes of NaN and infinity before a portfolio passes them on
# Evaluations per number without a gain before the window widens: in general, and while all values are equal.
_PATIENCE, _PLATEAU_PATIENCE = 100, 10

_Leader = tuple[float, Numbers, Any]  # the best loss in an objective, with its violations and its candidate


@pickled_by_name
class PeanoOptimizer(Optimizer):
    """A Nevergrad optimizer for one or several objectives. `PeanoTell` and the other names make one.

    The members that are not described here, such as `suggest`, `dump` and `register_callback`, are those of
    Nevergrad's ``Optimizer``. Seed it with ``parametrization.random_state.seed``.

    Parameters
    ----------
    parametrization : ng.p.Parameter or int
        The parameters, with up to 1,000 numbers in all. An integer stands for an unbounded array.
    budget : int, optional
        The number of evaluations that `minimize` makes.
    num_workers : int, default 1
        The number of evaluations that `minimize` runs at once.
    method : str, MGA, GAP1 or GAP2, default "auto"
        "auto", "gap1", "gap2", "mga", or settings such as ``peano_tell.GAP1(r=1.6)``. Only "auto" takes
        several objectives.

    Raises
    ------
    TypeError, ValueError
        If the method is unknown, or the parametrization is too large or of an unknown kind.

    Examples
    --------
    >>> import nevergrad as ng
    >>> from peano_tell_nevergrad import PeanoTell
    >>> parametrization = ng.p.Scalar(lower=-2, upper=2)
    >>> parametrization.random_state.seed(0)
    >>> best = PeanoTell(parametrization, budget=20).minimize(lambda x: (x - 0.7) ** 2)
    >>> round(best.value, 1)
    0.7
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
        self._leaders: dict[int, _Leader] = {}  # by objective
        self._feasible: dict[str, Any] = {}  # the candidates that were told several losses, by uid
        self._points: dict[str, Params] = {}  # by uid, since a layer may move a candidate off its point
        self._started = False  # whether the initial value has had its turn
        self._progress = 0  # the count of tells at the last gain or widening
        self._search.check()

    @cached_property
    def _search(self) -> Search:
        """It is lazy because the parametrization may be incomplete while a dump is being loaded."""
        search = Search(self.parametrization, self._method)
        if dump := vars(self).get("_dump"):
            (read_search_of_version_1 if dump["version"] == 1 else Search.read)(search, dump["search"])
            del self._dump
        return search

    def ask(self) -> Any:
        """Return the next candidate to evaluate.

        Returns
        -------
        ng.p.Parameter
            The latest suggestion if there is one, and otherwise a point that is neither evaluated nor
            pending. When a finite space has none left, it warns once and repeats the best point.

        Raises
        ------
        ValueError
            If no point is found that meets the cheap constraints, or if several objectives have been
            announced to one of the paper's methods.
        """
        if self.num_objectives > self._search.objectives:
            self._search.check(self.num_objectives)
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
            search = self._search
            if search.optimizer.pending and not search.optimizer.pareto_front:
                return search.optimizer.pending[0].params
            if self.num_objectives <= 1:
                return search.layout.params_of(self.recommend())
            leader = self._allowed_leaders().get(0)
            return search.layout.params_of(leader[2]) if leader else search.untried()

    def tell(
        self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None
    ) -> None:
        """Record the result of a candidate.

        Parameters
        ----------
        candidate : ng.p.Parameter
            A candidate from `ask`, or one of your own from ``parametrization.spawn_child``. Before the first
            result it may be a ``ng.p.MultiobjectiveReference``, whose bounds have no effect on the search.
        loss : float or sequence of float
            The loss, or one for each objective. NaN or an infinity, alone or among the losses, means that
            the evaluation failed.
        constraint_violation : float or sequence of float, optional
            The candidate is feasible if none of these is above zero.
        penalty_style : sequence of float, optional
            It has no effect on the search, which gets the losses and the violations without a penalty.

        Raises
        ------
        TypeError, ValueError
            If the candidate has another parametrization, a loss is no number, the number of losses has
            changed, or one of the paper's methods gets several. Nothing is recorded then.
        RuntimeError
            If a ``MultiobjectiveReference`` comes after a result, or with a single loss.
        """
        search, loss = self._search, self._read_loss(loss)
        violations = tuple(map(float, () if constraint_violation is None else np.ravel(constraint_violation)))
        told = candidate.value if isinstance(candidate, ng.p.MultiobjectiveReference) else candidate
        params: Params = search.layout.params_of(told) if isinstance(told, ng.p.Parameter) else {}
        if isinstance(candidate, ng.p.Parameter) and isinstance(loss, float | np.ndarray):
            self._check_objectives(np.size(loss))
        super().tell(candidate, loss, constraint_violation, penalty_style)
        if told is not None:
            losses = tuple(math.nan if each == _CLIPPED_LOSS else float(each) for each in np.ravel(loss))
            params = search.tell(self._points.pop(told.uid, params), losses, violations)
            self._follow(told, params, losses, violations)

    def _read_loss(self, loss: Any) -> Any:
        """A float, or a new array of several. A single NaN or infinity stands for all objectives."""
        if not isinstance(loss, Real | list | tuple | np.ndarray):
            return loss  # for Nevergrad to refuse
        losses = np.array(loss, float).ravel()
        if self.num_objectives > 1 and losses.size == 1 and not np.isfinite(losses[0]):
            return losses.repeat(self.num_objectives)
        return float(losses[0]) if losses.size == 1 else losses

    def _check_objectives(self, count: int) -> None:
        expected = self.num_objectives
        # Failures alone do not settle the number, since a single NaN stands for any number of losses.
        if count == 0 or (count != expected and (expected > 1 or self._search.has_losses())):
            raise ValueError(
                f"Got {count} loss{'es' * (count != 1)}, but {self.name} expects {expected or 'at least 1'}. "
                "Tell one for each objective, or a single NaN for a failed evaluation."
            )
        if count > self._search.objectives:
            self._search.check(count)
            self._prepare_for_several_objectives()

    def _follow(self, candidate: Any, params: Params, losses: Numbers, violations: Numbers) -> None:
        """Move the window after the best point of each objective.

        It does not follow the rest of the Pareto front. That gains points all the time, and along a
        parameter without effect they lie anywhere, so the window would grow without end.
        """
        search, leaders = self._search, self._allowed_leaders()
        usable = all(map(math.isfinite, losses)) and search.layout.allows(params)
        self._feasible.pop(candidate.uid, None)
        if usable and len(losses) > 1 and all(each <= 0 for each in violations):
            self._feasible[candidate.uid] = candidate
        gains = {
            objective: (loss, violations, candidate)
            for objective, loss in enumerate(losses if usable else ())
            if objective not in leaders or rank(loss, violations) < rank(*leaders[objective][:2])
        }
        window = search.window
        if gains:
            self._leaders, self._progress = self._leaders | gains, self.num_tell
            others = [search.layout.params_of(leaders[each][2]) for each in leaders.keys() - gains.keys()]
            window = window.following(params, others)
        elif self._has_stalled():
            self._progress, window = self.num_tell, window.grown(2)
        if window is not search.window:
            search.rebuild(window)

    def _allowed_leaders(self) -> dict[int, _Leader]:
        return {objective: leader for objective, leader in self._leaders.items() if self._allows(leader[2])}

    def _allows(self, candidate: Any) -> bool:
        """A cheap constraint may have been registered against it since it was told."""
        layout = self._search.layout
        return not layout.checks or layout.allows(layout.params_of(candidate))

    def _has_stalled(self) -> bool:
        # The wait doubles each time, so that the width grows no faster than the count of evaluations.
        waited, count = self.num_tell - self._progress, len(self._search.layout.axes)
        if waited < max(_PLATEAU_PATIENCE * count, self._progress):
            return False
        outcomes = {(t.values, t.constraints) for t in self._search.optimizer.history if not t.failed}
        return waited >= _PATIENCE * count or len(outcomes) <= 1

    def recommend(self) -> Any:
        """Return the candidate that the search believes best.

        Returns
        -------
        ng.p.Parameter
            With noise, its ``loss`` is an estimate of the true loss. While no result is feasible, it is the
            candidate of least violation. While every evaluation has failed, it is an untried point without
            a ``loss``.

        Raises
        ------
        RuntimeError
            If there are several objectives, as with Nevergrad's own optimizers. Use `pareto_front` then.
        """
        if self.num_objectives > 1:
            return super().recommend()  # raises
        search = self._search
        best, leader = search.optimizer.recommend(), self._allowed_leaders().get(0)
        if leader and (best is None or best.value == leader[0]):
            return leader[2]
        candidate = search.layout.candidate_at(best.params if best else search.untried())
        candidate.loss = best and best.value
        candidate.freeze()
        return candidate

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[Any]:
        """Return the feasible candidates that no other dominates.

        A candidate dominates another if it has a lower loss in some objective and a higher one in none.

        Parameters
        ----------
        size : int, optional
            Return at most this many. The default is all of them.
        subset : {"random", "loss-covering", "domain-covering", "EPS", "hypervolume"}, default "random"
            Nevergrad's criterion by which to choose them.
        subset_tentatives : int, default 12
            The number of random subsets that the criterion compares.

        Returns
        -------
        list of ng.p.Parameter
            The candidates, sorted by their ``losses``. The list is empty while none is feasible. With one
            objective, it holds the candidate that `recommend` gives.

        Raises
        ------
        ValueError
            If a subset is needed and its criterion is unknown.

        Examples
        --------
        >>> import nevergrad as ng
        >>> from peano_tell_nevergrad import PeanoTell
        >>> optimizer = PeanoTell(ng.p.TransitionChoice(range(8)), budget=8)
        >>> _ = optimizer.minimize(lambda n: [abs(n - 2), abs(n - 4)])
        >>> [candidate.value for candidate in optimizer.pareto_front()]
        [2, 3, 4]
        """
        if self.num_objectives <= 1:
            return [self.recommend()]
        _ = self._search.optimizer  # reads the cheap constraints again
        if not (candidates := list(filter(self._allows, self._feasible.values()))):
            return []
        front = self._front_among(candidates, size, subset, subset_tentatives)
        return sorted(front, key=lambda candidate: candidate.losses.tolist())

    def minimize(self, *args: Any, **kwargs: Any) -> Any:
        """Ask, evaluate and tell until the budget is spent, or until a finite space has no point left.

        Parameters
        ----------
        *args, **kwargs
            Those of Nevergrad's ``Optimizer.minimize``: the `objective_function`, which returns a loss or a
            list of them, and optionally `executor`, `batch_mode`, `verbosity`, `constraint_violation` and
            `max_time`.

        Returns
        -------
        ng.p.Parameter
            What `recommend` gives. With several objectives its value is None, as with Nevergrad's own
            optimizers, and the result is `pareto_front`.

        Raises
        ------
        TypeError, ValueError
            If the optimizer has no budget, or for the reasons that `ask` and `tell` have.
        """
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
        self._dump = upgraded(state)
        self.__dict__.update(state["host"], **{f"_{name}": self._dump[name] for name in _DUMPED})


@pickled_by_name
class ConfiguredPeano(base.ConfiguredOptimizer):  # type: ignore[misc]
    """A family of optimizers with one method, to be used like any of Nevergrad's configured optimizers.

    Calling it with a parametrization, a budget and a number of workers gives a `PeanoOptimizer`.

    Parameters
    ----------
    method : str, MGA, GAP1 or GAP2, default "auto"
        "auto", "gap1", "gap2", "mga", or settings such as ``peano_tell.GAP1(r=1.6)``.

    Raises
    ------
    TypeError, ValueError
        If the method is unknown.

    Examples
    --------
    >>> import peano_tell as pt
    >>> from peano_tell_nevergrad import ConfiguredPeano
    >>> configured = ConfiguredPeano(method=pt.GAP1(r=1.6)).set_name("CautiousGAP1")
    >>> configured(2, budget=50).name
    'CautiousGAP1'
    """

    _OptimizerClass = PeanoOptimizer  # left out of a dump, which would name the class's private module

    def __init__(self, *, method: Method = "auto") -> None:
        super().__init__(PeanoOptimizer, {"method": method})

    def __getstate__(self) -> dict[str, Any]:
        return {name: item for name, item in vars(self).items() if item is not PeanoOptimizer}
