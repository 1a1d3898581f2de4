"""From the rewards of a rollout to the weights that REINFORCE puts on its log-probabilities."""

import torch
from torch import Tensor


def advantages(rewards: Tensor, discount: float, estimator: str) -> Tensor:
    """The weight of each action. Rewards and result are (tasks, trajectories, duels)."""
    if estimator == "paper":
        return _standardised(rewards, discount)
    return _leave_one_out(rewards, discount)


def _standardised(rewards: Tensor, discount: float) -> Tensor:
    """Equation 3 of PABBO: discounted rewards, standardised along each trajectory."""
    discounted = rewards * discount ** torch.arange(rewards.shape[-1], device=rewards.device)
    centred = discounted - discounted.mean(-1, keepdim=True)
    return centred / (centred.square().mean(-1, keepdim=True).sqrt() + 1e-6)


def _leave_one_out(rewards: Tensor, discount: float) -> Tensor:
    """The discounted reward-to-go, less its mean over the task's other trajectories.

    The result keeps the scale of the rewards.
    """
    _, trajectories, duels = rewards.shape
    to_go = rewards - rewards.mean(1, keepdim=True)
    for duel in reversed(range(duels - 1)):
        to_go[..., duel] += discount * to_go[..., duel + 1]
    return to_go * trajectories / (trajectories - 1)


def ranks(utilities: Tensor, among: Tensor | None = None) -> Tensor:
    """The share of a task's points that each utility beats, a tie counting half.

    `utilities` is (tasks, count). They are ranked among themselves, or else against `among`, which
    is (tasks, any count).
    """
    ordered = (utilities if among is None else among).sort(-1).values.contiguous()
    below = torch.searchsorted(ordered, utilities.contiguous())
    not_above = torch.searchsorted(ordered, utilities.contiguous(), right=True)
    return (below + not_above) / (2 * ordered.shape[-1])
