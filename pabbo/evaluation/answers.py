"""The simulated person who answers duels."""

import numpy as np

from pabbo.evaluation.trial import Trial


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
