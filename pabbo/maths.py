"""Formulas that several methods share: Gaussian closed forms, and kernels of unit variance."""

import math
from typing import TYPE_CHECKING, Final, TypeVar

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from pabbo.strategy import Array

if TYPE_CHECKING:
    from torch import Tensor

Numbers = TypeVar("Numbers", Array, "Tensor")
_NOT_TENSORS: Final = (np.ndarray, np.generic, float)


def normal_cdf(score: Numbers) -> Numbers:
    if isinstance(score, np.ndarray):
        return special.ndtr(score)
    import torch  # Methods that use only arrays run without it.

    return torch.special.ndtr(score)


def normal_density(score: Numbers) -> Numbers:
    exponent = -0.5 * score * score
    height = np.exp(exponent) if isinstance(exponent, _NOT_TENSORS) else exponent.exp()
    return height / math.sqrt(2 * math.pi)


def expected_excess(gap: Numbers, deviation: Numbers) -> Numbers:
    """E[max(G, 0)] for G ~ N(gap, deviation^2), with a positive deviation."""
    score = gap / deviation
    return gap * normal_cdf(score) + deviation * normal_density(score)


def eubo(first_mean: Numbers, second_mean: Numbers, gap_variance: Numbers) -> Numbers:
    """The expected utility of the better option, E[max(f(first), f(second))].

    `gap_variance` is the variance of f(first) - f(second). The arguments broadcast.
    """
    deviation = gap_variance.clip(1e-18, None) ** 0.5
    return second_mean + expected_excess(first_mean - second_mean, deviation)


def rbf(rows: Array, columns: Array, lengthscales: Array | float) -> Array:
    return np.exp(-0.5 * cdist(rows / lengthscales, columns / lengthscales, "sqeuclidean"))


def matern52(rows: Array, columns: Array, lengthscales: Array | float) -> Array:
    distance = 5**0.5 * cdist(rows / lengthscales, columns / lengthscales)
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def same(rows: Array, columns: Array) -> Array:
    """1 for equal points: the covariance of an effect that each option has of its own."""
    return 1.0 * (cdist(rows, columns, "sqeuclidean") == 0)
