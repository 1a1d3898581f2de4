"""The frozen network for any dimension, as a strategy."""

import numpy as np
from scipy.special import expit

from pabbo.policies.universal.inference.challenger import ChallengerStrategy
from pabbo.policies.universal.model.arrays import Values, double
from pabbo.policies.universal.model.belief import BankBelief
from pabbo.policies.universal.model.duels import Duels
from pabbo.policies.universal.model.frozen import frozen
from pabbo.policies.universal.model.network import BankReading, UniversalNetwork, situation
from pabbo.strategy import Array, Setting

POLISH, LEAP = 0.01, 0.15
"""Root-mean-square steps on the unit cube: one that only polishes, and one that leaves a basin."""
CLOSING_DUELS = 6
"""The end of a budget has no leaps: one that won by a wrong answer could not be found out."""


class UniversalPolicy(ChallengerStrategy[BankReading]):
    """Asks the challenger that the acquisition head scores highest, of `candidates` on a box."""

    def __init__(self, network: UniversalNetwork, setting: Setting, candidates: int = 128) -> None:
        super().__init__(setting, candidates)
        self.network = frozen(network)

    def _view(self, duels: Duels) -> BankReading:
        return self.network.read(duels, self.pool is not None)

    def _belief(self, view: BankReading) -> tuple[BankBelief, Values]:
        return view.context.belief, view.context.trust

    def _recommended(self, view: BankReading) -> Values:
        return view.recommended

    def _scores(
        self, duels: Duels, view: BankReading, anchor: Values, candidates: Values
    ) -> Values:
        stage = situation(duels, self.setting.budget, self.pool is not None)
        return self.network.acquire(self.network.appraise(view, anchor, candidates).traits, stage)

    def _choose(self, duels: Duels, steps: Array, scores: Array) -> int:
        """Once the network only polishes, every second duel leaps, in case the basin is wrong."""
        lengths = np.sqrt(np.square(steps).mean(-1))
        polishing = self.pool is None and lengths[scores.argmax()] < POLISH
        early = len(duels) < self.setting.budget - CLOSING_DUELS
        if polishing and early and len(duels) % 2 and (lengths > LEAP).any():
            scores = np.where(lengths > LEAP, scores, -np.inf)
        return int(scores.argmax())

    def _utilities(self, view: BankReading, points: Values) -> Values:
        return self.network.predict(view, points)

    def _probabilities(self, view: BankReading, first: Values, second: Values) -> Values:
        return expit(double(self.network.preference(view, first, second)))
