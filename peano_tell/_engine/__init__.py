"""The engine under `Optimizer` and `Study`, and a run as a document, a data frame and arrays."""

from peano_tell._engine.engine import Engine, SearchFinished, TrialsPending

__all__ = ["Engine", "SearchFinished", "TrialsPending"]
