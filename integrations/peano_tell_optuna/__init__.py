"""peano-tell as a sampler for Optuna."""

from importlib.util import find_spec as _find_spec

if _find_spec("optuna") is None:
    raise ModuleNotFoundError('PeanoSampler needs Optuna: pip install "peano-tell[optuna]"', name="optuna")

from peano_tell_optuna._importance import PeanoImportanceEvaluator
from peano_tell_optuna._sampler import PeanoSampler

__all__ = ["PeanoImportanceEvaluator", "PeanoSampler"]
