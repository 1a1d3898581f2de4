"""A (1+1) evolution strategy: the last winner meets a random change of itself."""

import numpy as np

from pabbo.baselines.random_search import RandomSearch, random_duel
from pabbo.strategy import SECOND_WINS, TIE, Array, History

FIRST_STEP, SHORTEST_STEP, LONGEST_STEP = 0.25, 0.03, 0.4
"""The standard deviation of a mutation in one input, on the unit cube."""
GROWTH = 1.3
SUCCESS_RATE = 0.3
"""The share of winning mutations at which the step size stays constant.

It is above Rechenberg's one fifth, because a noisy person lets some worse mutations win.
"""
CHANGED = 3
"""About how many inputs change at once."""


class Evolution(RandomSearch):
    """A (1+1) evolution strategy. Having no model, it borrows the belief of random search."""

    wants_rematches = True

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        if not len(history):
            return random_duel(self.domain, rng, against)
        parent, step = lineage(history)
        parent = self.domain.snap(parent[None])[0] if against is None else against
        # Rounding can undo a change, so ever longer ones stand by.
        for reach in step * 1.2 ** np.arange(16):
            lots = rng.random(len(parent))
            changed = lots <= max(CHANGED / len(parent), lots.min())
            child = self.domain.snap(parent + reach * changed * rng.normal(size=(1, len(parent))))
            if not np.array_equal(child[0], parent):
                return parent, child[0]
        return random_duel(self.domain, rng, parent)

    def recommend(self, history: History) -> Array:
        return lineage(history)[0]

    def recommend_untried(self, history: History) -> Array:
        if not len(history):
            return super().recommend_untried(history)
        return self.domain.snap(self.recommend(history)[None])[0]


def lineage(history: History) -> tuple[Array, float]:
    """Return the parent and the step size after these duels, ignoring those without the parent."""
    points, pairs = history.indexed()
    parent, step = pairs[0, int(history.outcome[0] == SECOND_WINS)], FIRST_STEP
    for (first, second), outcome in zip(pairs[1:], history.outcome[1:], strict=True):
        if parent not in (first, second):
            continue
        if outcome == TIE:
            step *= GROWTH**0.5  # The change was too small to notice.
        else:
            winner = second if outcome == SECOND_WINS else first
            step *= GROWTH ** (((winner != parent) - SUCCESS_RATE) / (1 - SUCCESS_RATE))
            parent = winner
        step = min(max(step, SHORTEST_STEP), LONGEST_STEP)
    return points[parent], step
