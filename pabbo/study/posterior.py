"""What one model believes after some answers, kept to the options that may be recommended."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pabbo.adapter import Adapter
from pabbo.strategy import FIRST_WINS, TIE, Array, History, Knowledge, Prediction
from pabbo.study.evidence import Evidence

SAME = 1e-7
"""Points this close in every column are one option, to which rounding errors were added."""
CLEAR_LEAD = 0.6
"""How likely another option must be to beat the start, to be recommended in its place."""
SPARES = 64
"""Random options to draw on, should the strategy's best guess be ruled out."""


@dataclass(frozen=True, eq=False)
class Posterior:
    strategy: Adapter
    history: History
    """The answers that the strategy is told."""
    evidence: Evidence
    knowledge: Knowledge
    believed: History | None = None
    """Other people's answers, which stand in for an empty history in every result."""

    @cached_property
    def best(self) -> Array:
        """One of the points compared, unless all of those are ruled out."""
        start = self.knowledge.start
        if not len(self.history):
            return self.untried if start is None else start
        if (best := self.evidence.options.legal(self._recommended())) is not None:
            return best
        shown = [x for x in self.history.indexed()[0] if x.tobytes() in self.evidence.shown]
        if shown:
            return shown[self.predict(np.array(shown)).mean.argmax()]
        return self.untried if start is None else start

    @cached_property
    def untried(self) -> Array:
        """The best guess anywhere."""
        domain, options = self.strategy.domain, self.evidence.options
        point = options.safest(self.strategy.recommend_untried(self.believed or self.history))
        if (found := options.legal(point)) is not None:
            return found
        spares = [domain.snap(point[None])[0], *domain.sample(SPARES, np.random.default_rng(0))]
        return next(spare for spare in map(options.legal, spares) if spare is not None)

    def probability(self, first: Array, second: Array) -> float:
        history = self.believed or self.history
        return float(self.strategy.probability(history, first[None], second[None])[0])

    def predict(self, points: Array) -> Prediction:
        return self.strategy.predict(self.believed or self.history, points)

    def _recommended(self) -> Array:
        """The strategy's choice, unless it hardly beats the start or an exact judge beat it."""
        best, start = self.strategy.recommend(self.history), self.knowledge.start
        met = start is not None and same(start, self.history.indexed()[0]).any()
        if start is not None and met and self.probability(best, start) < CLEAR_LEAD:
            best = start
        return unbeaten_above(best, self.history) if self.knowledge.exact else best


def unbeaten_above(point: Array, history: History) -> Array:
    """Return the end of a chain of wins over `point`, or `point` if the wins go in a circle."""
    decided = history.take(np.flatnonzero(history.outcome != TIE))
    first_won = (decided.outcome == FIRST_WINS)[:, None]
    winners = np.where(first_won, decided.first, decided.second)
    losers = np.where(first_won, decided.second, decided.first)
    reached = point
    for _ in range(len(decided) + 1):
        if not len(conquerors := winners[same(reached, losers)]):
            return reached
        reached = conquerors[-1]
    return point


def same(point: Array, points: Array) -> np.ndarray:
    """Return, for each row of `points`, whether it is the same option as `point`."""
    return np.abs(points - point).max(axis=1) <= SAME
