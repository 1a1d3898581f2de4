"""PairwiseGP's default objective with its exact gradient, in NumPy.

The model and the priors are BoTorch's. Working on the duels' scaled gaps
z = (f(winner) - f(loser)) / sqrt(2), without autograd, makes a fit many times cheaper.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_ndtr

from pabbo.maths import rbf
from pabbo.strategy import Array

GAP_LIMIT = 3.0
"""PairwiseGP clamps z to this in its likelihood and in both its derivatives."""
GAMMA_SHAPE, GAMMA_RATE = 2.4, 2.7
LENGTHSCALES = (1e-4, 1e2)
OUTPUTSCALES = (1e-2, 1e2)
DEFAULT_START = (1.0, (GAMMA_SHAPE - 1) / GAMMA_RATE)
"""BoTorch's outputscale and lengthscale before a fit."""
SHORT_START = (10.0, 0.13)


def climb(
    start: tuple[float, float], points: Array, comparisons: NDArray[np.int64]
) -> tuple[float, Array]:
    """A local maximum of `log_posterior`, and the log hyperparameters at which it lies."""
    dimensions = points.shape[1]

    def loss(logs: Array) -> tuple[float, Array]:
        value, gradient = log_posterior(logs, points, comparisons)
        return -value, -gradient

    logs = np.log([start[0], *[start[1]] * dimensions])
    bounds = np.log([OUTPUTSCALES, *[LENGTHSCALES] * dimensions])
    found = minimize(loss, logs, jac=True, method="L-BFGS-B", bounds=bounds)
    return -found.fun, found.x


def log_posterior(
    logs: Array, points: Array, comparisons: NDArray[np.int64]
) -> tuple[float, Array]:
    """Return the log evidence plus the log prior, up to a constant, and its gradient.

    The gradient is with respect to the logarithms of the output scale and the lengthscales.
    """
    outputscale, lengthscales = np.exp(logs[0]), np.exp(logs[1:])
    scaled = points / lengthscales
    kernel = outputscale * rbf(points, points, lengthscales)
    signs = np.zeros((len(comparisons), len(points)))
    np.put_along_axis(signs, comparisons, [[0.5**0.5, -(0.5**0.5)]], axis=1)
    evidence, by_gram = _laplace_evidence(signs @ kernel @ signs.T)
    weights = signs.T @ (by_gram + by_gram.T) @ signs * kernel / 2
    by_lengthscale = 2 * (weights.sum(axis=1) @ scaled**2 - (weights @ scaled * scaled).sum(axis=0))
    prior = ((GAMMA_SHAPE - 1) * logs[1:] - GAMMA_RATE * lengthscales).sum()
    by_prior = GAMMA_SHAPE - 1 - GAMMA_RATE * lengthscales
    return evidence + prior, np.append(weights.sum(), by_lengthscale + by_prior)


def _laplace_evidence(gram: Array) -> tuple[float, Array]:
    """Equation 12 of Chu and Ghahramani (2005), and its gradient in the gaps' covariance."""
    identity = np.eye(len(gram))
    gaps = np.zeros(len(gram))
    for _ in range(100):
        # Newton's method for the mode, at which gaps = gram @ slope.
        clamped, inside = gaps.clip(-GAP_LIMIT, GAP_LIMIT), np.abs(gaps) < GAP_LIMIT
        slope = np.exp(-0.5 * clamped**2 - log_ndtr(clamped)) / np.sqrt(2 * np.pi)
        curvature = slope * (slope + clamped)
        jacobian = identity + gram * (curvature * inside)
        step = np.linalg.solve(jacobian, gram @ slope - gaps)
        if np.abs(step).max() < 1e-8:
            break
        gaps = gaps + step
    else:
        raise np.linalg.LinAlgError("The posterior mode was not found.")
    spread = identity + gram * curvature
    evidence = log_ndtr(clamped).sum() - slope @ gaps / 2 - np.linalg.slogdet(spread)[1] / 2

    # The mode moves with the covariance, and the implicit function theorem says how.
    inverse = np.linalg.inv(spread)
    curvature_slope = slope * (1 - curvature) - curvature * (slope + clamped)
    variances = (inverse * gram).sum(axis=1)
    by_gaps = inside * (slope + (curvature * gaps - variances * curvature_slope) / 2) - slope / 2
    through_mode = np.outer(np.linalg.solve(jacobian.T, by_gaps), slope)
    return evidence, through_mode - curvature[:, None] * inverse / 2
