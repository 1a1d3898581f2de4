"""Coordinates in which a constrained region fills the unit cube, as the tasks of training do."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import Array, Domain

SAMPLES = 256
"""The number of legal points from which a region's lengths are taken."""
FLAT = 1e-6
"""An input in which the legal points vary by less than this is held by a constraint."""


class Frame(NamedTuple):
    """The region's bounding box, in the inputs that vary.

    Its edges follow the inputs even under an equality. The network weighs inputs one by one, and
    turned axes would mix an ingredient that matters with those that do not.
    """

    origin: Array
    """(dimensions,): the lowest corner."""
    inputs: NDArray[np.intp]
    lengths: Array
    """How long the region is in each of those `inputs`."""

    @classmethod
    def of(cls, domain: Domain) -> Self:
        rng, size = np.random.default_rng(0), domain.dimensions
        corners = np.vstack([rng.integers(2, size=(SAMPLES // 2, size)), np.eye(size)])
        points = np.vstack([domain.sample(SAMPLES, rng), domain.snap(corners)])
        lengths = np.ptp(points, axis=0)
        inputs = np.flatnonzero(lengths > FLAT)
        return cls(points.min(axis=0), inputs, lengths[inputs])

    def inward(self, points: Array) -> Array:
        return (points - self.origin)[:, self.inputs] / self.lengths

    def outward(self, places: Array) -> Array:
        points = np.tile(self.origin, (len(places), 1))
        points[:, self.inputs] += places * self.lengths
        return points
