"""Making a surrogate optimize: its best option defends its place, at times against a far one.

The tree's and the Siamese network's papers ask duels between new points. That teaches the model,
but leaves half of the options undefeated, so that a recommendation among them is nearly a guess.
"""

import numpy as np
from scipy.spatial.distance import cdist

from pabbo.baselines.candidates import options_with_rival
from pabbo.strategy import Array, Domain, History

EXPLORE_EVERY = 3
"""One duel in so many is a way out of a wrong basin. It does not consult the surrogate."""
SCOUTED = 32
"""Random options, of which the farthest from those shown is tried. More would hug the corners."""


def champion(history: History, means: Array) -> Array:
    """Of the options that no other has beaten on balance, the one believed best.

    `means` are those of `history.indexed()`. Net wins decide among equals, and then recency.
    """
    points, pairs = history.indexed()
    balance = np.zeros((len(points), len(points)))
    np.add.at(balance, tuple(pairs.T), 2 * history.outcome - 1)
    balance -= balance.T
    return points[np.lexsort((balance.sum(1), means.round(12), balance.min(1) >= 0))[-1]]


def explorer(steps: int, tried: Array, domain: Domain, rng: np.random.Generator) -> Array | None:
    """An option far from all those `tried`, if it is time for one after so many `steps`."""
    if steps % EXPLORE_EVERY:
        return None
    options = options_with_rival(domain, SCOUTED, rng)
    distances = cdist(options, tried).min(axis=1)
    return options[distances.argmax()] if distances.max() > 0 else None
