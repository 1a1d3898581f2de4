"""The network's rival at elicitation: Chu and Ghahramani's GP, questioned by BALD."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.special import entr, ndtr

from pabbo.baselines.skewgp.kernel import (
    Lengthscales,
    gap_covariance,
    laplace_over_gaps,
    with_gaps,
)
from pabbo.options import require_between
from pabbo.strategy import Array, History, Prediction, Setting


def probit_bald(mean: Array, variance: Array) -> Array:
    """The information, in nats, in a probit answer about a Gaussian gap.

    The expected entropy is that of Houlsby and others (2011), who fit a Gaussian bump to h(Phi).
    """
    probability = ndtr(mean / np.sqrt(1 + variance))
    bump = math.pi * math.log(2) / 2
    expected = np.sqrt(bump / (variance + bump)) * np.exp(-0.5 * mean**2 / (variance + bump))
    return entr(probability) + entr(1 - probability) - math.log(2) * expected


class GPBald:
    """A Laplace GP with the skew GP's kernel, whose lengthscales are fitted each `refit_every`."""

    def __init__(self, setting: Setting, *, noise: float = 0.1, refit_every: int = 10) -> None:
        require_between(1e-3, 10, noise=noise)
        self._noise = noise
        self._lengthscales = Lengthscales(noise, refit_every)
        self._posterior = lru_cache(1)(self._fit)

    def predict(self, history: History, points: Array) -> Prediction:
        _, mean, explained, unexplained = self._project(history, points)
        variance = 1 - (explained**2).sum(axis=0) + (unexplained**2).sum(axis=0)
        return Prediction(mean, np.sqrt(variance.clip(min=0)))

    def information(self, history: History, options: Array, pairs: NDArray[np.int64]) -> Array:
        """BALD for each pair of rows of `options`."""
        lengthscales, mean, explained, unexplained = self._project(history, options)
        first, second = pairs.T
        distance = (((options[first] - options[second]) / lengthscales) ** 2).sum(axis=1)
        variance = -2 * np.expm1(-0.5 * distance)
        for sign, factor in ((-1, explained), (1, unexplained)):
            variance += sign * ((factor[:, first] - factor[:, second]) ** 2).sum(axis=0)
        scale = math.sqrt(2) * self._noise
        return probit_bald((mean[first] - mean[second]) / scale, variance.clip(min=0) / scale**2)

    def _fit(self, history: History) -> tuple[Array, Array, Array, Array]:
        lengthscales = self._lengthscales(history)
        covariance = gap_covariance(history, lengthscales)
        root, fit = laplace_over_gaps(covariance, history.outcome, self._noise)
        return lengthscales, root, fit.mode, fit.factor

    def _project(self, history: History, points: Array) -> tuple[Array, Array, Array, Array]:
        """Lengthscales, the mean, and E and U such that the covariance is K - E'E + U'U."""
        lengthscales, root, mode, factor = self._posterior(history)
        cross = with_gaps(points, history, lengthscales).T / (math.sqrt(2) * self._noise)
        explained = solve_triangular(root, cross, lower=True)
        unexplained = solve_triangular(factor, explained, lower=True)
        return lengthscales, mode @ explained, explained, unexplained
