"""The weights of the features: Gaussian for the panel, and for each person about the panel's.

    shared weights      w   ~ N(0, K)
    person r's weights  u_r ~ N(w, D)

Given Gaussian sites the posterior is exact, and takes one small inverse for each person.
"""

import numpy as np

from pabbo.population.answers import Answers
from pabbo.population.basis import Basis
from pabbo.population.variances import PERSONAL, SHARED, Variances
from pabbo.strategy import Array


class Weights:
    """`share` is the part of the expected variances that falls to each kernel."""

    def __init__(self, answers: Answers, basis: Basis, share: float) -> None:
        self.features = features = basis(answers.points)
        self._differences = features[answers.pairs[:, 0]] - features[answers.pairs[:, 1]]
        self._answers, self._kernels = answers, basis.kernels
        self._identity = np.eye(features.shape[1])
        self._shared = Variances(len(basis.kernels), share * SHARED)
        self._personal = Variances(len(basis.kernels), share * PERSONAL)
        self.departure = self._mixed(self._personal)
        """D, the covariance of a person's departure."""
        self.pull = np.zeros((answers.people, features.shape[1]))
        """For each person, the natural mean of what their answers say about their weights."""

    def weigh(self, precision: Array, alone: bool = False) -> Array:
        """Take in each site's precision, and return the variance of its gap, (comparisons, 1).

        If `alone`, nobody learns from anybody else.
        """
        shared, spans = self._mixed(self._shared), self._answers.spans
        departure = self.departure + shared if alone else self.departure
        scaled = self._differences * np.sqrt(precision)[:, None]
        self._precisions = np.empty((len(spans), *shared.shape))
        for person, span in enumerate(spans):
            self._precisions[person] = scaled[span].T @ scaled[span]
        # Given w, a person's weights have the mean `follows` w + `private` pull.
        self._follows = _inverse(self._identity + departure @ self._precisions)
        self._private = self._follows @ departure
        self._messages = self._precisions @ self._follows
        self._told = self._messages.sum(axis=0)
        shared = np.zeros_like(shared) if alone else shared
        self.doubt = np.linalg.solve(self._identity + shared @ self._told, shared)
        """The posterior covariance of the shared weights."""
        variances = np.empty(len(precision))
        for person, span in enumerate(spans):
            rows = self._differences[span]
            variances[span] = np.einsum("nf,nf->n", rows @ self._covariance(person), rows)
        return variances[:, None]

    def gaps(self, means: Array) -> Array:
        return np.einsum("nf,nf->n", self._differences, means[self._answers.person])

    def gather(self, values: Array) -> Array:
        """The transpose of `gaps`."""
        sums = [values[span] @ self._differences[span] for span in self._answers.spans]
        return np.reshape(sums, self.pull.shape)

    def means(self, pull: Array) -> Array:
        """(people, features): the posterior mean of each person's weights."""
        return self._follows @ self.shared_mean(pull) + _times(self._private, pull)

    def held(self, means: Array) -> Array:
        """The part of the pull behind `means` that the sites' own precision holds."""
        return _times(self._precisions, means)

    def shared_mean(self, pull: Array) -> Array:
        return self.doubt @ _times(self._follows.mT, pull).sum(axis=0)

    def learn_variances(self) -> None:
        """One step for how much each kernel contributes to the shared taste and to a departure."""
        self._personal.learn(*map(self._by_kernel, self._learn_shared()))
        self.departure = self._mixed(self._personal)

    def learn_covariance(self) -> None:
        """One step of expectation maximization for D, shrunk towards its kernels.

        They count for as many people as there are features.
        """
        explained, possible = self._learn_shared()
        people, features = self.pull.shape
        seen = people * self.departure + self.departure @ (explained - possible) @ self.departure
        seen = (seen + seen.T) / 2
        self.departure = (seen + features * self._mixed(self._personal)) / (people + features)

    def blend(self, shares: Array) -> tuple[Array, Array]:
        """The posterior mean and covariance of a weighted sum of people's weights."""
        some = np.flatnonzero(shares)
        follows = np.tensordot(shares[some], self._follows[some], 1)
        private = np.tensordot(shares[some] ** 2, self._private[some], 1)
        return shares @ self.mean, private + follows @ self.doubt @ follows.T

    def stranger(self) -> Array:
        """The prior covariance of someone's weights, were nothing known of the shared taste."""
        return self._mixed(self._shared) + self._mixed(self._personal)

    def mean_squares(self, scatter: Array) -> Array:
        """The expected variance of each person's utility over the options."""
        doubts = [(self._covariance(person) * scatter).sum() for person in range(len(self.mean))]
        return np.einsum("rf,rf->r", self.mean @ scatter, self.mean) + doubts

    def gaps_by_others(self) -> Array:
        """Each comparison's gap under the shared taste, as learned without its person."""
        own = _times(self._follows.mT, self.pull) @ self.doubt
        restoring = _inverse(self._identity - self.doubt @ self._messages)
        return self.gaps(_times(restoring, self.shared_mean(self.pull) - own))

    def newcomer(self, without: int | None) -> tuple[Array, Array]:
        """The mean and covariance of a new person's weights, maybe without someone's answers."""
        mean, doubt = self.shared_mean(self.pull), self.doubt
        if without is not None:
            restoring = _inverse(self._identity - doubt @ self._messages[without])
            own = doubt @ (self.pull[without] @ self._follows[without])
            mean, doubt = restoring @ (mean - own), restoring @ doubt
        return mean, doubt + self.departure

    def each_gap(self, difference: Array) -> tuple[Array, Array]:
        """Each person's mean and variance of the gap between two options."""
        followed = difference @ self._follows
        shared = np.einsum("rf,rf->r", followed @ self.doubt, followed)
        return self.mean @ difference, self._private @ difference @ difference + shared

    def settle(self, pull: Array) -> None:
        self.pull, self.mean = pull, self.means(pull)

    def _covariance(self, person: int) -> Array:
        follows = self._follows[person]
        return self._private[person] + follows @ self.doubt @ follows.T

    def _learn_shared(self) -> tuple[Array, Array]:
        """Returns the two halves of the gradient of the log evidence with respect to D."""
        surplus, told = self.pull - self.held(self.mean), self._told
        total = surplus.sum(axis=0)
        possible = told - told @ self.doubt @ told
        self._shared.learn(self._by_kernel(np.outer(total, total)), self._by_kernel(possible))
        people, features = self.pull.shape
        stacked = self._messages.reshape(people * features, features)
        shared = stacked.T @ (self.doubt @ self._messages).reshape(stacked.shape)
        return surplus.T @ surplus, told - shared

    def _by_kernel(self, gradient: Array) -> Array:
        return np.tensordot(self._kernels, gradient, 2)

    def _mixed(self, variances: Variances) -> Array:
        return np.tensordot(variances.values, self._kernels, 1)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _inverse(matrices: Array) -> Array:
    return np.asarray(np.linalg.inv(matrices), dtype=float)
