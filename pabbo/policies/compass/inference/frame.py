"""Coordinates in which a constrained region is centred in the unit cube, as trained tasks are."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import Array, Domain

SAMPLES = 256
"""The number of legal points from which a region's lengths are taken."""
FLAT = 1e-6
"""An input in which the legal points vary by less than this is held by a constraint."""


class Frame(NamedTuple):
    """The smallest box about the region's mean that holds it, in the inputs that vary.

    In every box of training the numbers have a mean of 0.5, and any other misleads the network.
    An input that is only ever 0 or 1 keeps those values.

    Its edges follow the inputs even under an equality. The network weighs inputs one by one, and
    turned axes would mix an ingredient that matters with those that do not.
    """

    origin: Array
    """(dimensions,): the lowest corner."""
    inputs: NDArray[np.intp]
    lengths: Array
    """How long the box is in each of those `inputs`."""

    @classmethod
    def of(cls, domain: Domain) -> Self:
        rng, size = np.random.default_rng(0), domain.dimensions
        corners = np.vstack([rng.integers(2, size=(SAMPLES // 2, size)), np.eye(size)])
        sample = domain.sample(SAMPLES, rng)
        points = np.vstack([sample, domain.snap(corners)])
        varies, is_choice = np.ptp(points, axis=0) > FLAT, np.isin(points, (0, 1)).all(axis=0)
        middle = np.where(is_choice & varies, 0.5, sample.mean(axis=0))
        reach = np.abs(points - middle).max(axis=0)
        return cls(middle - reach, np.flatnonzero(varies), 2 * reach[varies])

    def inward(self, points: Array) -> Array:
        return (points - self.origin)[:, self.inputs] / self.lengths

    def outward(self, places: Array) -> Array:
        points = np.tile(self.origin, (len(places), 1))
        points[:, self.inputs] += places * self.lengths
        return points
