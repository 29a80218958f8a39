"""An ask/tell optimizer for functions that are expensive to evaluate."""

from peano_tell._optimizer import Evaluation, Optimizer, SearchFinished, Trial, TrialsPending
from peano_tell._search import GAP1, GAP2, MGA
from peano_tell._space import Choice, Float, Int
from peano_tell._version import __version__

__all__ = [
    "GAP1",
    "GAP2",
    "MGA",
    "Choice",
    "Evaluation",
    "Float",
    "Int",
    "Optimizer",
    "SearchFinished",
    "Trial",
    "TrialsPending",
    "__version__",
]

# Pickles name a class by its module. Naming this one lets them outlive a change of the private layout.
for _public in (
    GAP1,
    GAP2,
    MGA,
    Choice,
    Evaluation,
    Float,
    Int,
    Optimizer,
    SearchFinished,
    Trial,
    TrialsPending,
):
    _public.__module__ = __name__
