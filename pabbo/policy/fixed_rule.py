"""The yardstick for what learning adds: the policy's beliefs and candidates, with no network."""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from pabbo.gaussian import expected_excess
from pabbo.model.universal.belief import Belief, Likelihood, Prior
from pabbo.model.universal.duels import Duels
from pabbo.policy.challenger import ChallengerStrategy
from pabbo.strategy import Setting

LENGTHSCALES = (0.08, 0.18, 0.4, 0.9)
"""On the unit cube, times the square root of the dimension."""
NOISE_VARIANCE = 0.003
SWEEPS = 5


def matern_bank(seen: Tensor) -> Callable[[Tensor], Prior]:
    """Isotropic Matérn-5/2 kernels of unit variance."""
    rates = math.sqrt(5 / seen.shape[-1]) / seen.new_tensor(LENGTHSCALES)[:, None, None]

    def prior(points: Tensor) -> Prior:
        reach = rates * torch.cdist(seen, points)[:, None]
        ones = torch.ones_like(reach[:, :, 0])
        return Prior(0 * ones, ones, (1 + reach + reach * reach / 3) * torch.exp(-reach))

    return prior


class Weighted(NamedTuple):
    belief: Belief
    trust: Tensor
    """(1, 1, members), in proportion to each member's pseudo-likelihood."""


class FixedRule(ChallengerStrategy[Weighted]):
    """The shown option of highest mean, against the candidate of highest weighted EUBO."""

    def __init__(self, setting: Setting, candidates: int = 128) -> None:
        super().__init__(setting, candidates)

    def _view(self, duels: Duels) -> Weighted:
        likelihood = Likelihood(*duels.points.new_tensor([NOISE_VARIANCE, 1e-6, 0.03]))
        belief = Belief(duels, matern_bank, likelihood, SWEEPS)
        return Weighted(belief, belief.evidence.softmax(-1)[:, None])

    def _belief(self, view: Weighted) -> tuple[Belief, Tensor]:
        return view

    def _recommended(self, view: Weighted) -> Tensor:
        return (view.trust @ view.belief.mean(view.belief.seen))[:, 0].argmax(-1)

    def _scores(self, duels: Duels, view: Weighted, anchor: Tensor, candidates: Tensor) -> Tensor:
        # EUBO less the anchor's mean, which is the same for every candidate.
        gap, variance = view.belief.gaps(view.belief.prior(candidates), duels.select(anchor))
        return (view.trust @ expected_excess(gap, variance.sqrt()))[:, 0]

    def _utilities(self, view: Weighted, points: Tensor) -> Tensor:
        return (view.trust @ view.belief.mean(view.belief.prior(points)))[:, 0]

    def _probabilities(self, view: Weighted, first: Tensor, second: Tensor) -> Tensor:
        belief = view.belief
        prior = belief.prior(torch.cat([first, second], dim=1))
        gap = torch.sub(*belief.mean(prior).chunk(2, -1))
        deviation = (belief.gap_variance(first, second, prior) + belief.noise).sqrt()
        return (view.trust @ torch.special.ndtr(gap / deviation))[:, 0]
