"""The options among which a baseline looks for its next question."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pabbo.baselines.random_search import random_duel
from pabbo.errors import PabboError
from pabbo.strategy import Array, Domain, History


def _keys(points: Array) -> list[bytes]:
    return [point.tobytes() for point in points + 0.0]  # -0.0 becomes 0.0, whose bytes differ


def distinct(points: Array) -> Array:
    """The rows without repeats, in order of first appearance."""
    return points[list({key: row for row, key in enumerate(_keys(points))}.values())]


def options_with_rival(
    domain: Domain, count: int, rng: np.random.Generator, first: Array | None = None
) -> Array:
    """Return `first`, if it is given, and then up to `count` random legal options.

    The result has at least two rows, and all are distinct.
    """
    options = domain.sample(count if domain.pool is None else min(count, len(domain.pool)), rng)
    options = distinct(options if first is None else np.vstack([first, options]))
    return options if len(options) > 1 else np.stack(random_duel(domain, rng, options[0]))


def asked_pairs(history: History, options: Array) -> NDArray[np.bool_]:
    """A symmetric table of which of these distinct options have already met in a duel."""
    rows = {key: row for row, key in enumerate(_keys(options))}
    asked = np.zeros((len(options), len(options)), dtype=bool)
    for first, second in zip(_keys(history.first), _keys(history.second), strict=True):
        if first in rows and second in rows:
            asked[rows[first], rows[second]] = True
    return asked | asked.T


def best_fresh_pair(values: Array, history: History, options: Array) -> tuple[Array, Array]:
    """Return the most valuable pair that has not been asked, or else the most valuable of all.

    `values` has the shape (rows, options). It covers the pairs whose first member is one of the
    first `rows` options.
    """
    allowed = np.triu(np.ones(values.shape, dtype=bool), 1)
    fresh = allowed & ~asked_pairs(history, options)[: len(values)]
    best = np.where(fresh if fresh.any() else allowed, values, -np.inf).argmax()
    first, second = divmod(int(best), len(options))
    return options[first], options[second]


def greedy_gallery(draws: Array, start: Sequence[int], size: int) -> list[int]:
    """Choose `size` options greedily by qEUBO, beginning with those in `start`.

    `draws` holds joint samples of the utilities, (draws, options). The result lists its columns.
    """
    chosen = list(start)
    while len(chosen) < size:
        values = np.maximum(draws, draws[:, chosen].max(axis=1, keepdims=True)).mean(axis=0)
        values[chosen] = -np.inf
        chosen.append(int(values.argmax()))
    return chosen


def joint_draws(mean: Array, covariance: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw antithetic samples (count, options) from a Gaussian whose covariance may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    offsets = rng.standard_normal((-(-count // 2), len(mean))) @ (axes * variances.clip(0) ** 0.5).T
    return mean + np.vstack([offsets, -offsets])[:count]


def with_spares(options: Array, size: int, domain: Domain, rng: np.random.Generator) -> Array:
    """Return the distinct `options`, filled up to `size` with random ones."""
    options = distinct(options)
    if len(options) < size:
        options = distinct(np.vstack([options, options_with_rival(domain, 64 * size, rng)]))[:size]
    if len(options) < size:
        raise PabboError(f"No more than {len(options)} options were found for a gallery of {size}.")
    return options
