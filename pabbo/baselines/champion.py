"""Turning a surrogate model into an optimizer, by keeping its best option in every duel.

The tree's and the Siamese network's papers ask duels between new points. That teaches the model,
but leaves half of the options undefeated, so that a recommendation among them is nearly a guess.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from pabbo.adapter import RecommendsByBelief
from pabbo.baselines.ascent import starting_points
from pabbo.baselines.candidates import asked_pairs, distinct, options_with_rival
from pabbo.strategy import Array, Domain, History

EXPLORE_EVERY = 3
"""Every third challenger ignores the surrogate, which lets a search leave a wrong basin."""
SCOUTED = 32
"""The number of random options among which the farthest from those shown is chosen.

With more, the choice would nearly always be a corner.
"""
CHALLENGERS = 128


def champion(history: History, means: Array) -> Array:
    """Return the option believed best, among those that no other has beaten on balance.

    `means` holds the mean utility of each point of `history.indexed()`. Between equals, the one
    with more net wins is chosen, and then the more recent.
    """
    points, pairs = history.indexed()
    balance = np.zeros((len(points), len(points)))
    np.add.at(balance, tuple(pairs.T), 2 * history.outcome - 1)
    balance -= balance.T
    return points[np.lexsort((balance.sum(1), means.round(12), balance.min(1) >= 0))[-1]]


def explorer(steps: int, tried: Array, domain: Domain, rng: np.random.Generator) -> Array | None:
    """Return an option far from those `tried` on an exploring step, and otherwise None."""
    if steps % EXPLORE_EVERY:
        return None
    options = options_with_rival(domain, SCOUTED, rng)
    distances = cdist(options, tried).min(axis=1)
    return options[distances.argmax()] if distances.max() > 0 else None


def challenge(
    leader: Array,
    draws: Callable[[Array], Array],
    history: History,
    domain: Domain,
    rng: np.random.Generator,
) -> tuple[Array, Array] | None:
    """Pair the leader with a far option, or with the challenger that has the highest EUBO.

    `draws` maps points to equally likely utilities (draws, points). The result is None if the
    leader has already met every candidate.
    """
    tried = np.vstack([leader, history.first, history.second])
    if (far := explorer(len(history), tried, domain, rng)) is not None:
        return leader, far
    options = distinct(np.vstack([leader, starting_points(domain, leader[None], rng, CHALLENGERS)]))
    utilities = draws(options)
    gains = (utilities - utilities[:, :1]).clip(0).mean(axis=0)
    gains[0] = gains[asked_pairs(history, options)[0]] = -1
    return (leader, options[gains.argmax()]) if gains.max() >= 0 else None


class Defends(RecommendsByBelief):
    """A base for strategies whose belief is a set of draws, with the option `defend`."""

    defend: bool

    @abstractmethod
    def _draws(self, history: History, points: Array) -> Array:
        """Equally likely utilities (draws, points)."""

    def recommend(self, history: History) -> Array:
        if not self.defend:
            return super().recommend(history)
        return champion(history, self.predict(history, history.indexed()[0]).mean)

    def _defence(
        self, history: History, rng: np.random.Generator, against: Array | None
    ) -> tuple[Array, Array] | None:
        """Return the next duel of the champion or of `against`, or None if there is none."""
        if not (self.defend and len(history)):
            return None
        leader = self.domain.snap(self.recommend(history)[None])[0] if against is None else against
        return challenge(leader, partial(self._draws, history), history, self.domain, rng)
