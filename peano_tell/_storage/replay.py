"""Brings an engine to the state that a study's events describe."""

from collections.abc import Sequence
from contextlib import suppress

from peano_tell._engine import Engine, SearchFinished
from peano_tell._engine.document import Run, signs_of
from peano_tell._history.ledger import Ledger
from peano_tell._history.outcomes import Outcome
from peano_tell._problems.problem import Problem
from peano_tell._space import Point
from peano_tell._storage.rows import Event, StoredTrial


def restore(problem: Problem, events: Sequence[Event], search: str | None) -> Engine:
    """The engine after all `events` from the first, with their cached `search` if that is of use."""
    ledger = Ledger(problem.space, signs_of(problem.directions), problem.limits)
    pending: dict[int, Point] = {}
    for kind, trial in events:
        pending.pop(trial.id, None)
        if kind in ("ask", "reserve", "retry"):
            pending[trial.id] = trial.point
        elif kind != "cancel":
            ledger.close(trial.id, trial.point, trial.values, trial.constraints, trial.nodes_filled)
    for trial_id, point in pending.items():
        ledger.open(trial_id, point)
    ledger.next_id = max((trial.id for _, trial in events), default=-1) + 1
    return Engine(Run(ledger, problem.method, problem.seed, problem.max_evals, search, problem.noisy))


def up_to_last_retry(events: Sequence[Event]) -> int:
    """How many of the events cannot be replayed: a retry has overwritten a failure among them."""
    return max((count for count, (kind, _) in enumerate(events, 1) if kind == "retry"), default=0)


def replay(engine: Engine, events: Sequence[Event]) -> None:
    """Make the calls that another process made. An ask is repeated too, since it moves the search on."""
    budget, engine.max_evals = engine.max_evals, None  # the other process may have had a larger one
    for kind, trial in events:
        if kind == "tell":
            engine.tell(trial.id, Outcome(trial.values, trial.constraints))
        elif kind == "cancel":
            engine.cancel(trial.id)
        elif kind != "ask" or not _asks_the_same(engine, trial):
            with engine.next_id(trial.id):
                if kind == "add":
                    engine.add(trial.point, Outcome(trial.values, trial.constraints))
                else:
                    engine.reserve(trial.point)
    engine.max_evals = budget


def _asks_the_same(engine: Engine, trial: StoredTrial) -> bool:
    """Another release or another processor may choose differently."""
    with suppress(SearchFinished):
        asked = engine.ask()
        if (asked.id, engine.ledger.points[asked.id]) == (trial.id, trial.point):
            return True
        engine.cancel(asked)
    return False
