"""What the default method's strategies have in common."""

from dataclasses import dataclass

from peano_tell._models.arrays import Floats
from peano_tell._search.auto.samples import Samples
from peano_tell._snapshot import Stateful
from peano_tell._space import Region


@dataclass(eq=False)
class Proposal(Stateful):
    """A point of the unit cube. A strategy adds in a subclass what it must remember about it."""

    point: Floats


class Strategy(Stateful):
    """A way to choose points. Each of its proposals comes back once, to `observe` or to `cancel`."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.space, self.rng, self.settings = samples.space, samples.rng, samples.settings

    def propose(self, region: Region) -> Proposal | None:
        """A free point of the region, or None if the strategy has none now."""
        raise NotImplementedError

    def observe(self, proposal: Proposal, row: int) -> None:
        """The proposal was evaluated, and is this row of the samples."""

    def cancel(self, proposal: Proposal) -> None:
        """The proposal will never be evaluated."""
