"""Coordinates in which a constrained region fills the unit cube, as the tasks of training do."""

from typing import NamedTuple, Self

import numpy as np

from pabbo.strategy import Array, Domain

SAMPLES = 256
"""The number of legal points from which a region's directions and lengths are taken."""
FLAT = 1e-6
"""A direction in which the legal points vary by less than this is held by an equality."""
INDEPENDENT = 1e-3
"""In Gram-Schmidt, a shorter remainder than this is rounding and no new direction."""


class Frame(NamedTuple):
    """A corner of the region's bounding box, and the edges that leave it."""

    origin: Array
    axes: Array
    """(dimensions, free dimensions): orthogonal, each as long as the region is in its direction."""

    @classmethod
    def of(cls, domain: Domain) -> Self:
        rng, size = np.random.default_rng(0), domain.dimensions
        corners = np.vstack([rng.integers(2, size=(SAMPLES // 2, size)), np.eye(size)])
        points = np.vstack([domain.sample(SAMPLES, rng), domain.snap(corners)])
        centre = points.mean(axis=0)
        # A category's columns sum to one too, but the network knows those.
        varied = points - centre
        for columns in domain.categories:
            varied[:, columns] = rng.random((len(points), len(columns)))
        _, spreads, directions = np.linalg.svd(varied, full_matrices=False)
        free = directions[spreads > FLAT * len(points) ** 0.5]
        basis = _near_the_inputs(free.T @ free)
        along = (points - centre) @ basis
        low, lengths = along.min(axis=0), np.ptp(along, axis=0).clip(FLAT)
        return cls(centre + basis @ low, basis * lengths)

    def inward(self, points: Array) -> Array:
        # Not a matrix product, whose rounding of a point depends on the others beside it.
        return np.einsum("nd,df->nf", points - self.origin, self.axes / np.square(self.axes).sum(0))

    def outward(self, places: Array) -> Array:
        return self.origin + places @ self.axes.T


def _near_the_inputs(projector: Array) -> Array:
    """An orthonormal basis of its range, by Gram-Schmidt. An input that is free stays an axis."""
    basis = projector[:, :0]
    for column in projector.T:
        rest = column - basis @ (basis.T @ column)
        if (length := np.linalg.norm(rest)) > INDEPENDENT:
            basis = np.column_stack([basis, rest / length])
    return basis
