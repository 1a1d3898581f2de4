"""A decision tree with jointly Gaussian leaves, learned from duels."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import cho_solve
from scipy.special import ndtr

from pabbo.baselines.laplace import laplace
from pabbo.baselines.tree.partition import Indices, Limits, Partition, Split, grow
from pabbo.baselines.tree.splits import best_consistency_split, input_columns
from pabbo.options import require_between
from pabbo.strategy import Array, Domain, History


@dataclass(frozen=True)
class TreeModel:
    """The hyperparameters, by default the paper's. Only the ratio of the two scales matters."""

    limits: Limits = field(default_factory=Limits)
    noise: float = 0.01
    prior_deviation: float = 0.02

    def __post_init__(self) -> None:
        require_between(1e-4, 10, noise=self.noise, prior_deviation=self.prior_deviation)


@dataclass(frozen=True, eq=False)
class PreferenceTree:
    partition: Partition
    mean: Array
    """(leaves,)"""
    covariance: Array
    """(leaves, leaves)"""
    noise: float

    @property
    def deviation(self) -> Array:
        return np.sqrt(self.covariance.diagonal().clip(min=0))

    def gap_variance(self, first: Indices, second: Indices) -> Array:
        """The variance of the difference between two leaves. The arguments broadcast."""
        variance = self.covariance.diagonal()
        return variance[first] + variance[second] - 2 * self.covariance[first, second]

    def probability(self, first: Indices, second: Indices) -> Array:
        """Equation 2, averaged over the posterior of the two leaves."""
        spread = np.sqrt(2 * self.noise**2 + self.gap_variance(first, second))
        return ndtr((self.mean[first] - self.mean[second]) / spread)


def fit_tree(
    history: History, domain: Domain, model: TreeModel, start: PreferenceTree | None = None
) -> PreferenceTree:
    """Grow a tree and estimate its leaves.

    A warm start keeps the splits of `start` and takes its means as the prior's. The prior's
    deviation stays wide, so that a few duels can overrule them.
    """
    duels = np.stack([history.first, history.second], axis=1)
    wins = np.outer(2 * history.outcome - 1, [1, -1])
    numeric, groups = input_columns(domain)

    def best_split(rows: Indices) -> Split | None:
        points = duels[rows].reshape(-1, domain.dimensions)
        return best_consistency_split(points, wins[rows].ravel(), numeric, groups)

    partition = grow(duels, best_split, model.limits, start.partition.root if start else 0)
    prior_mean = start.mean[partition.origins] if start else np.zeros(len(partition))
    leaves = partition.locate(duels.reshape(-1, domain.dimensions)).reshape(-1, 2)
    posterior = leaf_posterior(leaves, history.outcome, prior_mean, model)
    return PreferenceTree(partition, *condition_on_zero_sum(*posterior), model.noise)


def leaf_posterior(
    leaves: Indices, outcome: Array, prior_mean: Array, model: TreeModel
) -> tuple[Array, Array]:
    """Equation 8: the Laplace mean and covariance, given each duel's two leaves."""
    across = leaves[:, 0] != leaves[:, 1]  # a duel within one leaf says nothing about its value
    identity = np.eye(len(prior_mean))
    gaps = (identity[leaves[across, 0]] - identity[leaves[across, 1]]) / math.sqrt(2) / model.noise
    fit = laplace(model.prior_deviation * gaps, outcome[across], gaps @ prior_mean)
    covariance = model.prior_deviation**2 * cho_solve((fit.factor, True), identity)
    return prior_mean + model.prior_deviation * fit.mode, (covariance + covariance.T) / 2


def condition_on_zero_sum(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Equation 9 as derived in appendix A, which divides by the variance of the sum."""
    with_sum = covariance.sum(axis=1)
    of_sum = with_sum.sum()
    return mean - mean.sum() / of_sum * with_sum, covariance - np.outer(with_sum, with_sum) / of_sum
