"""The losses of the acquisition head: imitating a rule at first, and then REINFORCE."""

import torch
from torch import Tensor

from pabbo.model.compass.acquisition import BARRED, Offer, scores
from pabbo.training.compass.rollout import Episodes
from pabbo.training.compass.world import World

TRACE = 0.7
"""The lambda of generalised advantage estimation (Schulman et al., 2016)."""
SIGHTED = 0.35
"""The share of the advantage that comes from the critic who sees the truth."""
ENTROPY = 0.004
"""The bonus that keeps the policy trying other pairs, in deviations of the advantage."""


def log_policy(world: World, offers: Offer) -> Tensor:
    """(episodes, duels, pairs)."""
    flat = Offer(*(field[:, :-1].flatten(0, 1) for field in offers))
    return scores(world.layers, flat).log_softmax(-1).view_as(offers.barred[:, :-1])


def imitation_loss(world: World, offers: Offer, policy: Tensor) -> Tensor:
    """The rule asks what teaches most about the best option, and closes with two duels by EUBO."""
    ideal, knowledge, spread, _, _, _, eubo = offers.pairs[:, :-1, :, :7].unbind(-1)
    rule = 2 * (knowledge + spread + (eubo if world.pool else 2 * ideal))
    rule = torch.cat([rule[:, :-2], 5 * eubo[:, -2:]], 1) - BARRED * offers.barred[:, :-1]
    return -(rule.softmax(-1) * policy).sum(-1).mean()


def critique(world: World, episodes: Episodes, discount: float) -> tuple[Tensor, Tensor]:
    """Each duel's advantage, (episodes, duels), and the critics' loss.

    The return is a discounted mean of the costs to come, in which the last stands for all later
    ones. A critic who sees the truth is unbiased but noisy. One who sees the belief alone is
    neither, so their advantages are mixed.
    """
    costs = world.cost(episodes.recommended.flatten(1)).view_as(episodes.recommended)
    cost = costs.mean(-1)
    cost[:, -1] = 0.85 * costs[:, -1, 0] + 0.15 * costs[:, -1, 1]
    guess, value = _critics(world, episodes, costs).unbind(-1)

    with torch.no_grad():
        costs_seen = torch.stack([guess[0], cost])
        values = torch.cat([value[..., :-1], costs_seen[..., -1:]], -1)
        surprises = torch.lerp(costs_seen, values, discount)[..., 1:] - values[..., :-1]
        excess = _discounted(surprises, discount * TRACE)
        target = (values[..., :-1] + _discounted(surprises, discount * 0.9))[1]
    loss = (value[..., :-1] - target).square().mean() + (guess[0] - cost).square().mean()
    return -torch.lerp(excess[0], excess[1], SIGHTED), loss


def reinforce_loss(policy: Tensor, chosen: Tensor, advantage: Tensor, own: Tensor) -> Tensor:
    """`own` is 1 for each duel that the policy chose."""
    advantage = (advantage - advantage.mean(0)) * own
    advantage = (advantage / (advantage.square().mean().sqrt() + 0.02)).clamp(-5, 5)
    taken = policy.gather(-1, chosen[..., None])[..., 0].clamp(min=-30)
    return -(advantage * taken).mean() - ENTROPY * entropy(policy)


def entropy(policy: Tensor) -> Tensor:
    return -(policy.exp() * policy).sum(-1).mean()


def _critics(world: World, episodes: Episodes, costs: Tensor) -> Tensor:
    """(2, episodes, states, 2): the present cost and the return, by the blind and the sighted."""
    layers, judges = world.layers, world.judges
    best = torch.cat([torch.ones_like(judges.noise), episodes.felt.amin(-1)], 1).cummin(1).values
    truth = layers.stack(
        [
            *(costs / 2).unbind(-1),
            *((episodes.recommended + 0.01).log() / 2 + 1).unbind(-1),
            world.cost(best) / 2,
            world.within_reach.log() + 2.5,
            3 * judges.noise,
            10 * judges.lapse,
            judges.tolerance.log(),
            torch.ones_like(judges.noise),
        ]
    )
    situation = episodes.offers.situation.expand(2, -1, -1, -1)
    seen = torch.cat([situation, torch.stack([0 * truth, truth])], -1)
    hidden = layers.silu(layers.linear("critic_in", seen))
    hidden = hidden + layers.silu(layers.linear("critic_hidden", hidden))
    return layers.linear("critic_out", hidden) + torch.stack([0 * costs + 2, costs])[..., 1:]


def _discounted(values: Tensor, factor: float) -> Tensor:
    """Along the last axis: each value plus the later ones, discounted."""
    steps = torch.arange(values.shape[-1], device=values.device)
    return values @ (factor ** (steps[:, None] - steps).clamp(min=0)).tril()
