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
LEAST_CURVATURE = 0.03
"""As a share of the mean."""
RELEVANCES = (0.3, 4)
"""The bounds on how much an input matters to a cluster, beside the whole field."""
CHOICE_SHIFT = (0.2, 2)
"""A choice's columns are shifted by the first number plus the second times a level's shift."""
BROAD_NOISE = 0.19
"""The noise of the `ordinary` person on a plain bowl."""


class Fit(NamedTuple):
    """Felt regret is about `height * log(1 + squares . curvatures)`."""

    error: float
    height: float
    curvatures: Array


class Bowl(NamedTuple):
    relevances: Array
    """How much each input matters, beside the field's scale for it."""
    height: float
    noise: float


def bowls(
    ideals: Array,
    noise: Array,
    felt_at: Callable[[Array, NDArray[np.int64]], Array],
    domain: Domain,
    rng: np.random.Generator,
) -> tuple[Array, list[Departure]]:
    """The scales and the departures. `felt_at` gives some prototypes' regret of a point each."""
    count, dimensions = ideals.shape
    chosen = np.isin(np.arange(dimensions), [c for columns in domain.categories for c in columns])
    who = rng.integers(count, size=PROBES)
    offsets = _probes(ideals[who], chosen, domain, rng) - ideals[who]
    felt = (felt_at(ideals[who] + offsets, who) - felt_at(ideals[who], who)).clip(min=0)
    scales, height = _scales(np.square(offsets), felt, domain)

    places, squares = (ideals - 0.5) * scales, np.square(offsets * scales)
    anywhere = (domain.sample(512, rng) - 0.5) * scales

    def broad(relevances: Array) -> Bowl:
        """A plain bowl, in which a middling option has a regret of 1."""
        middling = np.median(np.square(anywhere[::2] - anywhere[1::2]) @ relevances)
        return Bowl(relevances / max(middling, 1e-6), ORDINARY_HEIGHT, BROAD_NOISE)

    def departure(level: Level, members: NDArray, own: Array, bowl: Bowl) -> Departure:
        shifts = np.where(chosen, CHOICE_SHIFT[0] + CHOICE_SHIFT[1] * level.shift, level.shift)
        varying = np.diag(level.relevance * bowl.relevances * ~chosen)
        moving = np.diag(bowl.relevances * scales * shifts)
        widening = np.block([[varying, 0 * moving], [own.mean(axis=0) * varying, moving]])
        weights = np.hstack([np.broadcast_to(bowl.relevances, own.shape), bowl.relevances * own])
        return Departure(level, members, weights, widening, bowl.height, bowl.noise)

    found, ones = [], np.ones(dimensions)
    for members in clusters(places, 2 * dimensions, rng):
        theirs = np.isin(who, members)
        fitted = _fit(squares[theirs], felt[theirs], height, ones, 3e-2).curvatures
        own = Bowl(np.where(chosen, 1, fitted.clip(*RELEVANCES)), height, np.median(noise[members]))
        # Far from the field its shape may not hold either, and a narrow peak gives no direction.
        found += [
            departure(level, members, places[members], broad(ones) if level is FAR else own)
            for level in LEVELS
        ]
    middle = np.broadcast_to(anywhere.mean(axis=0), places.shape)
    even = broad(np.where(chosen, 1, scales**-2))
    return scales, [*found, departure(STRANGER, np.arange(count), middle, even)]


def _probes(ideals: Array, chosen: NDArray, domain: Domain, rng: np.random.Generator) -> Array:
    """A legal point near each of the `ideals`."""
    count, dimensions = ideals.shape
    shortest, longest = np.log(PROBE_LENGTHS)
    lengths = np.exp(rng.uniform(shortest, longest, (count, 1)))
    points = ideals + ~chosen * lengths * rng.standard_normal(ideals.shape) / np.sqrt(dimensions)
    switched = chosen & (rng.random((count, 1)) < SWITCHING)
    return domain.snap(np.where(switched, domain.sample(count, rng), points))


def _scales(squares: Array, felt: Array, domain: Domain) -> tuple[Array, float]:
    """The root of each input's curvature, and the height, that fit the probes best.

    No two inputs are coupled. That would suit people near the field a little better, but leave a
    stranger, who lacks the field's ridges, with three times the regret.
    """

    def fit(height: float) -> Fit:
        level = np.median(np.expm1(felt / height) / (squares.sum(axis=1) + 1e-9))
        return _fit(squares, felt, height, np.full(domain.dimensions, level), 1e-3)

    _, height, curvatures = min(map(fit, HEIGHTS), key=lambda each: each.error)
    for block in map(list, domain.categories):
        curvatures[block] = curvatures[block].mean()
    least = LEAST_CURVATURE * max(curvatures.clip(min=0).mean(), 0.1)
    return np.sqrt(curvatures.clip(min=least)), height


def _fit(squares: Array, felt: Array, height: float, usual: Array, strength: float) -> Fit:
    """Least squares on the regrets, weighted so that errors count as they do in felt regret."""
    if not len(felt):
        return Fit(0.0, height, usual)
    regrets = fitted = np.expm1(felt / height)
    for _ in range(3):
        weights = 1 / np.sqrt((1 + fitted) * (1 + regrets))
        misses = weights * (regrets - squares @ usual)
        curvatures = usual + ridge(squares * weights[:, None], misses, strength)
        fitted = (squares @ curvatures).clip(min=0)
    return Fit(float(np.square(felt - height * np.log1p(fitted)).mean()), height, curvatures)
