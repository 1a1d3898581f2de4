"""One taste of a fitted population, in the place of a strategy that is only read from."""

import numpy as np

from pabbo.adapter.recommending import highest_mean
from pabbo.population.strategy import BeliefStrategy
from pabbo.population.taste import Belief
from pabbo.strategy import Array, History, Prediction
from pabbo.study.census import Census

BATCH = 2_048
SCALE_DOUBT, MOST_SCALE_DOUBT = 6.0, 0.1
"""The model takes its learned scale for known. The variance of the scale's logarithm is about the
first of these over the number of comparisons, and is taken to be at most the second."""


class Reading(BeliefStrategy):
    """It holds all the answers already, so it ignores the history that it is given.

    `voices` weighs the people for whom it speaks. Without them, it goes by `taste` alone.
    """

    def __init__(self, census: Census, taste: Belief, voices: Array | None) -> None:
        super().__init__(census.evidence.region.domain, {taste: 1.0})
        self.taste, self._census, self._voices = taste, census, voices
        self._nothing = History.empty(self.domain.dimensions)

    def predict(self, history: History, points: Array) -> Prediction:
        mean, variance = self.taste.marginals(points)
        doubt = min(SCALE_DOUBT / max(self._census.count, 1), MOST_SCALE_DOUBT)
        return Prediction(mean, np.sqrt(variance + doubt * mean**2))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        """That someone drawn from those people prefers `first`."""
        if self._voices is None:
            return super().probability(self._nothing, first, second)
        chances = map(self._census.population.chances, first, second)
        return np.array([np.average(each, weights=self._voices) for each in chances])

    def recommend(self, history: History) -> Array:
        """Of the options that anybody has compared, and that may still be recommended."""
        shown = [entrant.point for entrant in list(self._census.evidence.shown.values())]
        return self._best_of(np.array(shown) if shown else self._census.population.answers.points)

    def recommend_untried(self, history: History) -> Array:
        if self.domain.pool is not None:
            return self._best_of(self.domain.pool)
        points = self._census.population.answers.points
        start = self._best_of(points)[None] if len(points) else points
        return highest_mean(self, History(start, start, np.zeros(len(start))), self.domain)

    def _best_of(self, points: Array) -> Array:
        batches = np.split(points, range(BATCH, len(points), BATCH))
        return points[np.concatenate([self.taste.marginals(b).mean for b in batches]).argmax()]
