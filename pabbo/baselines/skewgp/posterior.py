"""The exact posterior of a GP given probit duels, which is a skew GP.

A duel tells the sign of its margin, f(first) - f(second) + noise. Given the margins themselves, f
is an ordinary GP. So the posterior is a mixture of GPs over draws of the margins, which all have
the same covariance. A tie is taken as a margin of zero.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pabbo.baselines.skewgp.gibbs import sample_orthant
from pabbo.baselines.skewgp.kernel import gap_covariance, laplace_over_gaps, with_gaps
from pabbo.strategy import Array, History


@dataclass(frozen=True, eq=False)
class SkewPosterior:
    history: History
    lengthscales: Array
    noise: float
    precision: Array
    """The prior precision of the margins, (duels, duels)."""
    weights: Array
    """The precision times each draw of the margins: (duels, draws)."""

    def given_margins(self, points: Array, draws: slice = slice(None)) -> tuple[Array, Array]:
        """The mean of f for each draw, as (points, draws), and its variance."""
        return self._condition(with_gaps(points, self.history, self.lengthscales), 1.0, draws)

    def probability(self, first: Array, second: Array) -> Array:
        """Row by row, the probability that a new margin is positive."""
        sides = [with_gaps(points, self.history, self.lengthscales) for points in (first, second)]
        prior = -2 * np.expm1(-0.5 * (((first - second) / self.lengthscales) ** 2).sum(axis=1))
        means, variance = self._condition(sides[0] - sides[1], prior, slice(None))
        return ndtr(means / np.sqrt(variance + 2 * self.noise**2)[:, None]).mean(axis=1)

    def _condition(self, cross: Array, prior: Array | float, draws: slice) -> tuple[Array, Array]:
        variance = prior - ((cross @ self.precision) * cross).sum(axis=1)
        return cross @ self.weights[:, draws], variance.clip(min=1e-12)


def sample_posterior(
    history: History,
    lengthscales: Array,
    noise: float,
    chains: int,
    sweeps: int,
    rng: np.random.Generator,
) -> SkewPosterior:
    """Run the chains, and keep every fourth sweep of their second half."""
    covariance = gap_covariance(history, lengthscales)
    precision = np.linalg.inv(covariance + 2 * noise**2 * np.eye(len(history))).astype(float)
    signs = np.sign(history.outcome - 0.5)
    decided = np.flatnonzero(signs)
    signs = signs[decided, None]
    # Starting at the Laplace mode saves most of the burn-in.
    root, fit = laplace_over_gaps(covariance, history.outcome, noise)
    start = math.sqrt(2) * noise * (signs * (root @ fit.mode)[decided, None]).clip(min=0.5)
    of_winners = signs * precision[np.ix_(decided, decided)] * signs.T
    states = sample_orthant(of_winners, start.repeat(chains, axis=1), sweeps, rng)
    margins = signs * np.hstack(list(states[sweeps // 2 :][::-4]))
    return SkewPosterior(history, lengthscales, noise, precision, precision[:, decided] @ margins)
