"""How much is left to learn about the best option, and about the order of all."""

import numpy as np

from pabbo.population.acquisition import all_gaps
from pabbo.population.answers import evenly
from pabbo.population.likelihood import PROBIT, sigmoid
from pabbo.population.taste import Belief
from pabbo.strategy import Array

CONTENDERS, DRAWS = 128, 512
MOST_ORDERED = 256
"""The order of a larger table is judged on so many of its items."""


def regret_draws(belief: Belief, chosen: Array, options: Array) -> Array:
    """Draws of the felt regret of the point `chosen` among `options`, be they shown or not."""
    mean, variance = belief.marginals(options)
    contenders = np.argsort(-(mean + 2 * np.sqrt(variance)), kind="stable")[:CONTENDERS]
    points = np.vstack([chosen, options[contenders]])
    values, vectors = np.linalg.eigh(belief.covariance(points, points))
    rng = np.random.default_rng(0)
    jitters = rng.standard_normal((DRAWS, len(points))) @ (vectors * np.sqrt(values.clip(0))).T
    utilities = belief.marginals(points).mean + jitters
    best = utilities.max(axis=1)
    return np.log2(1 + (best - utilities[:, 0]) / (best - np.median(mean)).clip(1e-9))


def share_misordered(belief: Belief, options: Array) -> float:
    """The expected share of the pairs of `options` that the means put in the wrong order."""
    points = options[evenly(len(options), MOST_ORDERED)]
    gaps = all_gaps(belief.marginals(points).mean, belief.covariance(points, points))
    wrong = sigmoid(-np.abs(gaps.mean) / np.sqrt(PROBIT * gaps.variance))
    return float(wrong[np.triu_indices(len(points), 1)].mean())


def reliability(belief: Belief, options: Array) -> float:
    """The expected share of the utilities' variance over `options` that the means account for.

    The separation reliability of comparative judgement takes the spread of unshrunk estimates for
    signal, which adaptive pairs inflate. A posterior does not depend on why a pair was asked.
    """
    mean, variance = belief.marginals(options)
    return float(mean.var() / (mean.var() + variance.mean()))
