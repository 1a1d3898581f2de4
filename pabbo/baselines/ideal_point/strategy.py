"""Straddles: duels between points on either side of the estimated ideal.

Near the ideal, a noisy person cannot tell neighbours apart. They can still tell which of two points
well down the slope is nearer, and that locates the ideal without showing it.
"""

from functools import lru_cache

import numpy as np

from pabbo.adapter import RecommendsByBelief
from pabbo.baselines.ideal_point.particles import ParticleFilter, Tastes, sigmoid
from pabbo.baselines.random_search import random_duel
from pabbo.options import require_count
from pabbo.strategy import Array, History, Prediction, Setting

STRADDLES = 100
SCALES = (0.5, 4.0)
"""The range of a straddle's half-width, in posterior deviations."""
JUDGES = 500
"""The number of particles that are used to score straddles and to predict utilities."""
CHUNK = 1024
"""The number of points that are predicted at a time, which bounds the memory."""


class IdealPoint(RecommendsByBelief):
    """Asks straddles, and shows its estimate of the ideal as the budget runs out.

    `recommend` can return only an option that was shown. So the estimate takes part in the last
    duel of the budget, and in every second duel after that.
    """

    def __init__(self, setting: Setting, *, particles: int = 1500) -> None:
        require_count(least=16, most=100_000, particles=particles)
        self.domain, self._budget = setting.domain, setting.budget
        self._tastes = lru_cache(1)(ParticleFilter(setting.domain, particles, setting.seed))

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        overtime = len(np.unique(history.questions())) + 1 - self._budget
        if against is None and overtime >= 0 and overtime % 2 == 0:
            against = self.recommend_untried(history)
        tastes = self._tastes(history)
        centre = tastes.ideal.mean(axis=0, dtype=float)
        steps = tastes.ideal[rng.integers(len(tastes.ideal), size=STRADDLES)] - centre
        lots = rng.random(steps.shape)
        steps *= lots <= np.maximum(rng.random((STRADDLES, 1)), lots.min(axis=1, keepdims=True))
        steps *= np.exp(rng.uniform(np.log(SCALES[0]), np.log(SCALES[1]), (STRADDLES, 1)))
        second = self.domain.snap(centre - steps)
        first = (
            self.domain.snap(centre + steps)
            if against is None
            else np.tile(against, (STRADDLES, 1))
        )
        if not (differ := (first != second).any(axis=1)).any():
            return random_duel(self.domain, rng, first[0])
        first, second = first[differ], second[differ]
        best = variance_removed(self._judges(history), first, second).argmax()
        return first[best], second[best]

    def predict(self, history: History, points: Array) -> Prediction:
        judges, chunks = self._judges(history), np.array_split(points, len(points) // CHUNK + 1)
        moments = [
            (draws.mean(axis=0), draws.std(axis=0)) for draws in map(judges.utilities, chunks)
        ]
        return Prediction(*np.concatenate(moments, axis=1, dtype=float))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        return sigmoid(self._tastes(history).scores(first, second)).mean(axis=0, dtype=float)

    def recommend_untried(self, history: History) -> Array:
        """Return the ideal's posterior mean or, where that may be illegal, the best legal point."""
        if self.domain.pool is not None or self.domain.rounding is not None:
            return super().recommend_untried(history)
        return self._tastes(history).ideal.mean(axis=0, dtype=float)

    def _judges(self, history: History) -> Tastes:
        tastes = self._tastes(history)
        return Tastes(*(part[:: max(len(part) // JUDGES, 1)] for part in tastes))


def variance_removed(tastes: Tastes, first: Array, second: Array) -> Array:
    """For each duel, how much its answer is expected to shrink the ideal's weighted variance."""
    chances = sigmoid(tastes.scores(first, second))
    chance = chances.mean(axis=0)
    covariance = (tastes.ideal - tastes.ideal.mean(axis=0)).T @ chances / len(chances)
    return tastes.weights.mean(axis=0) @ covariance**2 / (chance * (1 - chance) + 0.01)
