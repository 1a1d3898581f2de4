"""The Laplace approximation for duels whose gaps are linear in standard normal weights.

The tree's leaves, the skew GP's evidence and the linear models are all of this form. They refit
after every duel, so the derivatives are written out: autograd would cost more than all the rest.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import cho_solve
from scipy.special import expit, log_expit, log_ndtr

from pabbo.strategy import Array


class Laplace(NamedTuple):
    mode: Array
    factor: Array
    """The lower Cholesky factor of the precision at the mode."""
    log_evidence: float


def probit_derivatives(gap: Array, outcome: Array) -> tuple[Array, Array, Array]:
    """The first three derivatives of the probit log likelihood with respect to the gap."""
    score = np.stack([gap, -gap])
    share = np.stack([outcome, 1 - outcome])
    first = np.exp(-0.5 * score * score - log_ndtr(score)) / math.sqrt(2 * math.pi)
    second = -first * (score + first)
    third = -second * (score + first) - first * (1 + second)
    first, second, third = share * first, share * second, share * third
    return first[0] - first[1], second[0] + second[1], third[0] - third[1]


def logistic_derivatives(gap: Array, outcome: Array) -> tuple[Array, Array]:
    return outcome - expit(gap), -expit(gap) * expit(-gap)


def laplace(
    design: Array,
    outcome: Array,
    offset: Array | float = 0.0,
    link: Literal["probit", "logistic"] = "probit",
) -> Laplace:
    """The posterior of weights ~ N(0, I), given duels with gaps `offset + design @ weights`.

    A tie, whose outcome is 0.5, counts as half a win for each side.
    """
    log_win = log_ndtr if link == "probit" else log_expit
    derivatives = probit_derivatives if link == "probit" else logistic_derivatives

    def log_joint(weights: Array) -> float:
        gap = offset + design @ weights
        return float(outcome @ log_win(gap) + (1 - outcome) @ log_win(-gap) - weights @ weights / 2)

    identity = np.eye(design.shape[1])
    mode = np.zeros(design.shape[1])
    height = log_joint(mode)
    for _ in range(100):
        slope, curvature = derivatives(offset + design @ mode, outcome)[:2]
        factor = np.linalg.cholesky(identity - (design.T * curvature) @ design).astype(float)
        gradient = design.T @ slope - mode
        step = cho_solve((factor, True), gradient, check_finite=False)
        if gradient @ step < 1e-10:
            break
        # Newton's method can overshoot where the likelihood is nearly flat.
        while (reached := log_joint(mode + step)) < height - 1e-9:
            step /= 2
        mode, height = mode + step, reached
    return Laplace(mode, factor, height - float(np.log(factor.diagonal()).sum()))
