# The installed classes themselves, so that a pickled study opens without OptunaHub.
from peano_tell_optuna import PeanoImportanceEvaluator, PeanoSampler

__all__ = ["PeanoImportanceEvaluator", "PeanoSampler"]
