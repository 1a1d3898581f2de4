"""Departures in a box: bowls about an ideal of the person's own, in the shape of the field's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pabbo.policies.specialist.fitting.departures import (
    FAR,
    LEVELS,
    ORDINARY_HEIGHT,
    STRANGER,
    Departure,
    Level,
    clusters,
)
from pabbo.policies.specialist.fitting.factors import ridge
from pabbo.strategy import Array, Domain

PROBES = 6000
PROBE_LENGTHS = (0.1, 0.9)
SWITCHING = 0.3
"""The share of the probes whose choices are drawn anew."""
HEIGHTS = (ORDINARY_HEIGHT / 4, ORDINARY_HEIGHT / 2, ORDINARY_HEIGHT)
"""The lower the height, the sooner regret levels off, as it does around a narrow peak."""
MOST_COUPLED = 20
"""Up to so many dimensions, the metric also says which inputs can make up for each other."""
LEAST_CURVATURE = 0.03
"""As a share of the mean."""
RELEVANCES = (0.3, 4)
"""The bounds on how much an input matters to a cluster, beside the whole field."""
CHOICE_SHIFT = (0.2, 2)
"""A choice's columns are shifted by the first number plus the second times a level's shift."""
BROAD_NOISE = 0.19
"""The noise of the `ordinary` person on a plain bowl."""


class Shape(NamedTuple):
    """Felt regret is about `height * log(1 + terms . curvatures)`."""

    error: float
    height: float
    curvatures: Array


def bowls(
    ideals: Array,
    noise: Array,
    felt_at: Callable[[Array, NDArray[np.int64]], Array],
    domain: Domain,
    rng: np.random.Generator,
) -> tuple[Array, list[Departure]]:
    """The metric and the departures. `felt_at` gives some prototypes' regret of a point each."""
    count, dimensions = ideals.shape
    chosen = np.isin(np.arange(dimensions), [c for columns in domain.categories for c in columns])
    who = rng.integers(count, size=PROBES)
    offsets = _probes(ideals[who], chosen, domain, rng) - ideals[who]
    felt = (felt_at(ideals[who] + offsets, who) - felt_at(ideals[who], who)).clip(min=0)
    metric, height = _metric(offsets, felt, chosen, domain)

    places, squares = (ideals - 0.5) @ metric, np.square(offsets @ metric)
    anywhere = (domain.sample(512, rng) - 0.5) @ metric
    distance = np.median(np.square(anywhere[::2] - anywhere[1::2]).sum(axis=1))
    broad = np.full(dimensions, 1 / max(distance, 1e-6)), ORDINARY_HEIGHT, BROAD_NOISE

    def departure(level: Level, members: NDArray, own: Array, shape: tuple) -> Departure:
        relevances, height, noise = shape
        shifts = np.where(chosen, CHOICE_SHIFT[0] + CHOICE_SHIFT[1] * level.shift, level.shift)
        varying = np.diag(level.relevance * relevances * ~chosen)
        widening = np.block(
            [
                [varying, np.zeros_like(varying)],
                [own.mean(axis=0)[:, None] * varying, relevances[:, None] * metric * shifts],
            ]
        )
        weights = np.hstack([np.broadcast_to(relevances, own.shape), relevances * own])
        return Departure(level, members, weights, widening, height, noise)

    found = []
    for members in clusters(places, 2 * dimensions, rng):
        theirs = np.isin(who, members)
        fitted = _fit(squares[theirs], felt[theirs], height, np.ones(dimensions), 3e-2).curvatures
        shape = np.where(chosen, 1, fitted.clip(*RELEVANCES)), height, np.median(noise[members])
        # Far from the field its shape may not hold either, and a narrow peak gives no direction.
        found += [
            departure(level, members, places[members], broad if level is FAR else shape)
            for level in LEVELS
        ]
    middle = np.broadcast_to(anywhere.mean(axis=0), places.shape)
    return metric, [*found, departure(STRANGER, np.arange(count), middle, broad)]


def _probes(ideals: Array, chosen: NDArray, domain: Domain, rng: np.random.Generator) -> Array:
    """A legal point near each of the `ideals`."""
    count, dimensions = ideals.shape
    lengths = np.exp(rng.uniform(*np.log(PROBE_LENGTHS), (count, 1)))
    points = ideals + ~chosen * lengths * rng.standard_normal(ideals.shape) / np.sqrt(dimensions)
    switched = chosen & (rng.random((count, 1)) < SWITCHING)
    return domain.snap(np.where(switched, domain.sample(count, rng), points))


def _metric(offsets: Array, felt: Array, chosen: NDArray, domain: Domain) -> tuple[Array, float]:
    """The symmetric root of the curvature that fits the probes best, and the height for it."""
    dimensions = len(chosen)
    rows, columns = np.triu_indices(dimensions)
    kept = (rows == columns) | (~chosen[rows] & ~chosen[columns] & (dimensions <= MOST_COUPLED))
    rows, columns = rows[kept], columns[kept]
    terms = offsets[:, rows] * offsets[:, columns] * (1 + (rows != columns))
    lengths = np.square(offsets).sum(axis=1) + 1e-9

    def fit(height: float) -> Shape:
        level = np.median(np.expm1(felt / height) / lengths)
        return _fit(terms, felt, height, level * (rows == columns), 1e-3)

    shape = min(map(fit, HEIGHTS), key=lambda shape: shape.error)
    curvature = np.zeros((dimensions, dimensions))
    curvature[rows, columns] = curvature[columns, rows] = shape.curvatures
    for block in map(list, domain.categories):
        curvature[block, block] = curvature[block, block].mean()
    sizes, axes = np.linalg.eigh(curvature)
    sizes = sizes.clip(min=LEAST_CURVATURE * max(sizes.clip(min=0).mean(), 0.1))
    return axes * np.sqrt(sizes) @ axes.T, shape.height


def _fit(terms: Array, felt: Array, height: float, usual: Array, strength: float) -> Shape:
    """Least squares on the regrets, weighted so that errors count as they do in felt regret."""
    if not len(felt):
        return Shape(0.0, height, usual)
    regrets = fitted = np.expm1(felt / height)
    for _ in range(3):
        weights = 1 / np.sqrt((1 + fitted) * (1 + regrets))
        misses = weights * (regrets - terms @ usual)
        curvatures = usual + ridge(terms * weights[:, None], misses, strength)
        fitted = (terms @ curvatures).clip(min=0)
    return Shape(float(np.square(felt - height * np.log1p(fitted)).mean()), height, curvatures)
