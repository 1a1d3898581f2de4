"""The features in which scores are modelled. A fit made once can afford more than a study's."""

import numpy as np
from scipy.linalg import block_diag

from pabbo.population.answers import Lookup
from pabbo.population.basis import Basis, ItemBasis, SmoothBasis
from pabbo.space import Items
from pabbo.space.region import Region
from pabbo.strategy import Array, Domain

SMALL_TABLE = 200
"""Up to so many items each is a feature, and the model learns how any two vary together."""
POPULAR = 100
"""In a larger table, so many of the items that were scored most are."""
DIRECTIONS = 96
"""Of the smooth kernel."""


def basis_of_scores(region: Region, shown: Array) -> Basis:
    """Items that the constraints rule out stay, since their scores tell of the others."""
    whole = region.space.domain
    if not isinstance(region.space, Items) or whole.pool is None:
        return SmoothBasis(region.domain, shown, DIRECTIONS)
    if len(whole.pool) <= SMALL_TABLE:
        return ItemBasis(whole, whole.pool)
    return _LargeTableBasis(whole, len(whole.pool), shown)


class _LargeTableBasis:
    complete = False

    def __init__(self, domain: Domain, items: int, shown: Array) -> None:
        self._smooth = smooth = SmoothBasis(domain, shown, DIRECTIONS // 2)
        points, counts = np.unique(shown, axis=0, return_counts=True)
        popular = points[np.argsort(-counts, kind="stable")[:POPULAR]]
        self._find, identity = Lookup(popular), np.eye(len(popular))
        self._indicators = np.vstack([identity, np.zeros(len(popular))])  # the last: any other
        self.scatter = block_diag(smooth.scatter, identity / items)
        kernels = [block_diag(kernel, 0 * identity) for kernel in smooth.kernels]
        self.kernels = np.array([*kernels, block_diag(0 * smooth.scatter, identity)])

    def __call__(self, points: Array) -> Array:
        return np.hstack([self._smooth(points), self._indicators[self._find(points)]])
