"""The critic, and the advantage of each duel by generalised advantage estimation.

With c_t the cost of the recommendation after t duels, the return of a state is a discounted mean of
the costs to come, in which the last stands for all later ones:

    G_t = (1 - discount) c_(t+1) + discount G_(t+1),    and G_T = c_T.

The critic estimates it, and sees the truth to do so. One that saw the belief alone would reward
duels for making the network feel sure.
"""

import torch
from torch import Tensor

from pabbo.policies.compass.model.features import CRITIC_OUTPUT, CRITIC_STATE, CRITIC_TRUTH
from pabbo.policies.compass.training.environment import Environment
from pabbo.policies.compass.training.rollout import Episodes, Transcript

ADVANTAGE_LAMBDA, TARGET_LAMBDA = 0.88, 0.9
"""The lambdas of the advantage and of the critic's target (Schulman et al., 2016). A lower one lets
in the critic's bias, and a higher one the noise of the later duels."""
SHOWN_LAST = 0.85
"""How much of the last cost is that of the best option shown, and not of the best guess of all."""
COST_KEPT, FACTOR_GAIN = 0.7, 0.25
"""An untrained critic expects this share of the present cost. Its output changes that gently."""
END_IN_SIGHT = 2.0
"""The critic's view of the best option shown fades by a factor of e with this many duels left."""


def advantages(
    environment: Environment, episodes: Episodes, discount: float, anytime: float
) -> tuple[Tensor, Tensor]:
    """Each duel's advantage, (episodes, duels), and the critic's loss."""
    shown, untried = map(environment.cost, episodes.transcript.recommended.unbind(-1))
    cost = _costs(shown, untried, anytime)
    value = expected_return(environment, episodes, shown, untried)[:, :-1]
    with torch.no_grad():
        next_value = torch.cat([value[:, 1:], cost[:, -1:]], -1)
        td_errors = torch.lerp(cost[:, 1:], next_value, discount) - value
        target = value + _discounted_sums(td_errors, discount * TARGET_LAMBDA)
    advantage = -_discounted_sums(td_errors, discount * ADVANTAGE_LAMBDA)
    return advantage, (value - target).square().mean()


def whole_return(
    environment: Environment, transcript: Transcript, discount: float, anytime: float
) -> Tensor:
    """(episodes,): the return G_0 of the first state."""
    shown, untried = map(environment.cost, transcript.recommended.unbind(-1))
    cost = _costs(shown, untried, anytime)[:, 1:]
    last = discount ** cost.shape[1] * cost[:, -1]
    return (1 - discount) * _discounted_sums(cost, discount)[:, 0] + last


def expected_return(
    environment: Environment, episodes: Episodes, shown: Tensor, untried: Tensor
) -> Tensor:
    """(episodes, states): the critic's estimate, given the costs of the two recommendations.

    Until the end is near, it sees nothing that merely showing the estimate would change. A good
    option among those shown is a sign of an easy task, and would pass for a cause of success.
    """
    layers, judges = environment.layers, environment.judges
    of_latest_duel = environment.cost(episodes.transcript.felt.amin(-1))
    recent = torch.minimum(torch.cat([untried[:, :1], of_latest_duel], 1), untried)
    left = torch.arange(untried.shape[1] - 1, -1, -1, device=untried.device)
    truth = CRITIC_TRUTH.encode(
        layers,
        untried_cost=untried,
        log_untried_cost=untried,
        recent_cost=recent,
        least_cost=recent.cummin(1).values,
        excess_of_shown=(shown - untried) * (-left / END_IN_SIGHT).exp(),
        attainable_regret=environment.attainable_regret,
        person=torch.stack([3 * judges.noise, 10 * judges.lapse, judges.tolerance.log()], -1),
    )
    head = "critic_pool" if environment.space.is_pool else "critic_box"
    state = episodes.features.state[:, :, 0, -CRITIC_STATE.width :]
    hidden = layers.silu(layers.linear(f"{head}_in", layers.join([state, truth])))
    hidden = hidden + layers.silu(layers.linear(f"{head}_hidden", hidden))
    output = layers.split(CRITIC_OUTPUT, layers.linear(f"{head}_out", hidden))
    return untried * (COST_KEPT + FACTOR_GAIN * output["factor"]) + output["term"]


def _costs(shown: Tensor, untried: Tensor, anytime: float) -> Tensor:
    """`anytime` is what `SHOWN_LAST` is, for the costs before the last."""
    cost = torch.lerp(untried, shown, anytime)
    cost[:, -1] = torch.lerp(untried, shown, SHOWN_LAST)[:, -1]
    return cost


def _discounted_sums(values: Tensor, factor: float) -> Tensor:
    """Along the last axis: each value plus the later ones, discounted."""
    steps = torch.arange(values.shape[-1], device=values.device)
    return values @ (factor ** (steps[:, None] - steps).clamp(min=0)).tril()
