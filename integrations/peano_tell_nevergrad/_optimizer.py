"""Nevergrad's optimizer interface over the search."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

import peano_tell as pt
from peano_tell_nevergrad._host import base, ng
from peano_tell_nevergrad._layout import Layout, Point, cheap_margins
from peano_tell_nevergrad._search import Method, Outcome, Proposal, Search

_DUMP_VERSION = 1
_CLIPPED_LOSS = 5e20  # what Nevergrad makes of NaN and infinity before a portfolio passes them on
# In one ask: how often the method may propose a known or forbidden point, and how many draws follow.
_PROPOSALS = 20
_DRAWS = 1000


class PeanoOptimizer(base.Optimizer):  # type: ignore[misc]
    """The class of the optimizers that `PeanoTell` and the other configured names make."""

    _minimizing = False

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
        self._dumped: dict[str, Any] | None = None
        self._best: tuple[tuple[float, float], Any] | None = None  # a rank and its candidate
        self._offered: Any = None  # the candidate of the ask under way
        pt.Optimizer(self._search.window.space(), method)  # refuses a bad method or size now, not in ask

    # These two are lazy because the parametrization may be incomplete while a dump is being loaded.
    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.parametrization)

    @cached_property
    def _search(self) -> Search:
        dumped, self._dumped = self._dumped, None
        axes = self._layout.axes
        return Search.read(axes, self._method, dumped) if dumped else Search(axes, self._method)

    def ask(self) -> Any:
        self._offered = None
        candidate = super().ask()
        if candidate is not self._offered:  # suggested, or repaired by Nevergrad's constraint solver
            seen = self._layout.point_of(candidate)
            if not self._search.knows(seen):
                self._search.expect(seen, Proposal(seen))
        return candidate

    def _internal_ask_candidate(self) -> Any:
        # Nevergrad calls again, up to 500 times, while a cheap constraint is broken. We have tried already.
        if self._offered is None:
            self._offered = self._new_candidate()
        return self._offered

    def _new_candidate(self) -> Any:
        search, layout = self._search, self._layout
        forbidden = None
        for point, proposal in self._proposals():
            candidate = layout.candidate_at(point)
            seen = layout.point_of(candidate)
            if search.knows(seen):
                if proposal.trial_id is not None:
                    search.expect(seen, proposal)
            elif candidate.satisfies_constraints():
                search.expect(seen, proposal)
                return candidate
            else:
                forbidden = candidate
                if proposal.trial_id is not None:
                    search.reject(seen, proposal, cheap_margins(candidate))
        if forbidden is not None and any(axis.kind == "float" for axis in layout.axes):
            return forbidden  # for Nevergrad's constraint solver to repair
        return self._repeat()

    def _proposals(self) -> Iterator[tuple[Point, Proposal]]:
        """Points to write into a candidate: the initial value, then the method's, then random ones."""
        search, start = self._search, self._layout.start
        if not search.started:
            search.started = True
            yield start, Proposal(search.window.snap_to_centre(start))
        for _ in range(_PROPOSALS):
            if (proposal := search.propose(self._rng)) is None:
                break
            yield proposal.point, proposal
        anchor = search.anchor() or start
        for attempt in range(_DRAWS):
            # Every other draw is ever nearer to the anchor, where the constraints are likely to hold.
            reach = 1.0 if attempt % 2 else 0.8 ** (attempt // 2 % 40)
            if not search.knows(point := search.window.draw(self._rng, anchor, reach)):
                yield point, Proposal(point)

    def _repeat(self) -> Any:
        """The best point again, when no new one can be found."""
        candidate = self._layout.candidate_at(self._search.anchor() or self._layout.start)
        if self.parametrization.function.deterministic and candidate.satisfies_constraints():
            message = "Every point is evaluated or pending"
            if self._minimizing:
                raise ng.errors.NevergradEarlyStopping(message)
            self._warn(
                f"{message}, so ask repeats the best. Lower the budget.", ng.errors.InefficientSettingsWarning
            )
        return candidate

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
        violations = () if constraint_violation is None else np.ravel(constraint_violation).astype(float)
        seen = self._layout.point_of(candidate) if isinstance(candidate, ng.p.Parameter) else ()
        super().tell(candidate, loss, constraint_violation, penalty_style)
        allowed = candidate.satisfies_constraints()
        value = float(loss) if allowed and loss != _CLIPPED_LOSS else math.nan
        outcome = Outcome(value, (*cheap_margins(candidate), *map(float, violations)))
        self._search.tell(seen, outcome)
        if allowed and (self._best is None or outcome.rank < self._best[0]):
            self._best = outcome.rank, candidate

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        """Nothing to do: the loss arrives here with a penalty that changes over time."""

    def recommend(self) -> Any:
        """The best feasible candidate that was told, or else the one with the least violation."""
        if self._best is None:
            return super().recommend()
        if not self.parametrization.function.deterministic:
            averaged = super().recommend()  # Nevergrad's choice, which weighs repeated evaluations
            if averaged.loss is not None and averaged.satisfies_constraints():
                return averaged
        return self._best[1]

    def minimize(self, *args: Any, **kwargs: Any) -> Any:
        """As in Nevergrad, but it ends before the budget once a discrete space is used up."""
        self._minimizing = True
        try:
            return super().minimize(*args, **kwargs)
        finally:
            self._minimizing = False

    def __getstate__(self) -> dict[str, Any]:
        ours = {
            "version": _DUMP_VERSION,
            "method": self._method,
            "best": self._best,
            "search": self._search.write(),
        }
        own = ("_method", "_best", "_search", "_layout", "_dumped", "_offered", "_minimizing")
        return {"host": {name: item for name, item in vars(self).items() if name not in own}, **ours}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _DUMP_VERSION:
            raise ValueError(
                f"This dump has format version {state['version']}, and this release reads up to version "
                f"{_DUMP_VERSION}. Upgrade peano-tell."
            )
        self.__dict__.update(state["host"])
        self._method, self._best, self._dumped = state["method"], state["best"], state["search"]
        self._offered = None


class ConfiguredPeano(base.ConfiguredOptimizer):  # type: ignore[misc]
    """Makes optimizers with a method of your choice, such as `ConfiguredPeano(method=pt.GAP1(r=1.6))`."""

    def __init__(self, *, method: Method = "auto") -> None:
        super().__init__(PeanoOptimizer, {"method": method})
