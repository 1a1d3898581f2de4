"""People's weights as draws from one Gaussian, whose mean and covariance are learned.

    shared weights      w   ~ N(0, K)
    person r's weights  u_r ~ N(w, D)
    their values        y_r ~ N(A_r u_r, noise I)

K and at first D are mixtures of the basis's kernels. Then D is freed, and only shrunk to those.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pabbo.population.past.observations import Batch
from pabbo.population.variances import Variances
from pabbo.strategy import Array

KERNEL_STEPS, COVARIANCE_STEPS = 16, 5
SIGNAL, FIRST_NOISE = 0.4, 0.2
"""Where the learning starts: the variances of the shared taste and of a departure, and of noise."""
KNOWN_NOISE = 0.01
"""In a small table, noise cannot be told from a liking for one item, so it counts as liking."""
LEAST_NOISE = 1e-3
"""Scores have a variance of 1, and those of a simulator no noise at all."""


class Gaussian(NamedTuple):
    """What is expected of a new person."""

    mean: Array
    doubt: Array
    """The covariance of that mean."""
    departure: Array
    noise: float

    def forecast(self, batch: Batch) -> tuple[Array, Array]:
        """People's values less their expectation, and the covariance of each person's."""
        covariances = _covariances(batch, self.departure + self.doubt, self.noise)
        return batch.values - batch.design @ self.mean, covariances

    def log_likelihoods(self, batch: Batch) -> Array:
        """Of each person's values, but for a constant."""
        surprise, covariances = self.forecast(batch)
        solved = np.linalg.solve(covariances, surprise[..., None])[..., 0]
        squares = np.einsum("rv,rv->r", surprise, solved) + batch.misfit / self.noise
        further = (batch.freedom - surprise.shape[1]) * np.log(self.noise)
        return -(squares + np.linalg.slogdet(covariances)[1] + further) / 2


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The posterior given a `batch`, for fixed covariances."""

    batch: Batch
    shared: Array
    """K."""
    kernel: Array
    """What D is shrunk to."""
    departure: Array
    """D."""
    noise: float

    @classmethod
    def of_kernels(cls, batch: Batch, kernels: Array, noise_is_known: bool) -> "Hierarchy":
        """With the mixtures of `kernels`, and the noise, that make the values likeliest."""
        shared, personal = (Variances(len(kernels), SIGNAL / len(kernels)) for _ in range(2))
        noise = Variances(1, KNOWN_NOISE if noise_is_known else FIRST_NOISE)

        def current() -> Hierarchy:
            mean, own = (np.tensordot(each.values, kernels, 1) for each in (shared, personal))
            return cls(batch, mean, own, own, max(float(noise.values[0]), LEAST_NOISE))

        for _ in range(KERNEL_STEPS):
            model = current()
            shared.learn(*(np.tensordot(kernels, half, 2) for half in model.shared_gradient()))
            personal.learn(*(np.tensordot(kernels, half, 2) for half in model.own_gradient()))
            if not noise_is_known:
                noise.learn(*model.noise_gradient())
        return current()

    def freed(self, shrinkage: float, noise_is_known: bool) -> Self:
        """After some steps of expectation maximization, the kernel counting as so many people."""
        model, people = self, self.batch.people
        for _ in range(COVARIANCE_STEPS):
            old, noise = model.departure, model.noise
            seen = people * old + old @ np.subtract(*model.own_gradient()) @ old
            departure = ((seen + seen.T) / 2 + shrinkage * self.kernel) / (people + shrinkage)
            if not noise_is_known:
                explained, possible = model.noise_gradient()
                noise = max(noise * float(explained / possible) ** 0.5, LEAST_NOISE)
            model = replace(model, departure=departure, noise=noise)
        return model

    @cached_property
    def doubt(self) -> Array:
        """The posterior covariance of the shared weights."""
        identity = np.eye(len(self.shared))
        doubt = np.linalg.solve(identity + self.shared @ self._told, self.shared)
        return (doubt + doubt.T) / 2

    @cached_property
    def mean(self) -> Array:
        return self.doubt @ np.tensordot(self.batch.values, self._weighted, 2)

    @property
    def gaussian(self) -> Gaussian:
        return Gaussian(self.mean, self.doubt, self.departure, self.noise)

    # The log evidence changes with a covariance at the rate (explained - possible) / 2.

    def shared_gradient(self) -> tuple[Array, Array]:
        total = self._surplus.sum(axis=0)
        return np.outer(total, total), self._told - self._spent

    def own_gradient(self) -> tuple[Array, Array]:
        """What the shared weights use up is spread evenly, which is exact if all saw the same."""
        return self._surplus.T @ self._surplus, self._told - self._spent / self.batch.people

    def noise_gradient(self) -> tuple[Array, Array]:
        batch = self.batch
        explained = np.square(self._residuals).sum() + batch.misfit.sum() / self.noise**2
        further = (batch.freedom.sum() - batch.values.size) / self.noise
        spent = np.vdot(self._weighted @ self.doubt, self._weighted)
        return np.asarray(explained, dtype=float), np.einsum(
            "rvv->", self._precisions
        ) + further - spent

    @cached_property
    def _precisions(self) -> Array:
        return np.asarray(
            np.linalg.inv(_covariances(self.batch, self.departure, self.noise)), dtype=float
        )

    @cached_property
    def _weighted(self) -> Array:
        return self._precisions @ self.batch.design

    @cached_property
    def _told(self) -> Array:
        """The precision that the values give to the shared weights."""
        return np.tensordot(self.batch.design, self._weighted, ([0, 1], [0, 1]))

    @cached_property
    def _spent(self) -> Array:
        return self._told @ self.doubt @ self._told

    @cached_property
    def _residuals(self) -> Array:
        surprise = self.batch.values - self.batch.design @ self.mean
        return (self._precisions @ surprise[..., None])[..., 0]

    @cached_property
    def _surplus(self) -> Array:
        """(people, features). D times a row is that person's expected departure."""
        return (self._residuals[:, None] @ self.batch.design)[:, 0]


def square_root(covariances: Array) -> Array:
    """L with L L' equal to each covariance, which may be singular."""
    values, vectors = np.linalg.eigh(covariances)
    return vectors * np.sqrt(values.clip(0))[..., None, :]


def _covariances(batch: Batch, covariance: Array, noise: float) -> Array:
    design = batch.design
    spread = np.tensordot(design, covariance, 1)
    return spread @ design.mT + noise * np.eye(design.shape[1])
