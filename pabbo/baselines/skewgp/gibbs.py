"""Gibbs sampling from a zero-mean Gaussian truncated to the positive orthant."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pabbo.strategy import Array

LONG_AXES = 8


def truncated_normal(lower: Array, upper: Array, uniform: Array) -> Array:
    """Standard normal quantiles within the bounds, accurate far out in either tail."""
    flip = lower > -upper
    low, high = np.where(flip, -upper, lower), np.where(flip, -lower, upper)
    log_level = np.logaddexp(log_ndtr(low) + np.log1p(-uniform), log_ndtr(high) + np.log(uniform))
    return np.where(flip, -1, 1) * ndtri_exp(log_level).clip(low, high)


def sample_orthant(precision: Array, start: Array, sweeps: int, rng: np.random.Generator) -> Array:
    """States of chains that begin at `start`, as (sweeps, coordinates, chains).

    Updating one coordinate at a time crawls when duels are strongly correlated, as they are with
    little noise. Each sweep therefore also draws, from their exact conditionals, the position along
    the Gaussian's longest axes and the distance from the origin.
    """
    state = start.copy()
    count, chains = state.shape
    states = np.empty((sweeps, count, chains))
    if count == 0:
        return states
    deviation = precision.diagonal() ** -0.5
    # Row i gives coordinate i's conditional mean, in its conditional deviations.
    regression = -(precision - np.diag(precision.diagonal())) * deviation[:, None]
    curvatures, axes = np.linalg.eigh(precision)
    axes = (axes / np.sqrt(curvatures)).T[:LONG_AXES]
    for sweep in range(sweeps):
        log_uniform = -rng.standard_exponential((count, chains))
        for i in range(count):
            mean = regression[i] @ state
            state[i] = deviation[i] * (mean - ndtri_exp(log_uniform[i] + log_ndtr(mean)))
        for axis, curvature in zip(axes, curvatures, strict=False):
            position = curvature * axis @ state
            back = (state[axis > 0] / axis[axis > 0, None]).min(axis=0, initial=np.inf)
            ahead = (state[axis < 0] / -axis[axis < 0, None]).min(axis=0, initial=np.inf)
            drawn = truncated_normal(position - back, position + ahead, rng.random(position.shape))
            state += np.outer(axis, drawn - position)
        state *= np.sqrt(rng.chisquare(count, chains) / (state * (precision @ state)).sum(axis=0))
        states[sweep] = state
    return states
