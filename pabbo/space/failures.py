"""Where options fail, as told by those that failed and those that worked.

Options are taken to fail in *zones*, and now and then on their own. A zone is where one to three
tests all hold, such as "this column is above 0.6" or "the sum of those two is between 0.2 and 0.5".
A fixed random set of zones is the prior, which Bayes' rule weighs by the options that each holds.
"""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import Array

ZONES = 8_192
KEPT_ZONES = 384
"""The posterior is summarised by this many."""
TESTS = (0.6, 0.3, 0.1)
"""The prior probability that a zone has one test, two or three."""
COLUMNS = (0.8, 0.15, 0.05)
"""The same for the number of columns in a test."""
TWO_SIDED = 0.25
"""The share of tests that have both a lower and an upper end."""
ALONE = 0.1
"""The weight of a failure's being in no zone, where all zones together weigh 1."""
FAILED, WORKED = 10.0, 0.01
"""The factor in a zone's weight for each further failure in it, and for each option that worked."""
MOST_FAILED, MOST_WORKED = 64, 256
"""Only so many of the latest count, which bounds the time."""
RISKS = (0.9, 0.3, 0.04, 0.015)
"""The risk that the search takes on a zone with one failure, two, three, and more. Only by trying
can it tell a zone from a few unrelated drops, and a zone that it shuns is never disproved."""
PATIENCE = 40
"""It also takes a risk of (worked / failed / PATIENCE) ** 3, so that it tries again in the end."""
LEAST_SHARE, LEAST_OPTIONS = 0.1, 9
"""So much of the space is always left, and so many options: the largest gallery."""


class Zones(NamedTuple):
    """A point is in a zone if `low <= point @ weights <= high` in each of its tests."""

    weights: NDArray[np.float32]
    """(tests, dimensions, zones)"""
    low: NDArray[np.float32]
    high: NDArray[np.float32]

    def hold(self, points: Array) -> NDArray[np.bool_]:
        """(points, zones). A test fails if it needs a column that is NaN."""
        absent = np.isnan(points)
        sums = np.where(absent, 0, points).astype(np.float32) @ self.weights
        passed = (self.low <= sums) & (sums <= self.high)
        if absent.any():
            passed &= absent.astype(np.float32) @ np.abs(self.weights) == 0
        return np.logical_and.reduce(passed)

    def take(self, zones: NDArray[np.int64]) -> Self:
        return type(self)(*(part[..., zones] for part in self))


class Risk:
    """How likely points are to fail. They are NaN in what does not apply."""

    def __init__(self, failed: Array, worked: Array) -> None:
        zones = _prior(failed.shape[1])
        explained = zones.hold(failed[-MOST_FAILED:])
        possible = np.flatnonzero(explained.any(axis=0))
        zones, explained = zones.take(possible), explained[:, possible]
        failures = explained.sum(axis=0)
        weights = FAILED ** (failures - 1.0) / ZONES
        weights *= WORKED ** zones.hold(worked[-MOST_WORKED:]).sum(axis=0)
        causes = explained * weights / (ALONE + explained @ weights)[:, None]
        kept, factors = _resampled(causes.sum(axis=0))
        self._zones, failures = zones.take(kept), failures[kept]
        self._causes = causes[:, kept] * factors
        """(failures, zones): the probability that each zone is the cause of each failure."""
        earned = (len(worked) / failures / PATIENCE) ** 3
        self._taken = earned.clip(np.take(RISKS, failures - 1, mode="clip"), RISKS[0])

    def probability(self, points: Array) -> Array:
        """There may be several zones, so each failure is judged apart and the worst counts."""
        return (self._zones.hold(points) @ self._causes.T).max(axis=1)

    def relative(self, points: Array) -> Array:
        """The same, as a multiple of the risk that the search takes."""
        return (self._zones.hold(points) @ (self._causes / self._taken).T).max(axis=1)

    def tolerated(self, sample: Array) -> float:
        """The highest `relative` risk to take: 1, unless that leaves too little of a `sample`."""
        if not len(risks := np.sort(self.relative(sample))):
            return 1.0
        least = min(max(int(LEAST_SHARE * len(risks)), LEAST_OPTIONS), len(risks))
        return max(1.0, risks[least - 1] + 1e-6)  # which rounding cannot undo


def _resampled(weights: Array) -> tuple[NDArray[np.int64], Array]:
    """Systematic resampling: the indices drawn, and the factors that keep their total weight."""
    if not (total := weights.sum()):
        return np.empty(0, dtype=np.int64), np.empty(0)
    marks = (np.arange(KEPT_ZONES) + 0.5) / KEPT_ZONES * total
    kept, counts = np.unique(weights.cumsum().searchsorted(marks), return_counts=True)
    return kept, counts * total / KEPT_ZONES / weights[kept]


@lru_cache(4)
def _prior(dimensions: int) -> Zones:
    rng, shape = np.random.default_rng(0), (len(TESTS), 1, ZONES)
    ranks = rng.random((len(TESTS), dimensions, ZONES)).argsort(axis=1)
    weights = rng.choice([-1, 1], ranks.shape) * rng.uniform(0.5, 1, ranks.shape)
    weights *= ranks <= rng.choice(len(COLUMNS), shape, p=COLUMNS)
    bottom, length = weights.clip(max=0).sum(1, keepdims=True), abs(weights).sum(1, keepdims=True)
    one, other = bottom + length * rng.random((2, *shape))
    two_sided = rng.random(shape) < TWO_SIDED
    low = np.where(two_sided, np.minimum(one, other), one)
    high = np.where(two_sided, np.maximum(one, other), np.inf)
    unused = np.arange(len(TESTS))[:, None, None] > rng.choice(len(TESTS), ZONES, p=TESTS)
    parts = weights * ~unused, np.where(unused, -np.inf, low), np.where(unused, np.inf, high)
    return Zones(*(part.astype(np.float32) for part in parts))
