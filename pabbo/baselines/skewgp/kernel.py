"""The RBF kernel over duels, and the choice of its lengthscales."""

import math

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from pabbo.baselines.laplace import Laplace, laplace, probit_derivatives
from pabbo.baselines.memo import LastFit
from pabbo.maths import rbf
from pabbo.options import require_count
from pabbo.strategy import Array, History


def with_gaps(points: Array, history: History, lengthscales: Array) -> Array:
    """The covariance of f(points) with each duel's f(first) - f(second), as (points, duels)."""
    return rbf(points, history.first, lengthscales) - rbf(points, history.second, lengthscales)


def gap_covariance(history: History, lengthscales: Array) -> Array:
    """The covariance of the duels' gaps with each other."""
    first, second = history.first, history.second
    return with_gaps(first, history, lengthscales) - with_gaps(second, history, lengthscales)


def laplace_over_gaps(covariance: Array, outcome: Array, noise: float) -> tuple[Array, Laplace]:
    """A square root of the covariance of gap / (sqrt(2) noise), and the fit of its weights."""
    scaled = covariance / (2 * noise**2) + 1e-6 * np.eye(len(outcome))
    root = np.linalg.cholesky(scaled).astype(float)
    return root, laplace(root, outcome)


def log_evidence(history: History, lengthscales: Array, noise: float) -> tuple[float, Array]:
    """The Laplace evidence and its gradient with respect to the log lengthscales."""
    root, fit = laplace_over_gaps(gap_covariance(history, lengthscales), history.outcome, noise)
    slope, curvature, third = probit_derivatives(root @ fit.mode, history.outcome)
    half = solve_triangular(fit.factor, root.T, lower=True)
    posterior = half.T @ half
    # The evidence depends on the gaps' covariance directly, and through the mode.
    shrinkage = -np.diag(curvature) - np.outer(curvature, curvature) * posterior
    by_mode = 0.5 * posterior.diagonal() * third
    by_mode += curvature * (posterior @ by_mode)
    by_gaps = (np.outer(0.5 * slope + by_mode, slope) - 0.5 * shrinkage) / (2 * noise**2)
    points = np.vstack([history.first, history.second]) / lengthscales
    weights = np.kron([[1, -1], [-1, 1]], by_gaps + by_gaps.T) * rbf(points, points, np.ones(1))
    return fit.log_evidence, weights.sum(axis=1) @ points**2 - (points * (weights @ points)).sum(0)


def fit_lengthscales(history: History, noise: float) -> Array:
    """Maximise the evidence times a log-normal prior, whose median is 0.2 sqrt(dimensions)."""
    dimensions = history.first.shape[1]
    centre = np.full(dimensions, math.log(0.2 * math.sqrt(dimensions)))
    if not len(history):
        return np.exp(centre)

    def loss(logs: Array) -> tuple[float, Array]:
        evidence, gradient = log_evidence(history, np.exp(logs), noise)
        return 0.5 * float((logs - centre) @ (logs - centre)) - evidence, logs - centre - gradient

    bounds = [(centre[0] - 4, centre[0] + 3)] * dimensions
    best = minimize(loss, centre, jac=True, bounds=bounds, tol=1e-3, options={"maxfun": 25})
    return np.exp(best.x)


class Lengthscales:
    """The lengthscales for a history, which are refitted after every `refit_every` duels."""

    def __init__(self, noise: float, refit_every: int) -> None:
        require_count(refit_every=refit_every)
        self._refit_every = refit_every
        self._fit = LastFit(lambda *duels: fit_lengthscales(History(*duels), noise))

    def __call__(self, history: History) -> Array:
        end = len(history) - len(history) % self._refit_every
        return self._fit(history.first[:end], history.second[:end], history.outcome[:end])
