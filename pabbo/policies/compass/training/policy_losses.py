"""The losses of the acquisition head: imitation of the teacher at first, and then REINFORCE."""

from torch import Tensor

from pabbo.policies.compass.model.acquisition import PairFeatures, pair_logits
from pabbo.policies.compass.model.layers import Layers

ADVANTAGE_FLOOR = 0.02
"""This is added to the advantages' standard deviation, so a batch of easy tasks is not blown up."""
LARGEST_ADVANTAGE = 20.0
LEAST_LOG_PROBABILITY = -30.0
"""An imposed random pair may be one that the policy rules out."""


def log_policy(layers: Layers, features: PairFeatures, is_pool: bool) -> Tensor:
    """(episodes, duels, pairs), with gradients. Each feature is (episodes, duels, ...)."""
    flat = PairFeatures(*(field.flatten(0, 1) for field in features))
    return pair_logits(layers, flat, is_pool).log_softmax(-1).view_as(features.barred)


def cross_entropy(log_target: Tensor, log_predicted: Tensor) -> Tensor:
    """The mean of -sum(target * log predicted) over the states."""
    return -(log_target.exp() * log_predicted).sum(-1).mean()


def divergence(policy: Tensor, teacher: Tensor) -> Tensor:
    """KL(policy || teacher), of log probabilities.

    Where the head cannot tell which rule the teacher follows, this blends the rules' logits. The
    other direction would blend their probabilities, and the more peaked rule would always win.
    """
    return cross_entropy(policy, teacher) - cross_entropy(policy, policy)


def standardised(advantage: Tensor) -> Tensor:
    """Advantages whose mean is 0, in units of their deviation."""
    advantage = advantage / (advantage.square().mean().sqrt() + ADVANTAGE_FLOOR)
    return advantage.clamp(-LARGEST_ADVANTAGE, LARGEST_ADVANTAGE)


def reinforce_loss(
    policy: Tensor,
    teacher: Tensor,
    chosen: Tensor,
    advantage: Tensor,
    on_policy: Tensor,
    kl_weight: float,
) -> Tensor:
    """kl_weight KL(policy || teacher) - mean(standardised advantage * log policy(chosen)).

    `policy` and `teacher` are log probabilities, and `on_policy` is 1 for each duel that the policy
    chose. The divergence keeps the policy trying other pairs, and keeps it from drifting where the
    gradient is mere noise.
    """
    advantage = standardised((advantage - advantage.mean(0)) * on_policy)
    taken = policy.gather(-1, chosen[..., None])[..., 0].clamp(min=LEAST_LOG_PROBABILITY)
    return kl_weight * divergence(policy, teacher) - (advantage * taken).mean()
