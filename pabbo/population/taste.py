"""A Gaussian belief about one utility function, and its update by a few further answers."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from pabbo.population.answers import Lookup, weights_of
from pabbo.population.basis import Basis
from pabbo.population.likelihood import Sites, without
from pabbo.strategy import Array, History

SWEEPS = 10


class Marginals(NamedTuple):
    mean: Array
    variance: Array


class Belief(Protocol):
    """What is believed of a utility, in log odds about the mean of the options."""

    def marginals(self, points: Array) -> Marginals: ...

    def covariance(self, rows: Array, columns: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Taste:
    """Gaussian weights of the features, plus an independent effect of each option."""

    basis: Basis
    weights: Array
    doubt: Array
    """The covariance of the weights."""
    find: Lookup
    effects: Marginals
    """For each option that `find` knows, and last for any other."""

    def mean(self, points: Array) -> Array:
        return self.basis(points) @ self.weights + self.effects.mean[self.find(points)]

    def marginals(self, points: Array) -> Marginals:
        features, rows = self.basis(points), self.find(points)
        variance = np.einsum("nf,nf->n", features @ self.doubt, features)
        return Marginals(
            features @ self.weights + self.effects.mean[rows],
            variance.clip(0) + self.effects.variance[rows],
        )

    def covariance(self, rows: Array, columns: Array) -> Array:
        covariance = self.basis(rows) @ self.doubt @ self.basis(columns).T
        if not self.basis.complete:
            find = Lookup(columns)
            own = self.effects.variance[self.find(columns)]
            covariance += (find(rows)[:, None] == find(columns)) * own
        return covariance


class Updated:
    """`prior` after the answers of `history`, by expectation propagation. It is cubic in them."""

    def __init__(self, prior: Belief, history: History) -> None:
        self._prior, (self._points, self._pairs) = prior, history.indexed()
        mean = self._gaps(prior.marginals(self._points).mean)
        kernel = self._gaps(self._gaps(prior.covariance(self._points, self._points)).T)
        weight, identity = weights_of(history), np.eye(len(history))
        sites = Sites(np.zeros(len(history)), np.zeros(len(history)))
        cavity = sites.cavity(mean, kernel.diagonal().clip(0))
        margin = 0.0
        for _ in range(SWEEPS):
            margin = cavity.likeliest_margin(history.outcome, np.ones(1), margin)
            sites = sites.towards(Sites.matching(cavity, history.outcome, weight, margin))
            root = np.sqrt(sites.precision)
            widened = identity + root[:, None] * kernel * root
            self._shrinking = root[:, None] * np.linalg.inv(widened) * root
            surplus = sites.pull - sites.precision * mean
            self._shift = surplus - self._shrinking @ kernel @ surplus
            variance = kernel.diagonal() - np.einsum("ij,ij->i", kernel @ self._shrinking, kernel)
            cavity = sites.cavity(mean + kernel @ self._shift, without(variance, sites.precision))
        (precision, pull), stretch = sites, 1 + sites.precision * cavity.variance
        misfit = precision * cavity.mean**2 - 2 * cavity.mean * pull - cavity.variance * pull**2
        each = weight * cavity.log_likelihood(history.outcome, margin)
        each += (np.log(stretch) + misfit / stretch) / 2 + pull * mean - precision * mean**2 / 2
        together = surplus @ kernel @ self._shift - np.linalg.slogdet(widened)[1]
        self.log_evidence = float(each.sum() + together / 2)
        """The log probability of the answers under the prior."""

    def marginals(self, points: Array) -> Marginals:
        (mean, variance), links = self._prior.marginals(points), self._links(points)
        learned = np.einsum("an,an->n", self._shrinking @ links, links)
        return Marginals(mean + self._shift @ links, (variance - learned).clip(0))

    def covariance(self, rows: Array, columns: Array) -> Array:
        learned = self._links(rows).T @ self._shrinking @ self._links(columns)
        return self._prior.covariance(rows, columns) - learned

    def _links(self, points: Array) -> Array:
        """(answers, count): the prior covariance of each answer's gap with each point."""
        return self._gaps(self._prior.covariance(self._points, points))

    def _gaps(self, values: Array) -> Array:
        return values[self._pairs[:, 0]] - values[self._pairs[:, 1]]


class Mixture:
    """The mean and covariance of a belief that is each of `parts` with the probability `shares`."""

    def __init__(self, parts: list[Updated], shares: Array) -> None:
        self._parts, self._shares = parts, shares

    def marginals(self, points: Array) -> Marginals:
        means, variances = np.swapaxes([part.marginals(points) for part in self._parts], 0, 1)
        mean = self._shares @ means
        return Marginals(mean, self._shares @ (variances + (means - mean) ** 2))

    def covariance(self, rows: Array, columns: Array) -> Array:
        within = np.tensordot(self._shares, [p.covariance(rows, columns) for p in self._parts], 1)
        return within + self._offsets(rows).T * self._shares @ self._offsets(columns)

    def _offsets(self, points: Array) -> Array:
        means = np.array([part.marginals(points).mean for part in self._parts])
        return means - self._shares @ means
