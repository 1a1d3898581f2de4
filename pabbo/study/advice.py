"""What a strategy makes of the evidence, kept to the options that may be recommended."""

from functools import cached_property
from typing import Self

import numpy as np

from pabbo.adapter.knowledge import recommend_knowing
from pabbo.adapter.recommending import recommend_untried
from pabbo.space import Option
from pabbo.strategy import (
    FIRST_WINS,
    Array,
    History,
    Knowledge,
    Prediction,
    RecommendsUntried,
    Strategy,
)
from pabbo.study.drift import since_last_change
from pabbo.study.earlier import pooled
from pabbo.study.evidence import Entrant, Evidence
from pabbo.study.ledger import Whose

PREDICTION_BATCH = 2_048
MOST_LEADING = 4_096
"""Only so many of the latest options shown can stand in for a best one that is ruled out."""
RIVALS = 2
"""How many of the leading options each dropped point of a box is taken to have lost to."""
MOST_STEERING = 20
"""Only so many of the latest drops steer, lest they drown the answers."""


class Advice:
    """Holds for the evidence as it is now. Each history is made once, so that fits are shared."""

    def __init__(
        self,
        strategy: Strategy,
        evidence: Evidence,
        earlier: tuple[History, ...],
        drift: bool,
        knowledge: Knowledge,
        start: Option | None,
    ) -> None:
        self.strategy, self.evidence, self.region = strategy, evidence, evidence.region
        self.everything, self.earlier, self._drift = evidence.history, earlier, drift
        self.knowledge, self._given_start = knowledge, start
        self.met = evidence.met
        """The pairs that it would be a rematch to ask."""
        self.readings: dict[tuple[Whose, int | None], Advice] = {}
        """What the population model makes of the same evidence, by rater and by camp."""
        self.to_beat = start and self.region.in_space(start)
        """The user's start, even if it has been ruled out since."""
        allowed = start and self.region.allowed(start)
        self.start = Entrant.of(self.region, allowed) if allowed else None

    @cached_property
    def history(self) -> History:
        """The answers that count."""
        return self.recent(self.everything)

    def recent(self, history: History) -> History:
        """With drift, the answers since the last change of mind. Otherwise all."""
        return since_last_change(history) if self._drift else history

    def through(
        self, strategy: Strategy, history: History, knowledge: Knowledge | None = None
    ) -> Self:
        """The same evidence as another strategy sees it, which is told `history`."""
        known = self.knowledge if knowledge is None else knowledge
        other = type(self)(strategy, self.evidence, self.earlier, False, known, self._given_start)
        other.everything, other.history = self.everything, history
        return other

    @cached_property
    def steered(self) -> History:
        """The history to search by: each dropped point of a box has lost to the leading options."""
        history, dropped = self.history, self.region.dropped_points
        if len(dropped) and self.region.domain.pool is None:
            for rival in self._leaders[:RIVALS]:
                for point in dropped[-MOST_STEERING:]:
                    history = history.plus(rival.point, point, FIRST_WINS)
        return history

    @cached_property
    def best(self) -> Entrant:
        """One of the options compared, unless all of those are ruled out."""
        if len(self.history):
            point = recommend_knowing(self.strategy, self.history, self.knowledge)
            if entrant := self.evidence.entrant_at(point):
                return entrant
        return self._leaders[0] if self._leaders else self.start or self.untried

    @cached_property
    def untried(self) -> Entrant:
        domain, history = self.region.domain, self.steered
        if not len(history) and not isinstance(self.strategy, RecommendsUntried):
            history = self._informed
        point = recommend_untried(self.strategy, history, domain)
        near = [point, domain.snap(point[None])[0], *domain.sample(64, np.random.default_rng(0))]
        return next(filter(None, map(self.evidence.entrant_at, near)))

    def probability(self, first: Option, second: Option) -> float:
        if not len(self._informed) and not self.earlier:
            return 0.5
        points = self.region.points([first, second])
        return float(self.strategy.probability(self._informed, points[:1], points[1:])[0])

    def predict(self, points: Array) -> Prediction:
        batches = np.split(points, range(PREDICTION_BATCH, len(points), PREDICTION_BATCH))
        found = [self.strategy.predict(self._informed, batch) for batch in batches]
        return Prediction(*map(np.concatenate, zip(*found, strict=True)))

    @cached_property
    def _informed(self) -> History:
        """Before the first answer, a strategy that cannot use earlier studies is told theirs."""
        if len(self.history) or not self.earlier or isinstance(self.strategy, RecommendsUntried):
            return self.history
        return pooled(self.earlier)

    @cached_property
    def _leaders(self) -> list[Entrant]:
        if not (shown := list(self.evidence.shown.values())[-MOST_LEADING:]):
            return []
        means = self.predict(np.array([entrant.point for entrant in shown])).mean
        return [shown[row] for row in np.argsort(-means, kind="stable")]
