"""Gaussians over people who differ from the simulated ones, by a little or by a lot.

The prototypes are put into clusters, and each cluster is widened at every level. One more Gaussian
is for a stranger, of whom the field says nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import Array

MOST_CLUSTERS = 6
MOST_ENTRIES = 48_000
"""All the Gaussians' roots together have about so many entries at most, to keep a step quick."""
ORDINARY_HEIGHT = 1 / np.log(2)
"""With this height, a departure's regret is in the unit of felt regret itself."""


class Level(NamedTuple):
    """How far people are from the simulated ones."""

    chance: float
    shift: float
    """The deviation of a person's ideal in a box, as a share of each range."""
    relevance: float
    """That of how much each input matters to them, as a share of the usual."""
    regret: float
    """That of their regret of each row of a table."""


NARROW = Level(chance=0.16, shift=0.025, relevance=0.15, regret=0.05)
"""It lets people of the field go on improving, once no prototype is near enough to them."""
NEAR = Level(chance=0.2, shift=0.1, relevance=0.3, regret=0.2)
FAR = Level(chance=0.09, shift=0.17, relevance=0.3, regret=0.4)
STRANGER = Level(chance=0.04, shift=0.26, relevance=0.3, regret=0.6)
LEVELS = (NARROW, NEAR, FAR)


class Departure(NamedTuple):
    """People whose weights are those of one of some prototypes, plus Gaussian noise."""

    level: Level
    members: NDArray[np.int64]
    weights: Array
    """(members, basis)."""
    widening: Array
    """(basis, any): a root of the noise's covariance."""
    height: float
    noise: float

    @property
    def root(self) -> Array:
        offsets = self.weights - self.weights.mean(axis=0)
        covariance = offsets.T @ offsets / len(offsets) + self.widening @ self.widening.T
        variances, axes = np.linalg.eigh(covariance)
        return axes * np.sqrt(variances.clip(min=0))


def clusters(places: Array, basis: int, rng: np.random.Generator) -> list[NDArray[np.int64]]:
    """The rows of each cluster, by k-means, for Gaussians over so many weights."""
    count = int(np.clip(MOST_ENTRIES // (len(LEVELS) * basis**2), 1, MOST_CLUSTERS))
    labels = k_means(places, count, rng)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def k_means(places: Array, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """A label for each row. Unlike SciPy's, it takes fewer distinct rows than clusters."""

    def distances(centres: Sequence[Array]) -> Array:
        return np.stack([np.square(places - centre).sum(axis=1) for centre in centres], axis=1)

    centres = [places[rng.integers(len(places))]]
    for _ in range(count - 1):
        nearest = distances(centres).min(axis=1) + 1e-12
        centres.append(places[rng.choice(len(places), p=nearest / nearest.sum())])
    for _ in range(12):
        labels = distances(centres).argmin(axis=1)
        centres = [places[labels == label].mean(axis=0) for label in np.unique(labels)]
    return labels


def tensors(departures: Sequence[Departure], prototypes: int) -> dict[str, Array]:
    chances = np.array([each.level.chance * len(each.members) / prototypes for each in departures])
    return {
        "prototype_chances": np.full(prototypes, (1 - chances.sum()) / prototypes),
        "departure_chances": chances,
        "departure_means": np.array([each.weights.mean(axis=0) for each in departures]),
        "departure_roots": np.array([each.root for each in departures]),
        "departure_heights": np.array([each.height for each in departures]),
        "departure_noise": np.array([each.noise for each in departures]),
        "departure_in_field": np.array([float(each.level is NARROW) for each in departures]),
    }
