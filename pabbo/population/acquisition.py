"""The worth of each duel among some options, (count, count), from their mean and covariance."""

import numpy as np

from pabbo.population.likelihood import PROBIT, Gaps, softplus
from pabbo.strategy import Array

TINY = 1e-12


def all_gaps(mean: Array, covariance: Array) -> Gaps:
    """Of each row's option over each column's."""
    return Gaps(mean[:, None] - mean, _of_differences(covariance).clip(TINY))


def for_the_best(mean: Array, covariance: Array) -> Array:
    """The expected utility of the better option (EUBO), with a sigmoid for the normal integral."""
    gaps = all_gaps(mean, covariance)
    scale = np.sqrt(PROBIT * gaps.variance)
    return mean + scale * softplus(gaps.mean / scale)


def for_the_order(mean: Array, covariance: Array) -> Array:
    """By how much the answer is expected to lower the number of wrongly ordered pairs.

    An answer moves every gap that is correlated with its own. To first order, a pair gains half
    the variance of that move, times its density at zero, over its deviation.
    """
    gaps = all_gaps(mean, covariance)
    stakes = np.exp(-0.5 * gaps.mean**2 / gaps.variance) / gaps.variance
    np.fill_diagonal(stakes, 0)
    laplacian = np.diag(stakes.sum(axis=1)) - stakes
    chance = gaps.chance()
    information = gaps.slope() ** 2 * chance * (1 - chance)
    return information * _of_differences(covariance @ laplacian @ covariance)


def for_the_noise(mean: Array, covariance: Array) -> Array:
    """What the answer tells of how often the judge errs, with some regard for the order.

    Close pairs go either way however good the judge is, so they alone cannot tell an order that is
    real from one that is chance. It takes pairs whose winner is expected, but not certain.
    """
    gaps = all_gaps(mean, covariance)
    slope, chance = gaps.slope(), gaps.chance()
    information = (slope**3 * gaps.mean) ** 2 * chance * (1 - chance)
    return information * np.sqrt(for_the_order(mean, covariance).clip(0))


def _of_differences(matrix: Array) -> Array:
    """The quadratic form of each difference of two unit vectors."""
    return matrix.diagonal()[:, None] + matrix.diagonal() - 2 * matrix
