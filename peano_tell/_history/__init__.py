"""What was asked and told: trials, their outcomes, and the ledger that holds them."""

from peano_tell._history.records import Evaluation, Trial

__all__ = ["Evaluation", "Trial"]
