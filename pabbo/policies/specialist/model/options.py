"""The two kinds of space, as the step sees them: a box of points, and a table of rows."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pabbo.policies.specialist.model.arrays import (
    BARRED,
    TINY,
    Numbers,
    dot,
    floats,
    rows_at,
)

CANDIDATES = 19
"""How many options a duel is chosen from, beside the recommendation."""
RADII = (0.15, 0.4, 0.8, 0.25, 0.6, 1.0)
"""For each pair that straddles the best guess, the regret of its two ends."""
STRETCHES = (1,) * 7 + (2,) * 5 + (5,) * 4
"""How many times their difference from the mean the people are given whose best rows are asked."""
LEAST_RELEVANCE = 0.15
"""No input is taken to matter less than this share of the mean of all."""
MENU = 512
"""A table's first rows are random ones and people's favourites. They stand for the whole."""


class Described(NamedTuple):
    features: Numbers
    """(studies, options, features): their product with a prototype is its felt regret. The last
    one is near 1 where the simulator says "never this", and else near 0."""
    basis: Numbers
    """(studies, options, basis): its product with a departure's weights is a regret."""


class Samples(NamedTuple):
    """Weighted people who stand for a belief: first some prototypes, and then some departures."""

    chances: Numbers
    """(studies, 1, samples)."""
    sharpness: Numbers
    """(studies, samples, 1): what a gap of one felt regret is worth to each."""
    rows: Numbers
    """(studies, prototype samples): which prototypes they are."""
    prototypes: Numbers
    """(studies, prototype samples, features)."""
    weights: Numbers
    """(studies, departure samples, basis)."""
    heights: Numbers
    """(studies, departure samples, 1)."""


class Means(NamedTuple):
    """The exact means of a belief."""

    prototype: Numbers
    """(studies, 1, features): the sum of the prototypes times their chances."""
    departed: Numbers
    """(studies, 1, 1): the chance that the person is none of the prototypes."""
    weights: Numbers
    """(studies, 2, basis): the mean weights of all departures, and those of the likeliest."""


class Limits(NamedTuple):
    """What each study may ask."""

    barred: Numbers
    """(studies or 1, 1, stored options): `BARRED` for those that it may not, and else 0."""
    mend: Callable[[Numbers], Numbers]
    """Gives the legal points that are nearest to some of a box."""


class Options(Protocol):
    """An option is a point of the unit cube in a box, and a row's number in a table."""

    stored: Numbers
    """(stored options, columns): those whose features came from the simulator itself."""
    contenders: int
    """The recommendation is one of so many first candidates. `CANDIDATES` more follow."""
    picks: int
    """How many people, drawn from the samples, the candidates are made from."""

    def describe(self, options: Numbers) -> Described:
        """Of (studies, options, columns)."""

    def ideals(self, weights: Numbers) -> Numbers:
        """(studies, people, columns): the best option under each of (studies, people, basis)."""

    def least(self, weights: Numbers) -> Numbers:
        """(studies, people, 1): the product of each one's weights with their best option."""

    def candidates(self, means: Means, samples: Samples, picks: Numbers, limits: Limits) -> Numbers:
        """Legal options for the next duel. `picks`, (studies, picks, samples), is one-hot."""


class Box:
    """A departure is a bowl. With y = (x - 0.5) * scales, its basis is y² and -2 y.

    So its first weights are how much each input matters, and the others are those times its ideal.
    """

    contenders = 5
    picks = CANDIDATES - len(RADII)

    def __init__(self, weights: Mapping[str, Numbers], choices: Sequence[Sequence[int]]) -> None:
        self.stored, self._ideals = weights["options"], weights["prototype_ideals"]
        self._features = np.ascontiguousarray(weights["option_features"].T)
        self._scales, self._width = weights["input_scales"], len(weights["input_scales"])
        self._kernel = kernel_weights(weights["centres"], weights["widths"])
        self._smoother = weights["smoother"]
        self._choices = Choices(choices, self._width) if choices else None
        self._mean = np.full((self._width, 1), 1 / self._width, np.float32)
        self._lowest, self._highest = -self._scales / 2, self._scales / 2
        self._least_relevance = LEAST_RELEVANCE * self._mean
        self._radii = np.array(RADII, np.float32)[:, None]

    def describe(self, options: Numbers) -> Described:
        return Described(nearness(options, self._kernel) @ self._smoother, self._basis(options))

    def ideals(self, weights: Numbers) -> Numbers:
        return self._bottom(*self._halves(weights)) / self._scales + 0.5

    def least(self, weights: Numbers) -> Numbers:
        relevances, pulls = self._halves(weights)
        places = self._bottom(relevances, pulls)
        return dot(places, places * relevances - 2 * pulls)

    def candidates(self, means: Means, samples: Samples, picks: Numbers, limits: Limits) -> Numbers:
        """Five guesses at the best, some people's ideals, and pairs that straddle the best."""
        best_stored = (means.prototype @ self._features + limits.barred).argmin(-1)
        stored = rows_at(best_stored, self.stored)
        ideals = self.ideals(np.concatenate([means.weights, samples.weights], 1))
        bowls = ideals[:, :2]
        ideals = np.concatenate([rows_at(samples.rows, self._ideals), ideals[:, 2:]], 1)
        mean = samples.chances @ ideals
        middle = stored + means.departed * (bowls[:, :1] - stored)

        offsets = (ideals - mean) * self._scales
        covariance = (offsets.mT * samples.chances) @ offsets
        # A step of the power method turns a person's offset towards where people differ most.
        turned = picks[:, : len(RADII)] @ offsets @ covariance
        turned = turned / np.sqrt(dot(turned, turned) + TINY**2)
        relevance = np.abs(means.weights[:, :1, : self._width]) @ self._mean
        radii = self._radii / (1 + means.departed * (relevance - 1))
        strides = turned * np.sqrt(radii + dot(turned @ covariance, turned)) / self._scales
        drawn = picks[:, len(RADII) :] @ ideals
        points = [stored, bowls, middle, mean, drawn, middle + strides, middle - strides]
        return limits.mend(np.concatenate(points, 1))

    def _halves(self, weights: Numbers) -> tuple[Numbers, Numbers]:
        return weights[..., : self._width], weights[..., self._width :]

    def _bottom(self, relevances: Numbers, pulls: Numbers) -> Numbers:
        """The legal y at which each bowl is lowest."""
        places = pulls / np.maximum(relevances, np.abs(relevances) @ self._least_relevance)
        if self._choices:
            places = (self._choices.round(places / self._scales + 0.5) - 0.5) * self._scales
        return np.minimum(np.maximum(places, self._lowest), self._highest)

    def _basis(self, points: Numbers) -> Numbers:
        places = (points - 0.5) * self._scales
        return np.concatenate([places * places, -2 * places], -1)


class Table:
    """A departure is a regret for each row, from its features and from the row alone."""

    contenders = 4
    picks = len(STRETCHES)

    def __init__(self, weights: Mapping[str, Numbers]) -> None:
        self._features, self._basis = weights["option_features"], weights["option_basis"]
        self._rows = np.arange(len(self._features))
        self.stored = floats(self._rows[:, None])
        self._menu = np.ascontiguousarray(self._basis[:MENU].T)
        self._stretches = np.array(STRETCHES, np.float32)[:, None]

    def describe(self, options: Numbers) -> Described:
        rows = options[..., 0].astype(np.int64)
        return Described(rows_at(rows, self._features), rows_at(rows, self._basis))

    def ideals(self, weights: Numbers) -> Numbers:
        return floats((weights @ self._menu).argmin(-1)[..., None])

    def least(self, weights: Numbers) -> Numbers:
        return (weights @ self._menu).min(-1, keepdims=True)

    def candidates(self, means: Means, samples: Samples, picks: Numbers, limits: Limits) -> Numbers:
        """The leading rows, and the best rows of some people and of exaggerations of them."""
        own, departed = samples.rows.shape[1], means.departed * means.weights[:, :1]
        prototypes = picks[..., :own] @ samples.prototypes - means.prototype
        weights = picks[..., own:] @ samples.weights - departed
        mean = self._regrets(means.prototype, departed) + limits.barred
        drawn = (mean + self._stretches * self._regrets(prototypes, weights)).argmin(-1)
        leaders = []
        for _ in range(self.contenders + CANDIDATES - self.picks):
            leaders.append(mean.argmin(-1))
            mean = mean + BARRED / 8 * floats(leaders[-1][..., None] == self._rows)
        return floats(np.concatenate([*leaders, drawn], 1)[..., None])

    def _regrets(self, prototypes: Numbers, weights: Numbers) -> Numbers:
        """(studies, people, rows), but for a constant, and with no logarithm for departures."""
        return (self._features @ prototypes.mT + self._basis @ weights.mT).mT


class Choices:
    """Rounds the columns of the unordered choices, and leaves the others."""

    def __init__(self, choices: Sequence[Sequence[int]], width: int) -> None:
        longest = max(map(len, choices))
        self._rivals = np.tile(np.arange(width)[:, None], longest)
        self._switch, self._chosen = np.zeros((2, width), bool)
        for columns in map(list, choices):
            self._rivals[columns] = np.resize(columns, longest)
            self._switch[columns], self._chosen[columns] = len(columns) == 1, True

    def round(self, points: Numbers) -> Numbers:
        bar = np.where(self._switch, np.float32(0.5), np.take(points, self._rivals, -1).max(-1))
        return np.where(self._chosen, floats(points >= bar), points)


def kernel_weights(centres: Numbers, widths: Numbers) -> Numbers:
    """With these, 1 + |x - centre|² / width is linear in x and |x|²."""
    lengths = np.square(centres - 0.5).sum(1)
    return floats(np.vstack([1 - 2 * centres.T, np.ones(len(centres)), lengths + widths]) / widths)


def nearness(points: Numbers, kernel: Numbers) -> Numbers:
    """(..., centres): an inverse quadratic kernel, by which a box's features are interpolated."""
    places = points - 0.5
    return 1 / (np.concatenate([places, dot(places, places)], -1) @ kernel[:-1] + kernel[-1])
