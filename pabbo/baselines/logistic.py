"""Bayesian logistic regression, a simple reference for predicting answers. It asks no duels."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit

from pabbo.baselines.laplace import laplace
from pabbo.errors import PabboError
from pabbo.strategy import Array, History, Setting

MOST_EFFECTS = 400
"""A pool with fewer items gets an effect for each."""
WEIGHT_VARIANCES = (0.03, 0.1, 0.3, 1.0, 3.0)
EFFECT_VARIANCES = (0.1, 1.0)
"""The priors that are averaged over, each by its evidence."""


class Logistic:
    """Logistic regression on a pool's standardised features, with a Laplace posterior."""

    def __init__(self, setting: Setting) -> None:
        if (pool := setting.domain.pool) is None:
            raise PabboError("Logistic regression takes a table of items.")
        self._columns = np.delete(np.arange(pool.shape[1]), setting.domain.identifiers)
        self._scale = pool[:, self._columns].std(axis=0).clip(1e-9)
        self._effects = len(pool) < MOST_EFFECTS

    def probability(self, history: History, first: Array, second: Array) -> Array:
        sides = np.vstack([history.first, first]), np.vstack([history.second, second])
        duels = History(*sides, np.full(len(sides[0]), np.nan))
        points, pairs = duels.indexed()
        steps = (duels.first - duels.second)[:, self._columns] / self._scale
        effects = np.subtract(*np.eye(len(points))[pairs.T]) * self._effects
        fits = [
            _fit(np.hstack([weight**0.5 * steps, effect**0.5 * effects]), history.outcome)
            for weight in WEIGHT_VARIANCES
            for effect in EFFECT_VARIANCES
        ]
        chances, evidences = map(np.array, zip(*fits, strict=True))
        return np.average(chances, axis=0, weights=np.exp(evidences - evidences.max()))


def _fit(design: Array, outcome: Array) -> tuple[Array, float]:
    """Return the probabilities of the rows after the answered ones, and the log evidence."""
    known, new = np.split(design, [len(outcome)])
    mode, factor, evidence = laplace(known, outcome, link="logistic")
    variance = np.square(solve_triangular(factor, new.T, lower=True)).sum(axis=0)
    return expit(new @ mode / np.sqrt(1 + np.pi * variance / 8)), evidence  # MacKay (1992)
