"""The losses of the acquisition head: imitating a rule at first, and then REINFORCE."""

import torch
from torch import Tensor

from pabbo.compass.model.acquisition import BARRED, Offer, scores
from pabbo.compass.training.environment import Environment
from pabbo.compass.training.rollout import Episodes

TRACE = 0.88
"""The lambda of generalised advantage estimation (Schulman et al., 2016). A lower one lets in the
critic's bias, and a higher one the noise of the later duels."""
CRITIC_TRACE = 0.9
SEEN = 13
"""The critic sees so many last columns of the situation: the expected regret, sizes and clock."""
SHOWN_EARLY, SHOWN_LAST = 0.15, 0.85
"""How much of a cost is that of the best option shown, and not that of the best guess anywhere."""


def log_policy(environment: Environment, offers: Offer) -> Tensor:
    """(episodes, duels, pairs)."""
    flat = Offer(*(field[:, :-1].flatten(0, 1) for field in offers))
    return (
        scores(environment.layers, flat, bool(environment.pool))
        .log_softmax(-1)
        .view_as(offers.barred[:, :-1])
    )


def log_rule(environment: Environment, offers: Offer) -> Tensor:
    """The rule asks what teaches most about the ideal. In a pool, and for two last duels, EUBO."""
    ideal, knowledge, _, spread, _, _, eubo = offers.pairs[:, :-1, :, :7].unbind(-1)
    rule = 5 * eubo if environment.pool else 4 * ideal + knowledge + 2 * spread
    rule = torch.cat([rule[:, :-2], 5 * eubo[:, -2:]], 1) - BARRED * offers.barred[:, :-1]
    return rule.log_softmax(-1)


def cross_entropy(weighing: Tensor, weighed: Tensor) -> Tensor:
    """Of two log-probabilities over the pairs."""
    return -(weighing.exp() * weighed).sum(-1).mean()


def critique(
    environment: Environment, episodes: Episodes, discount: float
) -> tuple[Tensor, Tensor]:
    """Each duel's advantage, (episodes, duels), and the critic's loss.

    The return is a discounted mean of the costs to come, in which the last stands for all later
    ones. The critic sees the truth. One that saw the belief alone would reward duels for making
    the network feel sure.
    """
    costs = environment.cost(episodes.transcript.recommended.flatten(1)).view_as(
        episodes.transcript.recommended
    )
    shown, untried = costs.unbind(-1)
    cost = torch.lerp(untried, shown, SHOWN_EARLY)
    cost[:, -1] = torch.lerp(untried, shown, SHOWN_LAST)[:, -1]
    value = _critic(environment, episodes, costs)[:, :-1]
    with torch.no_grad():
        following = torch.cat([value[:, 1:], cost[:, -1:]], -1)
        surprises = torch.lerp(cost[:, 1:], following, discount) - value
        target = value + _discounted(surprises, discount * CRITIC_TRACE)
    return -_discounted(surprises, discount * TRACE), (value - target).square().mean()


def reinforce_loss(
    policy: Tensor, rule: Tensor, chosen: Tensor, advantage: Tensor, own: Tensor, leash: float
) -> Tensor:
    """`own` is 1 for each duel that the policy chose.

    `leash` weighs the divergence from the rule, in deviations of the advantage. It keeps the policy
    trying other pairs, and from drifting where the gradient is mere noise.
    """
    advantage = (advantage - advantage.mean(0)) * own
    advantage = (advantage / (advantage.square().mean().sqrt() + 0.02)).clamp(-20, 20)
    taken = policy.gather(-1, chosen[..., None])[..., 0].clamp(min=-30)
    divergence = cross_entropy(policy, rule) - cross_entropy(policy, policy)
    return leash * divergence - (advantage * taken).mean()


def _critic(environment: Environment, episodes: Episodes, costs: Tensor) -> Tensor:
    """(episodes, states): the expected return.

    Until the end is near, it sees nothing that merely showing the estimate would change. A good
    option among those shown is a sign of an easy task, and would pass for a cause of success.
    """
    layers, judges, (shown, untried) = environment.layers, environment.judges, costs.unbind(-1)
    latest = torch.cat([untried[:, :1], environment.cost(episodes.transcript.felt.amin(-1))], 1)
    recent = torch.minimum(latest, untried)
    left = torch.arange(untried.shape[1] - 1, -1, -1, device=untried.device)
    truth = layers.stack(
        [
            untried / 2,
            (untried + 0.05).log(),
            recent / 2,
            recent.cummin(1).values / 2,
            (shown - untried) * (-left / 2).exp(),
            environment.within_reach.log() + 2.5,
            3 * judges.noise,
            10 * judges.lapse,
            judges.tolerance.log(),
        ]
    )
    head = "critic_pool" if environment.pool else "critic_box"
    seen = layers.join([episodes.offers.situation[..., -SEEN:], truth])
    hidden = layers.silu(layers.linear(f"{head}_in", seen))
    hidden = hidden + layers.silu(layers.linear(f"{head}_hidden", hidden))
    factor, term = layers.linear(f"{head}_out", hidden).unbind(-1)
    return untried * (0.7 + factor / 4) + term


def _discounted(values: Tensor, factor: float) -> Tensor:
    """Along the last axis: each value plus the later ones, discounted."""
    steps = torch.arange(values.shape[-1], device=values.device)
    return values @ (factor ** (steps[:, None] - steps).clamp(min=0)).tril()
