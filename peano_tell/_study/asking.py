"""Several asks at once."""

from peano_tell._optimizer import Optimizer, SearchFinished, Trial
from peano_tell._optimizer.bound.gap import GapCloser


def _ask(optimizer: Optimizer, closer: GapCloser | None) -> Trial:
    if closer is not None:
        optimizer._check_room()
        if (point := closer.propose(optimizer._ledger)) is not None:
            return optimizer.reserve(point)
    return optimizer.ask()


def ask_up_to(optimizer: Optimizer, count: int, closer: GapCloser | None = None) -> list[Trial]:
    """One to `count` trials, or `SearchFinished`. A `closer` chooses some of them."""
    trials = [_ask(optimizer, closer)]
    try:
        while len(trials) < count:
            trials.append(_ask(optimizer, closer))
    except SearchFinished:
        pass
    return trials
