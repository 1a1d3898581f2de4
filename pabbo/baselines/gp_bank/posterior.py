"""Sixteen Gaussian processes by expectation propagation (EP), weighted by how well they predict.

Arrays lead with the axes (noises, kernels), or with `members` where the two are merged. The policy
has an EP of its own. This one stays apart so that the yardstick does not move when the policy does.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import ndtr, softmax

from pabbo.strategy import SECOND_WINS, TIE, Array, History

LONGEST_LENGTHSCALE, HALVINGS = 1.0, 3
"""The lengthscales, on the root mean square distance, are 1, 0.5, 0.25 and 0.125."""
ADDITIVE_SHARES = (0.1, 0.7)
"""The part of the variance that is a sum of curves in one input each."""
NOISES = (0.15, 0.5)
"""The deviations of the noise on a duel's gap, relative to the deviation of the utility."""
ITEM_VARIANCE = 0.2
"""The variance of the effect that each item of a pool has beyond its features."""
TIE_MARGIN, LAPSE = 0.4, 0.02
SWEEPS, DAMPING = 5, 0.75
DOME = 0.4
"""On a box, how much better the centre is than a random option, a priori. Without it, EUBO spends
most duels on the far corners when there are many inputs."""


def kernels(rows: Array, columns: Array, item_variance: float) -> Array:
    """(kernels, rows, columns): squared-exponential covariances of every lengthscale and share."""
    squared = cdist(rows, columns, "sqeuclidean") / rows.shape[1]
    # Single precision, for speed: this array has a layer for each input.
    by_input = rows.T.astype(np.float32)[:, :, None] - columns.T.astype(np.float32)[:, None]
    by_input = np.exp(-0.5 / LONGEST_LENGTHSCALE**2 * by_input**2)
    layers = []
    for halvings in range(HALVINGS + 1):
        joint = np.exp(-0.5 * 4**halvings / LONGEST_LENGTHSCALE**2 * squared)
        additive = by_input.mean(axis=0)
        layers += [joint + share * (additive - joint) for share in ADDITIVE_SHARES]
        by_input = np.square(np.square(by_input)) + 1e-9  # Subnormal numbers are slow.
    return np.array(layers) + item_variance * (squared == 0)


def noise_correlation(pairs: NDArray[np.int64], questions: NDArray[np.int64]) -> Array:
    """(duels, duels). An option is seen once in a question, so a gallery's pairs share noise."""
    same = (pairs[:, None, :, None] == pairs[None, :, None, :]) @ [1, -1] @ [1, -1] / 2
    correlation = same * (questions[:, None] == questions)
    np.fill_diagonal(correlation, 1)
    return correlation


def match_moments(
    mean: Array, variance: Array, low: Array, high: Array
) -> tuple[Array, Array, Array]:
    """Return the probability that a noisy gap lies between the bounds, and its EP site.

    The site is a precision and a shift, given the gap's cavity `mean` and `variance`.
    """
    deviation = np.sqrt(variance)
    ends = np.clip([(low - mean) / deviation, (high - mean) / deviation], -30, 30)
    density = np.exp(-0.5 * ends**2) / np.sqrt(2 * np.pi)
    chance = (1 - LAPSE) * (ndtr(-ends[0]) - ndtr(-ends[1])) + LAPSE / 2
    pull = (1 - LAPSE) * (density[0] - density[1]) / chance
    shrinkage = pull**2 - (1 - LAPSE) * (ends[0] * density[0] - ends[1] * density[1]) / chance
    # An answer that looks like a lapse would widen the belief, which no Gaussian site can do.
    shrinkage = shrinkage.clip(1e-4, 0.999)
    precision = shrinkage / (1 - shrinkage) / variance
    return chance, precision, precision * (mean + deviation * pull / shrinkage)


class BankPosterior:
    """The belief after a history that is not empty."""

    def __init__(self, history: History, finite: bool) -> None:
        self.item_variance, self._dome = (ITEM_VARIANCE, 0.0) if finite else (0.0, DOME)
        self.shown, pairs = history.indexed()
        pairs = np.where((history.outcome == SECOND_WINS)[:, None], pairs[:, ::-1], pairs)
        self._contrast = np.subtract(*np.eye(len(self.shown))[pairs.T])
        noise = np.array(NOISES)[:, None, None]
        prior = self._with_gaps(self.shown).mT @ self._contrast.T
        prior = prior + noise[..., None] ** 2 * noise_correlation(pairs, history.questions())
        tied, margin = history.outcome == TIE, TIE_MARGIN * noise
        bounds = np.where(tied, -margin, margin), np.where(tied, margin, np.inf)

        variance = prior.diagonal(axis1=-2, axis2=-1)
        expected = self._contrast @ self._prior_mean(self.shown)
        _, precision, shift = match_moments(expected, variance, *bounds)
        for _ in range(SWEEPS):
            observed = shift / precision
            self._inverse = np.linalg.inv(prior + np.eye(len(pairs)) / precision[..., None])
            self._weights = self._inverse @ (observed - expected)[..., None]
            # The cavities are the leave-one-out predictions (Rasmussen and Williams, eq. 5.12).
            held_out = 1 / self._inverse.diagonal(axis1=-2, axis2=-1)
            mean, variance = observed - self._weights[..., 0] * held_out, held_out - 1 / precision
            chance, new_precision, new_shift = match_moments(mean, variance.clip(1e-9), *bounds)
            precision = precision + DAMPING * (new_precision - precision)
            shift = shift + DAMPING * (new_shift - shift)
        self.trust = softmax(np.log(chance).sum(axis=-1).ravel())
        """(members,)"""
        self.noise = np.repeat(NOISES, len(self.trust) // len(NOISES))[:, None]

    def marginal(self, points: Array) -> tuple[Array, Array]:
        """Each member's means and variances, (members, points)."""
        return self._condition(
            self._with_gaps(points), self._prior_mean(points), 1 + self.item_variance
        )

    def leads(self, points: Array, reference: Array) -> tuple[Array, Array]:
        """Return the same for each point's utility minus that of the `reference` point."""
        points = np.vstack([reference, points])
        covariance = kernels(points, np.vstack([self.shown, reference]), self.item_variance)
        cross, shared = covariance[..., :-1] @ self._contrast.T, covariance[..., -1]
        mean = self._prior_mean(points)
        return self._condition(
            cross[:, 1:] - cross[:, :1], mean[1:] - mean[0], 2 * (shared[:, :1] - shared[:, 1:])
        )

    def joint(self, points: Array) -> tuple[Array, Array]:
        """Each member's mean (members, points) and covariance (members, points, points)."""
        cross = self._with_gaps(points)
        covariance = kernels(points, points, self.item_variance) - cross @ self._inverse @ cross.mT
        return self.marginal(points)[0], np.concatenate(covariance)

    def _prior_mean(self, points: Array) -> Array:
        return self._dome * (1 - 12 * np.square(points - 0.5).mean(axis=1))

    def _with_gaps(self, points: Array) -> Array:
        """(kernels, points, duels): the prior covariance of each utility with each duel's gap."""
        return kernels(points, self.shown, self.item_variance) @ self._contrast.T

    def _condition(
        self, cross: Array, prior_mean: Array, prior_variance: Array | float
    ) -> tuple[Array, Array]:
        explained = np.einsum("nkpd,kpd->nkp", cross @ self._inverse, cross)
        variance = np.maximum(prior_variance - explained, 1e-12)
        return prior_mean + np.concatenate((cross @ self._weights)[..., 0]), np.concatenate(
            variance
        )
