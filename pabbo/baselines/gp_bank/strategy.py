"""Each duel sets the leader against the challenger with the highest EUBO, even in a rematch."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from pabbo.adapter import RecommendsByBelief
from pabbo.baselines.candidates import greedy_gallery, joint_draws, with_spares
from pabbo.baselines.gp_bank.posterior import BankPosterior
from pabbo.baselines.random_search import random_duel
from pabbo.maths import expected_excess
from pabbo.strategy import Array, History, Prediction, Setting

NEARBY, ANYWHERE, REFINED = 64, 32, 48
"""How many candidates on a box are near the leader, uniform, and near the best of those."""
STEPS = (0.02, 0.4)
SHORTLIST, DRAWS = 64, 512
"""The number of challengers considered for a gallery, and of joint draws of their utilities."""
CHUNK = 256
"""The number of points that are scored at a time, which bounds the memory."""


class GPBank(RecommendsByBelief):
    def __init__(self, setting: Setting) -> None:
        self.domain = setting.domain
        self._posterior = lru_cache(1)(self._fit)
        self._leader = lru_cache(1)(super().recommend)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        if not len(history):
            return random_duel(self.domain, rng, against)
        leader = self._legal_leader(history) if against is None else against
        ranked = self._challengers(self._posterior(history), leader, rng)
        return (leader, ranked[0]) if len(ranked) else random_duel(self.domain, rng, leader)

    def propose_gallery(self, history: History, rng: np.random.Generator, size: int) -> Array:
        """Start from the leader, and add options greedily by qEUBO."""
        if not len(history):
            return with_spares(history.first, size, self.domain, rng)
        posterior, leader = self._posterior(history), self._legal_leader(history)
        ranked = self._challengers(posterior, leader, rng)
        # The very best resemble one another, so the list thins out down the ranking.
        ranks = np.geomspace(1, max(len(ranked), 1), 2 * SHORTLIST).astype(int) - 1
        shortlist = np.vstack([leader, *ranked[ranks[ranks < len(ranked)]]])
        options = with_spares(shortlist, size, self.domain, rng)
        members = zip(
            *posterior.joint(options), rng.multinomial(DRAWS, posterior.trust), strict=True
        )
        draws = [joint_draws(mean, spread, count, rng) for mean, spread, count in members if count]
        return options[greedy_gallery(np.vstack(draws), [0], size)]

    def predict(self, history: History, points: Array) -> Prediction:
        if not len(history) or not len(points):
            return Prediction(np.zeros(len(points)), np.ones(len(points)))
        posterior = self._posterior(history)
        means, variances = np.concatenate([posterior.marginal(x) for x in _chunks(points)], axis=-1)
        mean = posterior.trust @ means
        return Prediction(mean, np.sqrt(posterior.trust @ (variances + (means - mean) ** 2)))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        if not len(history) or not len(first):
            return np.full(len(first), 0.5)
        posterior = self._posterior(history)
        pairs = zip(first[:, None], second, strict=True)
        gaps, variances = np.concatenate([posterior.leads(*pair) for pair in pairs], axis=-1)
        return posterior.trust @ ndtr(gaps / np.sqrt(variances + posterior.noise**2))

    def recommend(self, history: History) -> Array:
        return self._leader(history).copy()

    def _fit(self, history: History) -> BankPosterior:
        return BankPosterior(history, finite=self.domain.pool is not None)

    def _legal_leader(self, history: History) -> Array:
        return self.domain.snap(self.recommend(history)[None])[0]

    def _challengers(
        self, posterior: BankPosterior, leader: Array, rng: np.random.Generator
    ) -> Array:
        """Legal points other than the leader, by falling EUBO."""

        def gains(points: Array) -> Array:
            leads = [posterior.leads(chunk, leader) for chunk in _chunks(points)]
            gaps, variances = np.concatenate(leads, axis=-1)
            return posterior.trust @ expected_excess(gaps, np.sqrt(variances))

        if (options := self.domain.pool) is not None:
            values = gains(options)
        else:
            nearby = _changed(np.tile(leader, (NEARBY, 1)), rng)
            # Uniform points hug one shell in many dimensions, so the radius varies.
            radii = rng.uniform(0, 1.5, (ANYWHERE, 1))
            anywhere = 0.5 + radii * (rng.random((ANYWHERE, len(leader))) - 0.5)
            options = self.domain.snap(np.vstack([posterior.shown, nearby, anywhere]))
            values = gains(options)
            best = options[np.argsort(-values)[:8]]
            one, other = best[rng.integers(len(best), size=(2, REFINED // 2))]
            crossed = one + rng.uniform(0.3, 1, (len(one), 1)) * (other - leader)
            refined = self.domain.snap(np.vstack([crossed, _changed(one, rng)]))
            options, values = np.vstack([options, refined]), np.append(values, gains(refined))
        ranked = options[np.argsort(-values, kind="stable")]
        return ranked[(ranked != leader).any(axis=1)]


def _changed(points: Array, rng: np.random.Generator) -> Array:
    """Each point moved in some of its inputs, by a step whose size is log-uniform."""
    lots, shares = rng.random(points.shape), rng.random((len(points), 1))
    moving = lots <= np.maximum(shares, lots.min(axis=1, keepdims=True))
    steps = np.exp(rng.uniform(np.log(STEPS[0]), np.log(STEPS[1]), (len(points), 1)))
    return points + moving * steps * rng.standard_normal(points.shape)


def _chunks(points: Array) -> list[Array]:
    return np.array_split(points, -(-len(points) // CHUNK))
