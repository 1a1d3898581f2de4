"""Hallucination-believer expected improvement on the skew GP."""

from functools import lru_cache

import numpy as np
import torch

from pabbo.adapter import RecommendsByBelief
from pabbo.baselines.ascent import maximize
from pabbo.baselines.candidates import asked_pairs, options_with_rival
from pabbo.baselines.skewgp.kernel import Lengthscales
from pabbo.baselines.skewgp.posterior import SkewPosterior, sample_posterior
from pabbo.maths import expected_excess
from pabbo.options import require_between, require_count
from pabbo.strategy import Array, History, Prediction, Setting


class SkewGP(RecommendsByBelief):
    """Sets the best option against the one with the highest EI under one draw of the margins.

    `noise` is the deviation of each judgement, relative to the prior deviation of the utility. The
    lengthscales are refitted every `refit_every` duels. `chains` Gibbs chains run side by side,
    each for `sweeps` sweeps.
    """

    wants_rematches = False

    def __init__(
        self,
        setting: Setting,
        *,
        noise: float = 0.03,
        refit_every: int = 10,
        chains: int = 16,
        sweeps: int = 40,
    ) -> None:
        require_between(1e-3, 10, noise=noise)
        require_count(chains=chains, sweeps=sweeps)
        self._setting, self.domain = setting, setting.domain
        self._noise, self._chains, self._sweeps = noise, chains, sweeps
        self._lengthscales = Lengthscales(noise, refit_every)
        self._posterior = lru_cache(1)(self._sample_posterior)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        domain = self.domain
        if not len(history):
            options = options_with_rival(domain, 16, rng, against)
            return options[0], options[1]
        posterior = self._posterior(history)
        first = self.recommend(history) if against is None else against
        draw = int(rng.integers(posterior.weights.shape[1]))
        believed = slice(draw, draw + 1)
        shown = history.indexed()[0]
        incumbent = posterior.given_margins(shown, believed)[0].max()

        def expected_improvement(points: Array) -> Array:
            mean, variance = map(torch.from_numpy, posterior.given_margins(points, believed))
            improvement = expected_excess(mean[:, 0] - incumbent, variance.sqrt()).numpy()
            return np.where((points == first).all(axis=1), -np.inf, improvement)

        options = options_with_rival(domain, 512 if domain.pool is None else 4096, rng, first)
        if domain.pool is None:
            nearby = domain.snap(first + 0.05 * rng.standard_normal((64, domain.dimensions)))
            options = np.vstack([options, nearby])
        elif len(fresh := options[~asked_pairs(history, options)[0]]) > 1:
            options = fresh
        return first, maximize(expected_improvement, options, domain, rng)

    def predict(self, history: History, points: Array) -> Prediction:
        means, variance = self._posterior(history).given_margins(points)
        return Prediction(means.mean(axis=1), np.sqrt(variance + means.var(axis=1)))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        return self._posterior(history).probability(first, second)

    def _sample_posterior(self, history: History) -> SkewPosterior:
        lengthscales = self._lengthscales(history)
        rng = np.random.default_rng([self._setting.seed, len(history)])
        return sample_posterior(history, lengthscales, self._noise, self._chains, self._sweeps, rng)
