"""A method of your own.

pabbo evaluate --problems branin --methods examples/own_method.py:KingOfTheHill,random --seeds 5
"""

import numpy as np

from pabbo.strategy import Array, History, Setting


class KingOfTheHill:
    """The last winner meets a random neighbour. Points are NumPy arrays on the unit cube."""

    def __init__(self, setting: Setting, radius: float = 0.2) -> None:
        self.domain = setting.domain
        self.radius = radius

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        king = self.recommend(history)
        neighbour = king + self.radius * rng.standard_normal(self.domain.dimensions)
        return king, self.domain.snap(np.array([neighbour]))[0]

    def recommend(self, history: History) -> Array:
        # An outcome is 1 if the first option won, 0 if the second did, and 0.5 for a tie.
        return history.first[-1] if history.outcome[-1] >= 0.5 else history.second[-1]
