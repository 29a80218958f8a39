"""peano-tell as Nevergrad optimizers. Importing this package registers their four names."""

from peano_tell_nevergrad._optimizer import ConfiguredPeano, PeanoOptimizer

__all__ = ["ConfiguredPeano", "PeanoGAP1", "PeanoGAP2", "PeanoMGA", "PeanoOptimizer", "PeanoTell"]

PeanoTell = ConfiguredPeano().set_name("PeanoTell", register=True)
PeanoGAP1 = ConfiguredPeano(method="gap1").set_name("PeanoGAP1", register=True)
PeanoGAP2 = ConfiguredPeano(method="gap2").set_name("PeanoGAP2", register=True)
PeanoMGA = ConfiguredPeano(method="mga").set_name("PeanoMGA", register=True)
