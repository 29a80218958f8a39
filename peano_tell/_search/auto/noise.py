"""Tells noise from ground that is only rough."""

from peano_tell._search.auto import constants as c
from peano_tell._snapshot import Stateful

TEST_LENGTH = 1e-5  # in radii
# Over so short a step, even a fractal surface changes by less than this share of its roughness.
_TEST_SHARE = 0.01


class NoiseWatch(Stateful):
    """Ground gets smoother as a descent closes in. If not, one step right next to the centre decides."""

    def __init__(self) -> None:
        self.level = 0.0  # of the noise, once found
        self._tested = False
        self._widest = self._roughest = 0.0

    def start_over(self) -> None:
        """The descent has moved, and noise may be different there."""
        self._tested = self._tested and not self.level
        self.level = self._widest = self._roughest = 0.0

    def wants_test(self, radius: float, roughness: float) -> bool:
        if radius * c.NOISE_SHRINKAGE >= self._widest:
            self._widest, self._roughest = max(self._widest, radius), max(self._roughest, roughness)
            return False
        wanted = not self._tested and self._roughest <= c.NOISE_SMOOTHING * roughness
        self._tested |= wanted
        self._widest, self._roughest = radius, roughness
        return wanted

    def learn(self, difference: float, roughness: float) -> None:
        if abs(difference) > _TEST_SHARE * roughness:
            self.level = roughness
