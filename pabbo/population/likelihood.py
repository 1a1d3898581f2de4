"""One answer under a Gaussian belief about its gap, by the logistic rule of Bradley and Terry.

Ties follow Rao and Kupper: an option wins only if it looks better by more than a margin.
"""

from typing import NamedTuple, Self

import numpy as np

from pabbo.strategy import TIE, Array

PROBIT = np.pi / 8
"""The square of the slope at which the normal distribution function matches the sigmoid."""
FIRST_MARGIN, WIDEST_MARGIN = 0.3, 5.0
ASSUMED_WINS = 3
"""So many are counted beside the answers, lest a first tie make everything seem one."""
STEP = 0.7
"""How far a site moves towards its update. All move at once, so whole steps can overshoot."""


class Gaps(NamedTuple):
    """Independent Gaussian beliefs about differences in utility."""

    mean: Array
    variance: Array

    def slope(self, carefulness: Array | float = 1.0) -> Array:
        """MacKay's approximation: doubt about a gap flattens the sigmoid of its mean."""
        return carefulness / np.sqrt(1 + PROBIT * carefulness**2 * self.variance)

    def chance(self, carefulness: Array | float = 1.0) -> Array:
        """The probability that the first option is chosen."""
        return sigmoid(self.slope(carefulness) * self.mean)

    def log_likelihood(
        self, outcome: Array, margin: float, carefulness: Array | float = 1.0
    ) -> Array:
        odds, band = self.odds(margin, carefulness)
        beats, loses = -softplus(band - odds), -softplus(band + odds)
        tie = np.log(np.expm1(2 * band).clip(1e-12)) + beats + loses
        return np.where(outcome == TIE, tie, np.where(outcome > TIE, beats, loses))

    def odds(self, margin: float, carefulness: Array | float = 1.0) -> tuple[Array, Array]:
        """The gap and the margin in log odds, both flattened by the doubt."""
        flattening = 1 / np.sqrt(1 + PROBIT * carefulness**2 * self.variance)
        return flattening * carefulness * self.mean, flattening * margin

    def likeliest_margin(self, outcome: Array, carefulness: Array, margin: float) -> float:
        """One step from `margin` to that at which as many ties are expected as were given."""
        if not (ties := np.count_nonzero(outcome == TIE)):
            return 0.0
        odds, band = self.odds(margin := margin or FIRST_MARGIN, carefulness)
        expected = (sigmoid(odds + band) - sigmoid(odds - band)).sum()
        expected *= 1 + ASSUMED_WINS / len(outcome)
        return float(min(margin * ties / max(expected, ties / 4), WIDEST_MARGIN))


class Sites(NamedTuple):
    """Expectation propagation's stand-in for each answer: exp(pull gap - precision gap^2 / 2)."""

    precision: Array
    pull: Array

    @classmethod
    def matching(
        cls,
        cavity: Gaps,
        outcome: Array,
        weight: Array,
        margin: float,
        carefulness: Array | float = 1.0,
    ) -> Self:
        """The sites that move the mean and variance of `cavity` as the answers do.

        But for a constant, a tie is as likely as a win and a loss together.
        """
        slope, (odds, band) = cavity.slope(carefulness), cavity.odds(margin, carefulness)
        beats, loses = sigmoid(odds - band), sigmoid(-odds - band)
        won, lost = outcome >= TIE, outcome <= TIE
        gradient = weight * slope * (won * (1 - beats) - lost * (1 - loses))
        curvature = weight * slope**2 * (won * beats * (1 - beats) + lost * loses * (1 - loses))
        # The approximation could otherwise let a tie remove more doubt than there is.
        excess = np.maximum(curvature * (cavity.variance + 2 / (carefulness**2 + 1e-12)), 1)
        gradient, curvature = gradient / excess, curvature / excess
        left = 1 - curvature * cavity.variance
        return cls(curvature / left, (gradient + curvature * cavity.mean) / left)

    def towards(self, other: Self) -> Self:
        return type(self)(*(old + STEP * (new - old) for old, new in zip(self, other, strict=True)))

    def cavity(self, mean: Array, variance: Array) -> Gaps:
        """Each gap as the other answers see it, from its posterior mean and cavity variance."""
        return Gaps(mean - variance * (self.pull - self.precision * mean), variance)


def without(variance: Array, precision: Array) -> Array:
    """A posterior variance as it would be without a site of this precision."""
    return variance.clip(0) / (1 - precision * variance).clip(1e-3)


def sigmoid(odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(odds / 2)


def softplus(odds: Array) -> Array:
    return odds.clip(0) + np.log1p(np.exp(-np.abs(odds)))
