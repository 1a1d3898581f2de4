"""MoNNE as a duel method: the ensemble learns the utility of the inputs themselves."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import torch
from scipy.special import ndtr
from torch import Tensor

from pabbo.baselines.ascent import starting_points
from pabbo.baselines.candidates import best_fresh_pair, distinct, options_with_rival
from pabbo.baselines.champion import Defends
from pabbo.baselines.memo import LastFit
from pabbo.baselines.monne.belief import EnsembleBelief, ieubo
from pabbo.baselines.monne.ensemble import MonneOptions
from pabbo.errors import PabboError
from pabbo.options import require_choice
from pabbo.strategy import Array, History, Prediction, Setting

LEADERS = 16
"""How many of the best options so far may return in a duel."""
ANSWER_NOISE = 0.25
"""The noise of an answer, in deviations of the compared utilities.

Without it, members that agree would claim certainty.
"""
STRETCH = 12**0.5
"""Gives inputs that are uniform on the unit cube a variance of 1."""


@dataclass(eq=False)
class MonneStrategy(MonneOptions, Defends):
    """With `defend`, the best option so far meets a challenger. Without it, duels go by IEUBO.

    `monotone` has an entry for each encoded input: 1 if more is always better, -1 if less is, and
    0 if neither is known. By default nothing is.
    """

    setting: Setting
    _: KW_ONLY
    monotone: Sequence[int] | None = None
    defend: bool = True
    epochs: int = 25
    """With longer training, a network that is not monotone overfits a person's mistakes."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice([True, False], defend=self.defend)
        self.domain = self.setting.domain
        dimensions = self.domain.dimensions
        declared = [0] * dimensions if self.monotone is None else self.monotone
        self._directions = np.asarray(declared, dtype=object).tolist()
        if not isinstance(self._directions, list) or len(self._directions) != dimensions:
            raise PabboError(f"monotone must list 1, -1 or 0 for each of the {dimensions} inputs.")
        for direction in self._directions:
            require_choice([1, -1, 0], monotone=direction)
        self._belief = LastFit(self._fit)

    def propose(
        self, history: History, rng: np.random.Generator, against: Array | None = None
    ) -> tuple[Array, Array]:
        if duel := self._defence(history, rng, against):
            return duel
        domain = self.domain
        shown, _ = history.indexed()
        leaders = domain.snap(shown[np.argsort(-self.predict(history, shown).mean)[:LEADERS]])
        anchors = options_with_rival(domain, 2, rng, against)
        options = distinct(np.vstack([anchors, leaders, starting_points(domain, leaders[:4], rng)]))
        values = self._values(history, options)
        firsts = values if against is None else values[:, :1]
        return best_fresh_pair(ieubo(firsts, values).numpy(), history, options)

    def predict(self, history: History, points: Array) -> Prediction:
        values = self._draws(history, points)
        return Prediction(values.mean(0), values.std(0))

    def probability(self, history: History, first: Array, second: Array) -> Array:
        gaps = (self._values(history, first) - self._values(history, second)).numpy()
        return ndtr(gaps.mean(0) / np.hypot(gaps.std(0), ANSWER_NOISE))

    def _draws(self, history: History, points: Array) -> Array:
        return self._values(history, points).numpy()

    def _fit(self, first: Array, second: Array, outcome: Array) -> EnsembleBelief:
        centred = History(_centred(first), _centred(second), outcome)
        return self.fit_ensemble(centred, self._directions, self.setting.seed)

    def _values(self, history: History, points: Array) -> Tensor:
        belief = self._belief(history.first, history.second, history.outcome)
        return belief(torch.tensor(_centred(points)))


def _centred(points: Array) -> Array:
    return STRETCH * (points - 0.5)
