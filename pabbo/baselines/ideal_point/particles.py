"""The posterior over tastes with one ideal point, by sequential Monte Carlo.

A taste's utility is -log2(1 + (weighted squared distance to the ideal / its mean) ** power). Each
particle is a row of latent numbers that are standard normal a priori: one for each input's ideal,
one for each input's weight, one for the power and one for the noise. All is in single precision.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import SECOND_WINS, TIE, Array, Domain, History

Singles: TypeAlias = NDArray[np.float32]

OVERSHOOT = 0.05
"""How far the prior of the ideal extends beyond the faces. That mass is moved onto them."""
WEIGHT_SPREAD = 1.0
"""The deviation of the weights' logarithms."""
NOISE_MEDIAN, NOISE_SPREAD = 0.2, 0.6
TIE_MARGIN, LAPSE = 0.4, 0.03
PROBIT_SLOPE = 1.702
"""sigmoid(1.702 x) is within 0.01 of the normal distribution function, and several times faster."""
ALWAYS_MOVED = 64
"""After this many answers, the particles are moved only when their weights have become uneven."""


def sigmoid(scores: Singles) -> Singles:
    return 0.5 + 0.5 * np.tanh(0.5 * scores)


class Tastes(NamedTuple):
    ideal: Singles
    weights: Singles
    """(particles, dimensions), like `ideal`.

    They are scaled so that a random option's weighted squared distance is 1 on average.
    """
    power: Singles
    noise: Singles
    """(particles, 1), like `power`."""

    @classmethod
    def from_latent(cls, latent: Singles, centre: Singles, variance: Singles) -> Self:
        """Decode particles, given the mean and the variance of the options in each input."""
        places, sizes, power, noise = np.split(latent, [len(centre), -2, -1], axis=1)
        ideal = ((1 + 2 * OVERSHOOT) * sigmoid(PROBIT_SLOPE * places) - OVERSHOOT).clip(0, 1)
        weights = np.exp(WEIGHT_SPREAD * sizes)
        weights /= np.einsum("pd,pd->p", weights, variance + (ideal - centre) ** 2)[:, None]
        power = 0.5 + 0.5 * sigmoid(PROBIT_SLOPE * power)
        return cls(ideal, weights, power, NOISE_MEDIAN * np.exp(NOISE_SPREAD * noise))

    def utilities(self, points: Array) -> Singles:
        """(particles, points)"""
        columns, pulls = points.T.astype(np.float32), self.weights * self.ideal
        squared = self.weights @ columns**2 - pulls @ (2 * columns)
        squared += np.einsum("pd,pd->p", pulls, self.ideal)[:, None]
        return -np.log2(1 + np.exp(self.power * np.log(np.maximum(squared, 1e-9))))

    def scores(self, first: Array, second: Array) -> Singles:
        """(particles, duels): the logit that the first option looks better."""
        return (self.utilities(first) - self.utilities(second)) * (PROBIT_SLOPE / self.noise)

    def log_likelihood(self, history: History, duels: slice) -> Singles:
        swap = (history.outcome[duels] == SECOND_WINS)[:, None]
        first, second = history.first[duels], history.second[duels]
        scores = self.scores(np.where(swap, second, first), np.where(swap, first, second))
        chances, tied = sigmoid(scores - PROBIT_SLOPE * TIE_MARGIN), history.outcome[duels] == TIE
        chances[:, tied] = sigmoid(scores[:, tied] + PROBIT_SLOPE * TIE_MARGIN) - chances[:, tied]
        return np.log((1 - LAPSE) * chances + LAPSE / 2).sum(axis=1)


class Cloud(NamedTuple):
    """The particles after some answers."""

    latent: Singles
    log_likelihood: Singles
    log_weights: Singles
    """The log likelihood of the answers since the last resampling."""


class ParticleFilter:
    """The particle filter. It reuses its last result, but depends only on the seed and history."""

    def __init__(self, domain: Domain, count: int, seed: int) -> None:
        pool, size = domain.pool, domain.dimensions
        moments = np.tile([[0.5], [1 / 12]], size) if pool is None else [pool.mean(0), pool.var(0)]
        self._centre, self._variance = np.array(moments, dtype=np.float32)
        self._seed = seed
        latent = self._rng(0).standard_normal((count, 2 * size + 2), dtype=np.float32)
        self._prior = Cloud(latent, *np.zeros((2, count), dtype=np.float32))
        self._last = np.empty((0, 2 * size + 1)), self._prior

    def __call__(self, history: History) -> Tastes:
        """Equally weighted draws from the posterior."""
        duels = np.column_stack([history.first, history.second, history.outcome])
        known, cloud = self._last
        if not np.array_equal(known, duels[: len(known)]):
            known, cloud = known[:0], self._prior
        for count in range(len(known) + 1, len(duels) + 1):
            cloud = self._update(cloud, history, count)
        self._last = duels, cloud
        return self._tastes(cloud.latent[_resample(cloud.log_weights, 0.5)])

    def _rng(self, answers: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, answers, 2])

    def _tastes(self, latent: Singles) -> Tastes:
        return Tastes.from_latent(latent, self._centre, self._variance)

    def _update(self, cloud: Cloud, history: History, count: int) -> Cloud:
        """Take in answer number `count`: reweight, resample and make one Metropolis step."""
        news = self._tastes(cloud.latent).log_likelihood(history, slice(count - 1, count))
        cloud = Cloud(cloud.latent, cloud.log_likelihood + news, cloud.log_weights + news)
        weights = np.exp(cloud.log_weights - cloud.log_weights.max())
        if count > ALWAYS_MOVED and weights.sum() ** 2 > len(weights) / 3 * (weights @ weights):
            return cloud
        rng = self._rng(count)
        kept = _resample(cloud.log_weights, rng.random())
        latent, fit = cloud.latent[kept], cloud.log_likelihood[kept]
        moved, log_ratio = _crank_nicolson(latent, rng)
        moved_fit = self._tastes(moved).log_likelihood(history, slice(count))
        accepted = -rng.standard_exponential(len(fit)) < moved_fit - fit + log_ratio
        latent[accepted], fit[accepted] = moved[accepted], moved_fit[accepted]
        return Cloud(latent, fit, np.zeros_like(fit))


def _resample(log_weights: Singles, offset: float) -> NDArray[np.intp]:
    """Systematic resampling: the rows that are kept, each about as often as its weight says."""
    totals = np.exp(log_weights - log_weights.max(), dtype=float).cumsum()
    return totals.searchsorted((np.arange(len(totals)) + offset) / len(totals) * totals[-1])


def _crank_nicolson(latent: Singles, rng: np.random.Generator) -> tuple[Singles, Singles]:
    """Draw Metropolis proposals that preserve a Gaussian fitted to the particles.

    Such proposals work in many dimensions. The second result is the term that the prior and the
    proposal add to the log acceptance ratio.
    """
    centre, spread = latent.mean(axis=0), latent.std(axis=0) + 0.02
    old = (latent - centre) / spread
    stride = np.sqrt(rng.random((len(latent), 1), dtype=np.float32))
    new = np.sqrt(1 - stride**2) * old + stride * rng.standard_normal(old.shape, dtype=np.float32)
    moved = centre + spread * new
    return moved, (latent**2 - moved**2 + new**2 - old**2).sum(axis=1) / 2
