"""Bayesian logistic regression: the plain rival at foretelling answers. It asks no duels."""

import numpy as np
from scipy.special import expit

from pabbo.errors import PabboError
from pabbo.strategy import Array, History, Setting

MOST_EFFECTS = 400
"""A pool with fewer items gets an effect for each."""
WEIGHT_VARIANCES = (0.03, 0.1, 0.3, 1.0, 3.0)
EFFECT_VARIANCES = (0.1, 1.0)
"""The priors that are averaged over, each by its evidence."""
NEWTON_STEPS = 12


class Logistic:
    """On a pool's standardised features, by the Laplace approximation in the space of the gaps."""

    def __init__(self, setting: Setting) -> None:
        if (pool := setting.domain.pool) is None:
            raise PabboError("Logistic regression takes a table of items.")
        self._columns = np.delete(np.arange(pool.shape[1]), setting.domain.identifiers)
        self._scale = pool[:, self._columns].std(axis=0).clip(1e-9)
        self._effects = len(pool) < MOST_EFFECTS

    def probability(self, history: History, first: Array, second: Array) -> Array:
        first, second = np.vstack([history.first, first]), np.vstack([history.second, second])
        steps = (first - second)[:, self._columns] / self._scale
        crossed = _same(first, second)
        effects = (
            _same(first, first) + _same(second, second) - crossed - crossed.T
        ) * self._effects
        fits = [
            _fit(weight * steps @ steps.T + effect * effects, history.outcome)
            for weight in WEIGHT_VARIANCES
            for effect in EFFECT_VARIANCES
        ]
        chances, evidences = map(np.array, zip(*fits, strict=True))
        return np.average(chances, axis=0, weights=np.exp(evidences - evidences.max()))


def _same(one: Array, other: Array) -> Array:
    return (one[:, None] == other).all(axis=-1).astype(float)


def _fit(covariance: Array, outcome: Array) -> tuple[Array, float]:
    """The chances of the gaps that follow the answered ones, and the log evidence."""
    count = len(outcome)
    known, cross = covariance[:count, :count], covariance[count:, :count]
    gaps = np.zeros(count)
    for _ in range(NEWTON_STEPS):
        chance = expit(gaps)
        curvature = chance * (1 - chance)
        system = np.eye(count) + curvature[:, None] * known
        weights = np.linalg.solve(system, curvature * gaps + outcome - chance)
        gaps = known @ weights
    explained = np.einsum("nk,kn->n", cross, np.linalg.solve(system, curvature[:, None] * cross.T))
    variance = covariance.diagonal()[count:] - explained
    fit = outcome @ gaps - np.logaddexp(0, gaps).sum() - weights @ gaps / 2
    chances = expit(cross @ weights / np.sqrt(1 + np.pi * variance / 8))  # MacKay (1992)
    return chances, fit - np.linalg.slogdet(system)[1] / 2
