"""The simulated person of the Bradley-Terry model."""

from dataclasses import replace

from pabbo.evaluation.answers import Judge
from pabbo.evaluation.trial import Trial
from pabbo.strategy import Array


class LogitJudge:
    """Sees each utility through Gumbel noise, so that P(first wins) = sigmoid(gap / scale)."""

    def __init__(self, trial: Trial, scale: Array | float) -> None:
        self._scale, self._rng = scale, trial.rng("gumbel")
        self.exact = Judge(replace(trial, conditions=replace(trial.conditions, noise=0.0)))
        """Answers by what was seen, apart from the share of answers that are reversed."""

    def see(self, utilities: Array) -> Array:
        return utilities + self._scale * self._rng.gumbel(size=utilities.shape)
