"""Several asks at once."""

from peano_tell._optimizer import Optimizer, SearchFinished, Trial


def ask_up_to(optimizer: Optimizer, count: int) -> list[Trial]:
    """One to `count` trials, or `SearchFinished`."""
    trials = [optimizer.ask()]
    try:
        while len(trials) < count:
            trials.append(optimizer.ask())
    except SearchFinished:
        pass
    return trials
