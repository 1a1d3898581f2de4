"""Maximising a score over a domain: screen many points, then climb from a few."""

from collections.abc import Callable

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor

from pabbo.strategy import Array, Domain

SCREENED = 256
EVALUATIONS = 24
"""Roughly the most evaluations of the score that a climb may make."""


def starting_points(
    domain: Domain, near: Array, rng: np.random.Generator, count: int = SCREENED
) -> Array:
    """Draw legal points, half from the whole domain and half around the rows of `near`."""
    if domain.pool is not None and len(domain.pool) <= 4 * count:
        return domain.pool
    if not len(near):
        return domain.sample(count, rng)
    centres = near[rng.integers(len(near), size=count // 2)]
    radii = np.geomspace(0.5, 0.01, len(centres))[:, None]
    local = domain.snap(centres + radii * rng.standard_normal(centres.shape))
    return np.vstack([domain.sample(count // 2, rng), local])


def ascend(
    score: Callable[[Tensor], Tensor], options: Array, domain: Domain, restarts: int
) -> list[Array]:
    """For each of several scores, return legal points in order of falling score.

    `score` maps points (count, dimensions) to (count, scores). Each score's climbs start from its
    best in each of `restarts` consecutive groups of `options`, and L-BFGS-B moves them all at once.
    """

    def scores(points: Array) -> Array:
        with torch.no_grad():
            return torch.cat([score(chunk) for chunk in torch.tensor(points).split(128)]).numpy()

    def loss(flat: Array) -> tuple[float, Array]:
        with torch.enable_grad():
            points = torch.tensor(flat, requires_grad=True)
            reached = score(points.view(-1, domain.dimensions))
            own = reached.unflatten(0, (-1, reached.shape[1])).diagonal(dim1=1, dim2=2)
            total = -own.sum()
            return total.item(), torch.autograd.grad(total, points)[0].numpy()

    values = scores(options)
    if domain.pool is None:
        groups = np.array_split(np.arange(len(options)), min(restarts, len(options)))
        starts = options[np.array([group[values[group].argmax(0)] for group in groups])].ravel()
        limits = {"maxfun": EVALUATIONS, "maxls": 8, "ftol": 1e-5}
        ends = minimize(loss, starts, jac=True, bounds=[(0, 1)] * len(starts), options=limits).x
        climbed = domain.snap(ends.reshape(-1, domain.dimensions))
        options, values = np.vstack([climbed, options]), np.vstack([scores(climbed), values])
    return [options[np.argsort(-column, kind="stable")] for column in values.T]


def maximize(
    score: Callable[[Array], Array],
    options: Array,
    domain: Domain,
    rng: np.random.Generator,
    rounds: int = 4,
) -> Array:
    """Improve the best of `options` by random steps that shrink. This needs no gradient."""
    scores = score(options)
    for radius in 0.2 * 0.3 ** np.arange(rounds if domain.pool is None else 0):
        leaders = np.argsort(-scores)[:4]
        centres = options[leaders].repeat(16, axis=0)
        moved = domain.snap(centres + radius * rng.standard_normal(centres.shape))
        options = np.vstack([options[leaders], moved])
        scores = np.concatenate([scores[leaders], score(moved)])
    return options[scores.argmax()]


def first_new(ranked: Array, taken: Array) -> Array:
    """Return the first row that is not in `taken`, or the first row if all of them are."""
    new = (point for point in ranked if (np.abs(taken - point).max(axis=1) > 1e-9).all())
    return next(new, ranked[0])
