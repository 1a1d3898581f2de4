"""Coordinates in which a constrained region fills the unit cube, as the tasks of training do."""

from typing import NamedTuple, Self

import numpy as np

from pabbo.strategy import Array, Domain

SAMPLES = 256
"""The number of legal points from which a region's lengths are taken."""
FLAT = 1e-6
"""An input in which the legal points vary by less than this is held by a constraint."""


class Frame(NamedTuple):
    """A corner of the region's bounding box, and the edges that leave it.

    The edges follow the inputs even under an equality. The network weighs inputs one by one, and
    turned axes would mix an ingredient that matters with those that do not.
    """

    origin: Array
    axes: Array
    """(dimensions, inputs that vary): each as long as the region is in its direction."""

    @classmethod
    def of(cls, domain: Domain) -> Self:
        rng, size = np.random.default_rng(0), domain.dimensions
        corners = np.vstack([rng.integers(2, size=(SAMPLES // 2, size)), np.eye(size)])
        points = np.vstack([domain.sample(SAMPLES, rng), domain.snap(corners)])
        lengths = np.ptp(points, axis=0)
        return cls(points.min(axis=0), np.diag(lengths)[:, lengths > FLAT])

    def inward(self, points: Array) -> Array:
        # Not a matrix product, whose rounding of a point depends on the others beside it.
        return np.einsum("nd,df->nf", points - self.origin, self.axes / np.square(self.axes).sum(0))

    def outward(self, places: Array) -> Array:
        return self.origin + places @ self.axes.T
