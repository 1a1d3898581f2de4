"""A belief about a utility as a `Strategy`. Its history is what the belief does not hold yet."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

import numpy as np

from pabbo.adapter import RecommendsByBelief
from pabbo.population.acquisition import for_the_best, for_the_noise, for_the_order
from pabbo.population.answers import Lookup, evenly
from pabbo.population.likelihood import Gaps
from pabbo.population.model import Population
from pabbo.population.taste import Belief, Mixture, Updated
from pabbo.strategy import Array, Domain, History, Prediction

SCREENED, WEIGHED = 2_048, 96
"""Of a large table so many items are looked at for one question, and so many of those paired."""
BATCH = 256
"""Pairs whose probabilities are worked out at once."""
CHECKS, MOST_CHECKS = 0.6, 0.25
"""Of the questions for an order, the share that checks on the judge's noise is the first of these
over the variance of the utilities, since a good judge needs fewer, and at most the second."""
KNOWN_ENOUGH = 0.3
"""The checks begin once the means account for this share of that variance."""
JITTER = 1e-6
"""The share of a duel's worth that is left to chance, so that the seed decides among equals."""
SCALE_DOUBT, MOST_SCALE_DOUBT = 6.0, 0.1
"""The model takes its learned scale for known. The variance of the scale's logarithm is about the
first of these over the number of comparisons, and is taken to be at most the second."""


class BeliefStrategy(RecommendsByBelief):
    """`priors` gives each belief that may be the right one its probability.

    It looks for the best option, or with `ordering` for the order of all, and then at least the
    share `least_checks` of its questions test the judge. Of a large table, the `leaders` are
    weighed in every question.
    """

    def __init__(
        self,
        domain: Domain,
        priors: Mapping[Belief, float],
        leaders: Array | None = None,
        *,
        ordering: bool = False,
        least_checks: float = 0.0,
        wants_rematches: bool = False,
    ) -> None:
        self.domain, self._priors, self._ordering = domain, priors, ordering
        self.leaders = np.empty((0, domain.dimensions)) if leaders is None else leaders
        self._least_checks, self.wants_rematches = least_checks, wants_rematches
        self.belief = lru_cache(2)(self._belief)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        return next(self.rank_duels(history, rng, against))

    def rank_duels(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> Iterator[tuple[Array, Array]]:
        belief = self.belief(history)
        points = self._candidates(belief, history, rng)
        if against is not None:
            points = np.vstack([against, points[(points != against).any(axis=1)]])
        (mean, _), covariance = belief.marginals(points), belief.covariance(points, points)
        rows, columns = np.triu_indices(len(points), 1)
        count = len(rows) if against is None else len(points) - 1
        worth = self._rule(belief, rng)(mean, covariance)[rows[:count], columns[:count]]
        for pair in np.argsort(-worth - JITTER * (np.ptp(worth) + JITTER) * rng.random(count)):
            yield points[rows[pair]], points[columns[pair]]

    def predict(self, history: History, points: Array) -> Prediction:
        mean, variance = self.belief(history).marginals(points)
        return Prediction(mean, np.sqrt(variance))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        belief, chances = self.belief(history), [np.empty(0)]
        for start in range(0, len(first), BATCH):
            sides = first[start : start + BATCH], second[start : start + BATCH]
            one, other = map(belief.marginals, sides)
            variance = one.variance + other.variance - 2 * belief.covariance(*sides).diagonal()
            chances.append(Gaps(one.mean - other.mean, variance.clip(0)).chance())
        return np.concatenate(chances)

    def _belief(self, history: History) -> Belief:
        if len(self._priors) == 1:
            (prior,) = self._priors
            return Updated(prior, history) if len(history) else prior
        parts = [Updated(prior, history) for prior in self._priors]
        evidence = np.array([part.log_evidence for part in parts])
        odds = np.exp(evidence - evidence.max()) * list(self._priors.values())
        return Mixture(parts, odds / odds.sum())

    def _rule(self, belief: Belief, rng: np.random.Generator) -> Callable[[Array, Array], Array]:
        if not self._ordering:
            return for_the_best
        assert self.domain.pool is not None
        mean, doubt = belief.marginals(self.domain.pool[evenly(len(self.domain.pool), SCREENED)])
        variance = mean.var() + doubt.mean()
        checking = rng.random() < max(min(CHECKS / variance, MOST_CHECKS), self._least_checks)
        return for_the_noise if checking and mean.var() > KNOWN_ENOUGH * variance else for_the_order

    def _candidates(self, belief: Belief, history: History, rng: np.random.Generator) -> Array:
        """Distinct options: the most doubtful for an order, and otherwise the most hopeful."""
        pool = self.domain.pool
        if pool is not None and len(pool) <= WEIGHED:
            return pool
        points = self.domain.sample(SCREENED if pool is None else min(SCREENED, len(pool)), rng)
        if len(points) == SCREENED:
            known = np.vstack([self.leaders, history.indexed()[0][-WEIGHED:]])
            points = np.vstack([points, self.domain.snap(known)])
        points = points[np.unique(Lookup(points)(points))]
        mean, variance = belief.marginals(points)
        if self._ordering:
            return points[np.argsort(-variance * rng.uniform(0.5, 1, len(points)))[:WEIGHED]]
        hopes = mean + np.sqrt(variance)
        hopes[np.argsort(-mean)[: WEIGHED // 4]] = np.inf
        return points[np.argsort(-hopes, kind="stable")[:WEIGHED]]


class FittedStrategy(BeliefStrategy):
    """A `taste` of a `population` that was fitted to the whole history, which so adds nothing.

    `voices` weighs the people for whom it speaks. Without them, it goes by `taste` alone.
    """

    def __init__(
        self, domain: Domain, population: Population, taste: Belief, voices: Array | None
    ) -> None:
        super().__init__(domain, {taste: 1.0})
        self.taste, self._population, self._voices = taste, population, voices

    def predict(self, history: History, points: Array) -> Prediction:
        mean, variance = self.taste.marginals(points)
        doubt = min(SCALE_DOUBT / max(len(history), 1), MOST_SCALE_DOUBT)
        return Prediction(mean, np.sqrt(variance + doubt * mean**2))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        """That someone drawn from those people prefers `first`."""
        if self._voices is None:
            return super().probability(history, first, second)
        chances = map(self._population.chances, first, second)
        return np.array([np.average(each, weights=self._voices) for each in chances])

    def _belief(self, history: History) -> Belief:
        return self.taste
