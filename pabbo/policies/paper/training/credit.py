"""The paper's reward, the best utility shown so far, and which actions get the credit for it."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from pabbo.training.config import RolloutConfig
from pabbo.training.returns import advantages, ranks


class Rollout(NamedTuple):
    """An episode is one trajectory on one task. Those of a task are adjacent."""

    points: Tensor
    """(tasks, candidates, dimensions): each task's query set, or all its sets end to end."""
    utilities: Tensor
    """(tasks, candidates)."""
    pairs: Tensor
    """(duels, pairs, 2): the candidate pairs at each duel, as rows of `points`."""
    actions: Tensor
    """(episodes, duels): the pairs that were asked."""
    outcomes: Tensor
    """(episodes, duels)."""
    policy: Tensor
    """(episodes, duels, pairs): the probabilities that each action was drawn with."""


class Credit(NamedTuple):
    """In each state, training raises chosen * log policy[action] + sum(policy * gains)."""

    chosen: Tensor
    """(episodes, duels)."""
    gains: Tensor
    """(episodes, duels, pairs)."""


def assign_credit(rollout: Rollout, config: RolloutConfig) -> Credit:
    """Credit each action by equation 3, or by the leave-one-out estimator.

    The latter uses the discounted future gains. The query set's utilities give the immediate gain
    of every pair, so that part needs no sampling. The rest gets the leave-one-out baseline.
    """
    values = ranks(rollout.utilities) if config.reward == "ranking" else rollout.utilities
    # Without a common scale, steep tasks would drown flat ones.
    values = (values - values.amin(1, keepdim=True)) / (values.std(1, keepdim=True) + 1e-6)
    better = values[:, None, rollout.pairs].amax(-1)  # (tasks, 1, duels, pairs)
    actions = rollout.actions.view(len(values), config.trajectories, -1, 1)
    rewards = better.take_along_dim(actions, dim=-1)[..., 0].cummax(-1).values
    if config.estimator == "paper":
        chosen = advantages(rewards, config.discount, config.estimator)
        return Credit(chosen.flatten(0, 1), torch.zeros_like(rollout.policy))

    gains = (better - pad(rewards, (1, -1))[..., None]).relu().flatten(0, 1)
    following = pad(rewards.diff(), (0, 1))
    later = config.discount * advantages(following, config.discount, config.estimator)
    # Early duels gain far more than late ones, and would drown them likewise.
    usual = (rollout.policy * gains).sum(-1).mean(0) + 0.01
    return Credit(later.flatten(0, 1) / usual, gains / usual[:, None])
