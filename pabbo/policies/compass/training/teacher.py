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
MOST_EXPLORED, ROUGHNESS_POWER = 1.2, 0.7
"""The rule explores for `MOST_EXPLORED` (1 - roughness^p) of an episode. The power p is
`ROUGHNESS_POWER` where the duels can show every item, and grows with the root of the items for
each duel: in a long table, trying items one by one gains little however rough it is."""


def teacher_log_policy(features: PairFeatures, roughness: Tensor, items: Tensor) -> Tensor:
    """(episodes, duels, pairs). The features are those of the state before each duel.

    The rule first asks what teaches most about the ideal, and then for the best EUBO. The rougher
    the task is, the sooner it turns. The network is not told the roughness, so to follow the rule
    it has to learn from the answers how much the columns explain.
    """

    def weighted(weights: dict[str, float]) -> Tensor:
        terms = [weight * features.pairs[..., PAIR.places[n]] for n, weight in weights.items()]
        return torch.stack(terms).sum(0)

    duels = features.pairs.shape[1]
    power = ROUGHNESS_POWER * (items / duels).clamp(min=1).sqrt()
    explored = duels * MOST_EXPLORED * (1 - roughness**power)
    exploring = torch.arange(duels, device=roughness.device) < explored.clamp(
        max=duels - LAST_DUELS
    )
    logits = torch.where(exploring[..., None], weighted(EXPLORING), weighted(EXPLOITING))
    return (logits - features.penalty()).log_softmax(-1)
