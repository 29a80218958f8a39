"""Brings an optimizer to the state that a study's events describe."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from peano_tell._optimizer import Optimizer, SearchFinished
from peano_tell._optimizer.document import SIGNS, Run
from peano_tell._optimizer.ledger import Ledger
from peano_tell._study.problem import Problem
from peano_tell._study.storage.rows import Event


def restore(problem: Problem, events: Sequence[Event], search: str | None) -> tuple[Optimizer, bool]:
    """The optimizer after all `events` from the first, and whether it could use their cached `search`."""
    ledger = Ledger(problem.space, SIGNS[problem.direction])
    pending = {}
    for event in events:
        if event.kind in ("ask", "reserve"):
            pending[event.trial] = event.point
            continue
        pending.pop(event.trial, None)
        if event.kind != "cancel":
            ledger.close(event.trial, event.point, event.value, event.constraints, event.nodes_filled)
    for trial, point in pending.items():
        ledger.open(trial, point)
    ledger.next_id = max((event.trial for event in events), default=-1) + 1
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
    for event in events:
        if event.kind == "tell":
            optimizer.tell(event.trial, event.value, event.constraints)
        elif event.kind == "cancel":
            optimizer.cancel(event.trial)
        elif event.kind != "ask" or not _asks_the_same(optimizer, event):
            values = optimizer._ledger.space.values_of(event.point)
            with next_id(optimizer, event.trial):
                if event.kind == "add":
                    optimizer.add(values, event.value, event.constraints)
                else:
                    optimizer.reserve(values)
    optimizer.max_evals = budget


def _asks_the_same(optimizer: Optimizer, event: Event) -> bool:
    """Another release or another processor may choose differently."""
    with suppress(SearchFinished):
        trial = optimizer.ask()
        if (trial.id, optimizer._ledger.points[trial.id]) == (event.trial, event.point):
            return True
        optimizer.cancel(trial)
    return False
