"""Closed forms for two jointly Gaussian utilities, on tensors or arrays."""

import math

from pabbo.arrays import Values, library, normal_cdf


def normal_density(score: Values) -> Values:
    return library(score).exp(-0.5 * score * score) / math.sqrt(2 * math.pi)


def expected_excess(gap: Values, deviation: Values) -> Values:
    """E[max(G, 0)] for G ~ N(gap, deviation^2), with a positive deviation."""
    score = gap / deviation
    return gap * normal_cdf(score) + deviation * normal_density(score)


def eubo(first_mean: Values, second_mean: Values, gap_variance: Values) -> Values:
    """The expected utility of the better option, E[max(f(first), f(second))].

    `gap_variance` is the variance of f(first) - f(second). The arguments broadcast.
    """
    deviation = library(gap_variance).sqrt(gap_variance.clip(1e-18, None))
    return second_mean + expected_excess(first_mean - second_mean, deviation)
