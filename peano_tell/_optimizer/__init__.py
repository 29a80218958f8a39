"""The ask/tell interface: ids, pending trials, validation and the best evaluation."""

from peano_tell._optimizer.optimizer import Optimizer, SearchFinished, TrialsPending
from peano_tell._optimizer.records import Evaluation, Trial

__all__ = ["Evaluation", "Optimizer", "SearchFinished", "Trial", "TrialsPending"]
