"""Kernels of unit variance, each (rows, columns). `baselines.matern` has one with gradients."""

import numpy as np
from scipy.spatial.distance import cdist

from pabbo.strategy import Array


def rbf(rows: Array, columns: Array, lengthscales: Array | float) -> Array:
    return np.exp(-0.5 * cdist(rows / lengthscales, columns / lengthscales, "sqeuclidean"))


def matern52(rows: Array, columns: Array, lengthscales: Array | float) -> Array:
    distance = 5**0.5 * cdist(rows / lengthscales, columns / lengthscales)
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def same(rows: Array, columns: Array) -> Array:
    """1 for equal points: the covariance of an effect that each option has of its own."""
    return 1.0 * (cdist(rows, columns, "sqeuclidean") == 0)
