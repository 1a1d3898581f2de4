"""The yardstick for what learning adds: the policy's beliefs and candidates, with no network."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pabbo.maths import expected_excess, normal_cdf
from pabbo.policies.universal.inference.challenger import ChallengerStrategy
from pabbo.policies.universal.model.arrays import Values, softmax
from pabbo.policies.universal.model.belief import BankBelief, BankPrior, Likelihood
from pabbo.policies.universal.model.duels import Duels
from pabbo.policies.universal.model.tokens import squared_distances
from pabbo.strategy import Setting

LENGTHSCALES = (0.08, 0.18, 0.4, 0.9)
"""On the unit cube, times the square root of the dimension."""
NOISE_VARIANCE = 0.003
SWEEPS = 5


def matern_bank(seen: Values) -> Callable[[Values], BankPrior]:
    """Isotropic Matérn-5/2 kernels of unit variance."""
    rates = math.sqrt(5 / seen.shape[-1]) / np.array(LENGTHSCALES)[:, None, None]

    def prior(points: Values) -> BankPrior:
        reach = rates * squared_distances(seen, points)[:, None] ** 0.5
        ones = np.ones_like(reach[:, :, 0])
        return BankPrior(0 * ones, ones, (1 + reach + reach * reach / 3) * np.exp(-reach))

    return prior


class Weighted(NamedTuple):
    belief: BankBelief
    trust: Values
    """(1, 1, members), in proportion to each member's pseudo-likelihood."""


class FixedRule(ChallengerStrategy[Weighted]):
    """The shown option of highest mean, against the candidate of highest weighted EUBO."""

    def __init__(self, setting: Setting, candidates: int = 128) -> None:
        super().__init__(setting, candidates)

    def _view(self, duels: Duels) -> Weighted:
        likelihood = Likelihood(NOISE_VARIANCE, lapse=1e-6, tie_width=0.03)
        belief = BankBelief(duels, matern_bank, likelihood, SWEEPS)
        return Weighted(belief, softmax(belief.evidence)[:, None])

    def _belief(self, view: Weighted) -> tuple[BankBelief, Values]:
        return view

    def _recommended(self, view: Weighted) -> Values:
        return (view.trust @ view.belief.mean(view.belief.seen))[:, 0].argmax(-1)

    def _scores(self, duels: Duels, view: Weighted, anchor: Values, candidates: Values) -> Values:
        # EUBO less the anchor's mean, which is the same for every candidate.
        gap, variance = view.belief.gaps(view.belief.prior(candidates), duels.select(anchor))
        return (view.trust @ expected_excess(gap, variance**0.5))[:, 0]

    def _utilities(self, view: Weighted, points: Values) -> Values:
        return (view.trust @ view.belief.mean(view.belief.prior(points)))[:, 0]

    def _probabilities(self, view: Weighted, first: Values, second: Values) -> Values:
        belief = view.belief
        prior = belief.prior(np.concatenate([first, second], 1))
        gap = np.subtract(*np.split(belief.mean(prior), 2, -1))
        deviation = (belief.gap_variance(first, second, prior) + belief.noise) ** 0.5
        return (view.trust @ normal_cdf(gap / deviation))[:, 0]
