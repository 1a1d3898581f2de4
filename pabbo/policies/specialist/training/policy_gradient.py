"""The policy gradient of the acquisition head.

The reward of a duel is worked out under the specialist's own belief, which so serves as the critic,
and over both answers. That leaves far less noise than the regret of the one simulated person would.
It comes from other samples of the belief than the head's cues do, so the head learns how far to
trust each cue. Every pair has its reward, and so the gradient's sum over them is exact.
"""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from pabbo.policies.specialist.model.acquisition import (
    ATTENTIVE,
    FIRST,
    REGRET_FLOOR,
    SECOND,
    scores,
)
from pabbo.policies.specialist.model.sampling import TURNS
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.policies.specialist.training.episodes import Turn
from pabbo.training.costs import Cost

GAIN_WEIGHT = 0.3
"""How much the recommendation's gain from this one answer counts, beside what the answer explains,
which pays off over the later ones."""
SHOWN_WEIGHT, CLOSING_WEIGHT = 0.125, 0.3
"""How much the cost of the two options counts, since a departure is only true near its ideal. In a
closing duel, the cost of the better one counts too, as a share of the recommendation's."""
TEMPERATURE = 0.01
"""The weight of the entropy bonus."""


def rewards(specialist: Specialist, turn: Turn, cost: Cost, device: torch.device) -> Tensor:
    """(episodes, pairs)."""
    samples = specialist.sampler.samples(turn.belief, turn.answers + TURNS // 2)
    felt = specialist.felt(samples, specialist.options.describe(turn.outlook.options))
    arrays = felt, samples.chances, samples.sharpness, turn.outlook.context[..., -1]
    felt, chances, sharpness, closing = (torch.tensor(x, device=device) for x in arrays)
    reach = (chances @ (0.5 / sharpness))[:, 0]
    costs = cost(felt.clamp(min=0).flatten(1), reach).view_as(felt)
    costs = costs / cost(torch.ones_like(reach), reach)[..., None]
    leaning = ATTENTIVE * (sharpness * (felt[..., SECOND] - felt[..., FIRST])).tanh()

    mean = chances @ costs
    offsets = costs - mean - (costs - mean).mean(-1, keepdim=True)
    moves = (offsets.mT * chances) @ leaning
    expected = chances @ leaning
    variance = (chances @ offsets.square()).sum(-1) * (1 - expected[:, 0].square())
    explained = moves.square().sum(1) / (variance + 1e-12)

    moves = moves + mean.mT @ expected
    least, after = mean.amin(-1) + REGRET_FLOOR, torch.stack([mean.mT + moves, mean.mT - moves])
    untried = after.amin(2).mean(0)
    pairs = torch.arange(len(FIRST), device=device)
    better = torch.minimum(after[:, :, FIRST, pairs], after[:, :, SECOND, pairs]).mean(0)
    shown = (mean[:, 0, FIRST] + mean[:, 0, SECOND]) / 2
    regret = GAIN_WEIGHT * untried + CLOSING_WEIGHT * closing * (better - untried)
    return explained - regret / least - SHOWN_WEIGHT * shown


def policy_loss(
    weights: Mapping[str, Tensor], turns: Sequence[Turn], rewards: Tensor
) -> tuple[Tensor, Tensor]:
    """Minus the mean reward and entropy bonus of the turns, and the entropy."""
    outlooks = zip(*(turn.outlook[1:] for turn in turns), strict=True)
    cues, context, unfit = (torch.cat([*map(rewards.new_tensor, part)]) for part in outlooks)
    log_chances = (scores(weights, cues, context, torch.tanh) - unfit).log_softmax(-1)
    chances = log_chances.exp()
    advantages = rewards - (chances.detach() * rewards).sum(-1, keepdim=True)
    entropy = -(chances * log_chances).sum(-1).mean()
    return -(chances * advantages).sum(-1).mean() - TEMPERATURE * entropy, entropy.detach()
