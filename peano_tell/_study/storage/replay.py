"""Brings an optimizer to the state that a study's events describe."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from peano_tell._optimizer import Optimizer, SearchFinished
from peano_tell._optimizer.document import SIGNS, Run
from peano_tell._optimizer.ledger import Ledger
from peano_tell._study.problem import Problem
from peano_tell._study.storage.rows import Event, StoredTrial


def restore(problem: Problem, events: Sequence[Event], search: str | None) -> tuple[Optimizer, bool]:
    """The optimizer after all `events` from the first, and whether it could use their cached `search`."""
    ledger = Ledger(problem.space, SIGNS[problem.direction])
    pending = {}
    for kind, trial in events:
        if kind in ("ask", "reserve"):
            pending[trial.id] = trial.point
            continue
        pending.pop(trial.id, None)
        if kind != "cancel":
            ledger.close(trial.id, trial.point, trial.value, trial.constraints, trial.nodes_filled)
    for trial_id, point in pending.items():
        ledger.open(trial_id, point)
    ledger.next_id = max((trial.id for _, trial in events), default=-1) + 1
    optimizer = Optimizer.__new__(Optimizer)
    used_cache = optimizer._start(Run(ledger, problem.method, problem.seed, problem.max_evals, search))
    return optimizer, used_cache


@contextmanager
def next_id(optimizer: Optimizer, trial: int) -> Iterator[None]:
    """Give the next trial an id that no trial has."""
    ledger = optimizer._ledger
    following, ledger.next_id = ledger.next_id, trial
    try:
        yield
    finally:
        ledger.next_id = max(ledger.next_id, following)


def replay(optimizer: Optimizer, events: Sequence[Event]) -> None:
    """Make the calls that another process made. An ask is repeated too, since it moves the search on."""
    budget, optimizer.max_evals = optimizer.max_evals, None  # the other process may have had a larger one
    for kind, trial in events:
        if kind == "tell":
            optimizer.tell(trial.id, trial.value, trial.constraints)
        elif kind == "cancel":
            optimizer.cancel(trial.id)
        elif kind != "ask" or not _asks_the_same(optimizer, trial):
            values = optimizer._ledger.space.values_of(trial.point)
            with next_id(optimizer, trial.id):
                if kind == "add":
                    optimizer.add(values, trial.value, trial.constraints)
                else:
                    optimizer.reserve(values)
    optimizer.max_evals = budget


def _asks_the_same(optimizer: Optimizer, trial: StoredTrial) -> bool:
    """Another release or another processor may choose differently."""
    with suppress(SearchFinished):
        asked = optimizer.ask()
        if (asked.id, optimizer._ledger.points[asked.id]) == (trial.id, trial.point):
            return True
        optimizer.cancel(asked)
    return False
