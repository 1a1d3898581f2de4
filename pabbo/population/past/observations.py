"""Scores and answers in one form: noisy linear measurements of each person's utility."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import digamma, polygamma

from pabbo.population.answers import Indices
from pabbo.population.model import Population
from pabbo.population.past.scores import Scores
from pabbo.strategy import Array

FAINTEST = 1e-9
"""The least precision of an answer, which that of someone who clicks at random comes down to."""


@dataclass(frozen=True, eq=False)
class Observed:
    """One person's `values`, each the sum of `loadings` times the utilities at `points`."""

    points: Array
    """(values, sides, dimensions). A score has one side, and a duel two."""
    loadings: Array
    values: Array

    @property
    def are_scores(self) -> bool:
        """Scores have a level of their own, so only their departures from their mean count."""
        return self.loadings.shape[1] == 1

    @property
    def shown(self) -> Array:
        return self.points.reshape(-1, self.points.shape[2])

    def measure(self, function: Callable[[Array], Array]) -> Array:
        """What the values would be without noise, for a utility or for each of some features."""
        results = function(self.shown)
        results = results.reshape(*self.loadings.shape, *results.shape[1:])
        measured = np.einsum("vs,vs...->v...", self.loadings, results)
        return measured - measured.mean(axis=0) if self.are_scores else measured


def from_scores(people: Sequence[Scores]) -> list[Observed]:
    """Some people use more of a scale than others, so each is divided by a spread of their own.

    Few scores show that spread poorly. It is shrunk to everybody's, by empirical Bayes on its log.
    """
    # Dividing first keeps scores of any size from overflowing.
    sizes = np.array([np.abs(each.values).max() for each in people])
    units = [each.values / size for each, size in zip(people, sizes, strict=True)]
    halves = np.array([len(values) - 1 for values in units]) / 2
    logs = np.log([values.var(ddof=1) for values in units]) + 2 * np.log(sizes)
    logs, errors = logs - digamma(halves) + np.log(halves), polygamma(1, halves)
    between = max(float(logs.var() - errors.mean()), 0.0)
    centre = np.average(logs, weights=1 / (between + errors))
    spreads = np.exp((centre + (logs - centre) * between / (between + errors)) / 2)
    return [
        Observed(each.points[:, None], np.ones((len(own), 1)), (own - own.mean()) * (size / spread))
        for each, own, size, spread in zip(people, units, sizes, spreads, strict=True)
    ]


def from_answers(population: Population) -> list[Observed]:
    """Each answer's Gaussian site, scaled to a noise of 1, less what the features miss."""
    answers, sites, effects = population.answers, population.fit.sites, population.newcomer.effects
    precision = sites.precision.clip(FAINTEST)
    leftover = effects.variance[answers.pairs].sum(axis=1)
    root = np.sqrt(precision / (1 + leftover * precision))
    values = root * (sites.pull / precision - answers.gaps(effects.mean))
    points = answers.points[answers.pairs]
    loadings = np.outer(root, [1, -1])
    return [Observed(points[span], loadings[span], values[span]) for span in answers.spans]


class Batch(NamedTuple):
    """Several people's values as `design @ weights` plus noise, padded with zeros to one length."""

    design: Array
    """(people, values, features)."""
    values: Array
    freedom: Array
    """For each person, the number of independent values before any padding or compression."""
    misfit: Array
    """For each person, the sum of the squares that compression took out."""

    @classmethod
    def of(cls, people: Sequence[Observed], basis: Callable[[Array], Array]) -> Self:
        """Whoever has more values than there are features is compressed, with nothing lost."""
        features = basis(people[0].shown[:1]).shape[1]
        length = min(max(len(each.values) for each in people), features)
        joined, misfit = np.zeros((len(people), length, features + 1)), np.zeros(len(people))
        for number, each in enumerate(people):
            rows = np.column_stack([each.measure(basis), each.values])
            if len(rows) > length:
                rows = np.asarray(np.linalg.qr(rows, mode="r"))
                rows, misfit[number] = rows[:length], rows[length, -1] ** 2
            joined[number, : len(rows)] = rows
        freedom = np.array([len(each.values) - each.are_scores for each in people], dtype=float)
        return cls(joined[..., :-1].copy(), joined[..., -1].copy(), freedom, misfit)

    @property
    def people(self) -> int:
        return len(self.values)

    def take(self, people: Indices) -> Self:
        return type(self)(*(part[people] for part in self))
