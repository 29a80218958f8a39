"""By how much a point would enlarge the hypervolume of a Pareto front."""

import numpy as np

from peano_tell._models.arrays import Floats

RAYS = 192  # a few for each gap between the points that are measured
POINTS_PER_OBJECTIVE = 32  # that are measured of a larger front
_FARTHEST = 8.0  # in sides of the box; it keeps the powers finite


class Hypervolume:
    """The volume between a `front` and a `reference` point, as a mean over rays from that point.

    Along each ray, the front dominates up to some length. The volume is the mean of those lengths, each to
    the power of the number of objectives (Deng and Zhang 2019). Unlike a division into boxes, this takes
    little longer with many objectives. Of a large front, only the part around `focus` is measured.
    """

    def __init__(self, front: Floats, reference: Floats, focus: Floats, rng: np.random.Generator) -> None:
        count, most = len(reference), POINTS_PER_OBJECTIVE * len(reference)
        whole = reference - np.minimum(front.min(axis=0), focus)
        if len(front) > most:
            # A nearer reference point leaves out the other points, since they do not dominate it.
            reach = ((front - focus) / whole).max(axis=1)
            nearest = np.argpartition(reach, most)[: most + 1]
            nearer = np.minimum(reference, focus + max(reach[nearest[-1]], 1e-9) * whole)
            front, reference = front[nearest], np.maximum(nearer, np.nextafter(focus, np.inf))
        self._reference, self._sides = reference, reference - np.minimum(front.min(axis=0), focus)
        self._share = float(np.prod(self._sides / whole))
        # The rays end on the box's far faces, evenly spread, so that each stands for the same volume.
        ends = (rng.permuted(np.tile(np.arange(RAYS // count), (count, count, 1)), axis=2) + 0.5) / (
            RAYS // count
        )
        ends[np.arange(count), np.arange(count)] = 1
        self._slowness = (1 / ends.reshape(count, -1)).astype(np.float32)
        self._reached = self._lengths(front).max(axis=0, initial=0)

    def improvements(self, points: Floats) -> Floats:
        """What each point alone would add, as a share of the box that the front and the reference span.

        A point that adds nothing gets minus its distance behind the front.
        """
        lengths = self._lengths(points)
        gains: Floats = (lengths - self._reached).max(axis=1).astype(float)
        if len(ahead := np.flatnonzero(gains > 0)):
            power = len(self._reference)
            added = np.maximum(lengths[ahead], self._reached) ** power - self._reached**power
            gains[ahead] = self._share * added.mean(axis=1, dtype=float)
        return gains

    def _lengths(self, points: Floats) -> Floats:
        """For each point and ray, how much of the ray the point dominates."""
        with np.errstate(over="ignore"):
            inside = np.clip((self._reference - points) / self._sides, -1e6, _FARTHEST).astype(np.float32)
        lengths: Floats = inside[:, :1] * self._slowness[0]
        for column, slowness in zip(inside.T[1:], self._slowness[1:], strict=True):
            np.minimum(lengths, column[:, None] * slowness, out=lengths)
        return lengths
