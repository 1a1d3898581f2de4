"""The features in which a taste is linear, and the kernels from which its prior is mixed.

In a small table each item is a feature, so the model can learn how any two items vary together.
Elsewhere the features are the inputs, their squares and the leading directions of a smooth kernel,
and each option has an effect of its own for what those leave out.
"""

from typing import Protocol

import numpy as np

from pabbo.population.answers import Lookup, evenly
from pabbo.strategy import Array, Domain, History

ALWAYS_SMALL, NEVER_SMALL = 48, 160
"""Between these numbers of items, a table is small if its fit stays within `WORK`."""
WORK = 3e7
"""People times the cube of the features, to which the time of one sweep is proportional."""
FEWEST_DIRECTIONS, MOST_DIRECTIONS = 24, 64
LANDMARKS = 128
"""Of the points shown, and again of the domain. The smooth kernel's directions come from them."""
SCALES = {1.0: 1.0, 0.4: 0.5, 0.15: 0.25}
"""The smooth kernel's lengthscales, in units of the options' spread, and their variances."""
LEADING = 8
"""So many of its directions have a variance apart from the rest, which sets the smoothness."""
LEAST_DEVIATION = 0.2
"""An input is not stretched beyond this, lest a rare category outweigh all else."""
NEGLIGIBLE = 1e-9


class Basis(Protocol):
    kernels: Array
    """(kernels, features, features). Each gives the options a variance of 1 about their mean."""
    scatter: Array
    """(features, features): the covariance of the features over the options."""
    complete: bool
    """Whether every utility over the options is linear in the features."""

    def __call__(self, points: Array) -> Array:
        """(count, features), with a mean of zero over the options."""


def basis_for(domain: Domain, shown: Array, people: int) -> Basis:
    affordable = int((WORK / max(people, 1)) ** (1 / 3))
    if domain.pool is not None and len(domain.pool) <= NEVER_SMALL:
        listed = np.vstack([domain.pool, shown])
        items = History(listed, listed, np.empty(len(listed))).indexed()[0]
        if len(items) <= np.clip(affordable, ALWAYS_SMALL, NEVER_SMALL):
            return ItemBasis(domain, items)
    directions = int(np.clip(affordable // 2, FEWEST_DIRECTIONS, MOST_DIRECTIONS))
    return SmoothBasis(domain, shown, directions)


class ItemBasis:
    complete = True

    def __init__(self, domain: Domain, items: Array) -> None:
        count, inputs = len(items), _Inputs(domain, items)(items)
        self._find, centring = Lookup(items), np.eye(count) - 1 / count
        self._features = np.vstack([centring, np.zeros(count)])  # the last is for an unknown point
        self.scatter = centring / count
        kernels = [np.eye(count), inputs @ inputs.T, _smooth_kernel(inputs, inputs)]
        self.kernels = _normalized([centring @ each @ centring for each in kernels], self.scatter)

    def __call__(self, points: Array) -> Array:
        return self._features[self._find(points)]


class SmoothBasis:
    complete = False

    def __init__(self, domain: Domain, shown: Array, directions: int) -> None:
        count = 4 * LANDMARKS if domain.pool is None else min(4 * LANDMARKS, len(domain.pool))
        options = domain.sample(count, np.random.default_rng(0))
        self._inputs = _Inputs(domain, options)
        inputs = self._inputs(options)
        self._curved = np.array([len(np.unique(column)) > 2 for column in inputs.T], dtype=bool)
        self._landmarks = self._inputs(
            np.vstack([options[:LANDMARKS], shown[evenly(len(shown), LANDMARKS)]])
        )
        self._directions = _leading_directions(self._landmarks, directions)
        features = self._uncentred(options)
        self._centre = features.mean(axis=0)
        self.scatter = (features - self._centre).T @ (features - self._centre) / count
        found = self._directions.shape[1]
        sizes = [inputs.shape[1], self._curved.sum(), min(found, LEADING), max(found - LEADING, 0)]
        groups = np.repeat(np.arange(len(sizes)), sizes)
        kernels = [np.diag(1.0 * (groups == group)) for group in range(len(sizes))]
        self.kernels = _normalized(kernels, self.scatter)

    def __call__(self, points: Array) -> Array:
        return self._uncentred(points) - self._centre

    def _uncentred(self, points: Array) -> Array:
        inputs = self._inputs(points)
        batches = np.split(inputs, range(8 * LANDMARKS, len(inputs), 8 * LANDMARKS))
        smooth = [_smooth_kernel(batch, self._landmarks) @ self._directions for batch in batches]
        return np.hstack([inputs, inputs[:, self._curved] ** 2, np.vstack(smooth)])


class _Inputs:
    """The columns that describe an option, scaled so that the options' total variance is 1."""

    def __init__(self, domain: Domain, options: Array) -> None:
        self._columns = np.delete(np.arange(domain.dimensions), domain.identifiers)
        described = options[:, self._columns]
        self._centre, deviations = described.mean(axis=0), described.std(axis=0)
        units = deviations.clip(LEAST_DEVIATION)
        self._units = units * (np.linalg.norm(deviations / units) or 1.0)

    def __call__(self, points: Array) -> Array:
        return (points[:, self._columns] - self._centre) / self._units


def _smooth_kernel(rows: Array, columns: Array) -> Array:
    lengths = np.square(rows).sum(axis=1)[:, None] + np.square(columns).sum(axis=1)
    squared = (lengths - 2 * rows @ columns.T).clip(0)
    return np.sum([part * np.exp(-0.5 * squared / scale**2) for scale, part in SCALES.items()], 0)


def _leading_directions(landmarks: Array, most: int) -> Array:
    """Nystrom's map from the kernel at the landmarks to features, (landmarks, directions)."""
    if not landmarks.shape[1]:
        return np.empty((len(landmarks), 0))
    values, vectors = np.linalg.eigh(_smooth_kernel(landmarks, landmarks))
    kept = np.flatnonzero(values > NEGLIGIBLE * values[-1])[::-1][:most]
    return vectors[:, kept] / np.sqrt(values[kept])


def _normalized(kernels: list[Array], scatter: Array) -> Array:
    """Those kernels that tell the options apart, each with a variance of 1 over them."""
    variances = [float((kernel * scatter).sum()) for kernel in kernels]
    kept = [k / v for k, v in zip(kernels, variances, strict=True) if v > NEGLIGIBLE]
    return np.reshape(kept, (len(kept), *scatter.shape))
