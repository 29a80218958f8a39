# The installed class itself, so that a pickled study opens without OptunaHub.
from peano_tell_optuna import PeanoSampler

__all__ = ["PeanoSampler"]
