"""Brings earlier evaluations, from `history` or a study, in line with this call's constraints.

An evaluation's constraints are the function's own, and then the margins of SciPy's. Nothing records where
the one part ends. So margins that have changed are appended, which makes no point feasible that was not,
and the stale ones are dropped once the function has shown how many constraints are its own.
"""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from peano_tell._engine import Engine
from peano_tell._files import StrPath
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import Outcome
from peano_tell._minimize.constraints import is_from_linear_constraint
from peano_tell._minimize.work import FunctionWork
from peano_tell._problems.problem import Problem
from peano_tell._runner.loop import Result
from peano_tell._runner.storages import MemoryStorage, StudyStorage
from peano_tell._space import Space
from peano_tell._storage.replica import Replica
from peano_tell._study import create_file

Margins = tuple[float, ...]


def open_study(path: StrPath, engine: Engine, unset: set[str]) -> Replica:
    """The file, made if need be, with this call's settings. It keeps its own for the `unset` arguments."""
    space = engine.space
    texts, functions = (
        space.constraint_texts,
        [c.source for c in space.constraints if not isinstance(c.source, str)],
    )
    # The budget is this call's, not the file's.
    problem = replace(Problem.of(engine), space=Space(space.parameters, texts), max_evals=None)
    if not os.path.exists(path):
        try:
            create_file(path, problem)
        except FileExistsError:
            if not os.path.exists(path):  # if it does, another process was quicker
                raise
    replica = Replica(path, functions)
    stored = replica.problem
    ours, theirs = problem.as_json(), stored.as_json()
    if stored.directions != problem.directions:
        raise ValueError(
            f"{path} has another direction: {theirs['direction']}. Pass direction={theirs['direction']!r} "
            "if the function has those objectives, or use another file."
        )
    for key in ("space", "method", "seed"):
        if ours[key] != theirs[key] and key not in unset:
            raise ValueError(f"{path} has another {key}: {theirs[key]}. Use the same, or another file.")
    if "parameter_constraints" in unset:
        texts = [
            text for text in stored.space.constraint_texts if not is_from_linear_constraint(text)
        ] + texts
    noisy = stored.noisy if "noisy" in unset else engine.noisy
    if (set(texts), noisy) != (set(stored.space.constraint_texts), stored.noisy):
        revised = replace(stored, space=Space(space.parameters, texts), noisy=noisy)
        Engine.create(revised.space, engine.method, "minimize", 0, None)  # refuses text that nothing meets
        replica.revise(revised, lambda engine: {})
    return replica


class Resumed:
    """A storage whose evaluations all have this call's constraints. `work` is what makes more of them."""

    def __init__(self, storage: MemoryStorage | StudyStorage, replica: Replica | None, work: FunctionWork):
        self._storage, self._replica = storage, replica
        self._last_engine = storage.engine
        self._unstored: list[Result] = []
        self.work = replace(work, declared=len(replica.problem.constraints) if replica else 0)
        if replica is not None and work.objective_count > 1:
            self.work = replace(self.work, objectives=replica.problem.objectives)
        self._given = {told.id: told.constraints for told in self.engine.history}
        self._margin_count: int | None = None  # None without earlier evaluations
        self._widest: int | None = None  # the most constraints that came with a value in this call
        if earlier := list(filter(_has_constraints, self.engine.history)):
            self._append_margins(earlier)

    @property
    def engine(self) -> Engine:
        self._last_engine = self._storage.engine
        return self._last_engine

    def salvage(self) -> tuple[Engine, int]:
        """Once the storage is closed, all that is known, and how many results only this engine holds."""
        engine = self._last_engine
        with suppress(OSError, ValueError):  # the file may be gone
            engine = self.engine
        MemoryStorage(engine).record(self._fit(engine, self._unstored), expect_more=False)
        return engine, len(self._unstored)

    def pause(self) -> float | None:
        return self._storage.pause()

    def take(self, count: int) -> list[Trial]:
        """A trial that an earlier run left pending may be forbidden by now."""
        trials = self._storage.take(count)
        ledger = self.engine.ledger
        allowed = [trial for trial in trials if ledger.allows(trial.id)]
        if len(allowed) < len(trials):
            self._storage.record([(t, None) for t in trials if not ledger.allows(t.id)], expect_more=False)
        return allowed

    def record(self, results: Sequence[Result], expect_more: bool) -> list[tuple[Evaluation, Outcome]]:
        try:
            widths = [len(each.constraints) for _, each in results if each and not each.failed]
            if widths and not self.work.declared:
                self._settle(max(widths))
            return self._storage.record(self._fit(self.engine, results), expect_more)
        except Exception:
            if self._replica is not None:
                self._unstored += [(trial, outcome) for trial, outcome in results if outcome]
            raise

    def _fit(self, engine: Engine, results: Sequence[Result]) -> list[Result]:
        widths = [len(each.constraints) for _, each in results if each]
        width = self.work.declared or engine.ledger.constraint_count or self._widest or max(widths, default=0)
        return [(trial, outcome and _fitted(outcome, width)) for trial, outcome in results]

    def _append_margins(self, earlier: list[Evaluation]) -> None:
        """A constraint may be costly, so all points are computed again only if a sample has changed."""
        ledger, computed = self.engine.ledger, cache(lambda told: self.work.margins(told, with_known=True))

        def margins(told: Evaluation, with_known: bool) -> Margins:
            return tuple(margin for margin, known in computed(told) if with_known or not known)

        def are_stored(with_known: bool) -> bool:
            sample = filter(_has_constraints, [earlier[0], earlier[-1], ledger.leader or earlier[0]])
            return all(_ends_with(told.constraints, margins(told, with_known)) for told in sample)

        # A file holds no function, so it shows by margins alone which points a function has ruled out.
        functions = any(each.matrix is None and each.known.any() for each in self.work.constraints)
        shown = self._replica is not None and functions and not all(ledger.allows(t.id) for t in earlier)
        with_known = are_stored(with_known=True) or (shown and not self.work.declared)
        self.work = replace(self.work, with_known=with_known)
        self._margin_count = len(margins(earlier[0], with_known))
        if are_stored(with_known):
            return
        if self._replica is not None and self.work.declared:
            raise ValueError(
                f"{self._replica.path} names its constraints, and its evaluations have other values for them "
                "than this call's. Use the same constraints, or pass its evaluations as history."
            )
        for told in earlier:
            computed(told)  # before the file is locked
        none = (0.0,) * ledger.constraint_count  # an evaluation that was told without any counts as feasible
        self._revise(lambda told: (told.constraints or none) + margins(told, with_known))

    def _settle(self, width: int) -> None:
        """Learn from an evaluation with `width` constraints how many are the function's own."""
        first, wider = self._widest is None, width > (self._widest or 0)
        self._widest, count = max(width, self._widest or 0), self.engine.ledger.constraint_count
        if self._margin_count is None:
            if not first or count in (0, width) or not all(told.failed for told in self.engine.history):
                return
            margin_count = count if count < width else 0
        elif width == count or not (first or wider):
            return
        else:
            margin_count = self._margin_count
        own_count = width - margin_count

        def settled(told: Evaluation) -> Margins:
            if told.id not in self._given and len(told.constraints) == width:
                return told.constraints  # from another process, which has settled it already
            own = self._given.get(told.id, ())[:own_count]
            margins = told.constraints[len(told.constraints) - margin_count :]
            return (own if len(own) == own_count else (math.nan,) * own_count) + margins

        self._revise(settled)

    def _revise(self, constraints_of: Callable[[Evaluation], Margins]) -> None:
        def revised(engine: Engine) -> Mapping[int, Margins]:
            return {told.id: constraints_of(told) for told in engine.history if _has_constraints(told)}

        if self._replica is not None:
            self._replica.revise(self._replica.problem, revised)
        elif isinstance(self._storage, MemoryStorage):
            document, constraints = self.engine.document(), revised(self.engine)
            for entry in document["evaluations"]:
                entry["constraints"] = list(constraints.get(entry["id"], ()))
            self._storage.engine = Engine.from_document(document | {"search_cache": None})


def _has_constraints(told: Evaluation) -> bool:
    """Or ought to have them, which a failure need not."""
    return bool(told.constraints) or not told.failed


def _ends_with(stored: Margins, margins: Margins) -> bool:
    tail = stored[max(len(stored) - len(margins), 0) :]
    return len(tail) == len(margins) and np.allclose(tail, margins, rtol=1e-9, atol=0, equal_nan=True)


def _fitted(outcome: Outcome, width: int) -> Outcome:
    """A failure may lack the function's own constraints, which are then unknown."""
    missing = width - len(outcome.constraints)
    if not outcome.failed or not outcome.constraints:
        return outcome
    return outcome._replace(constraints=(math.nan,) * missing + outcome.constraints if missing >= 0 else ())
