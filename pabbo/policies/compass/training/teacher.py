"""The rule that the acquisition head imitates in warm-up, and stays near afterwards."""

import torch
from torch import Tensor

from pabbo.policies.compass.model.acquisition import PairFeatures
from pabbo.policies.compass.model.features import PAIR

EXPLORING = {
    "relative_ideal_gain": 4.0,
    "relative_knowledge_gradient": 1.0,
    "relative_field_separation": 2.0,
}
"""These features are halves of logarithms, so the rule draws a pair in proportion to
ideal gain^2 * knowledge gradient^(1/2) * field separation."""
EXPLOITING = {"relative_eubo": 5.0}
"""This draws a pair whose EUBO is within about 0.01 of the highest."""
LAST_DUELS = 2
"""This many duels at the end exploit, so that the estimate is among the options shown."""


def teacher_log_policy(features: PairFeatures, is_pool: bool) -> Tensor:
    """(episodes, duels, pairs). The features are those of the state before each duel.

    In a box the rule asks what teaches most about the ideal. In a pool, whose columns may explain
    anything from all to nothing, it tosses a coin between that and the best EUBO. Which of the two
    suits a table is left for REINFORCE to learn.
    """

    def weighted(weights: dict[str, float]) -> Tensor:
        terms = [weight * features.pairs[..., PAIR.places[n]] for n, weight in weights.items()]
        return (torch.stack(terms).sum(0) - features.penalty()).log_softmax(-1)

    early, late = weighted(EXPLORING), weighted(EXPLOITING)
    if is_pool:
        early = torch.logaddexp(early, late).log_softmax(-1)
    return torch.cat([early[:, :-LAST_DUELS], late[:, -LAST_DUELS:]], 1)
