"""What was asked and told: trials, their outcomes, and the ledger that holds them."""

from peano_tell._history.records import Evaluation, Recommendation, Trial

__all__ = ["Evaluation", "Recommendation", "Trial"]
