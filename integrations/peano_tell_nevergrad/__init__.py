"""peano-tell as Nevergrad optimizers. Importing this package registers their four names."""

from peano_tell_nevergrad._optimizer import ConfiguredPeano, PeanoOptimizer

__all__ = ["ConfiguredPeano", "PeanoGAP1", "PeanoGAP2", "PeanoMGA", "PeanoOptimizer", "PeanoTell"]

PeanoTell = ConfiguredPeano().set_name("PeanoTell", register=True)
"""The default method, for one or several objectives. Calling it gives a `PeanoOptimizer`."""
PeanoGAP1 = ConfiguredPeano(method="gap1").set_name("PeanoGAP1", register=True)
"""The paper's method `peano_tell.GAP1`, for one objective. Calling it gives a `PeanoOptimizer`."""
PeanoGAP2 = ConfiguredPeano(method="gap2").set_name("PeanoGAP2", register=True)
"""The paper's method `peano_tell.GAP2`, for one objective. Calling it gives a `PeanoOptimizer`."""
PeanoMGA = ConfiguredPeano(method="mga").set_name("PeanoMGA", register=True)
"""The paper's method `peano_tell.MGA`, for one objective. Calling it gives a `PeanoOptimizer`."""
