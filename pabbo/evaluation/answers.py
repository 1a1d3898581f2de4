"""The simulated people who answer duels: with Gaussian noise, or by the Bradley-Terry model."""

from dataclasses import replace

import numpy as np

from pabbo.evaluation.trial import Trial
from pabbo.strategy import Array


class Judge:
    """Every answer takes the same draws, so all methods meet the same noise at the same step."""

    def __init__(self, trial: Trial) -> None:
        self.noise = trial.conditions.noise or 0.0
        self.flip = trial.conditions.flip
        self.rng = trial.rng("answers")

    def answer(self, first_utility: float, second_utility: float) -> float:
        """FIRST_WINS, TIE or SECOND_WINS, by equation 1 of PABBO. Equal utilities tie."""
        first_error, second_error = self.noise * self.rng.standard_normal(2)
        side = np.sign(first_utility + first_error - (second_utility + second_error))
        return float(1 + (-side if self.rng.random() < self.flip else side)) / 2


class LogitJudge:
    """Sees each utility through Gumbel noise, so that P(first wins) = sigmoid(gap / scale)."""

    def __init__(self, trial: Trial, scale: Array | float) -> None:
        self._scale, self._rng = scale, trial.rng("gumbel")
        self.exact = Judge(replace(trial, conditions=replace(trial.conditions, noise=0.0)))
        """Answers by what was seen, apart from the share of answers that are reversed."""

    def see(self, utilities: Array) -> Array:
        return utilities + self._scale * self._rng.gumbel(size=utilities.shape)
