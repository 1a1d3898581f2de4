"""The policy gradient of the acquisition head.

In each state of an episode the policy draws several duels. The reward of one is how far its
answer is expected to lower the cost of the recommendation. That expectation is taken under the
network's own belief, which so serves as the critic, and over all three answers. This leaves far
less noise than the regret of the one simulated person would. Each duel's baseline is the mean
reward of the others.
"""

import torch
from torch import Tensor

from pabbo.policies.specialist.model.acquisition import Acquisition
from pabbo.policies.specialist.model.network import choose
from pabbo.policies.specialist.training.episodes import BARRED, States
from pabbo.tasks.people import Uniform
from pabbo.training.costs import Cost

FIRSTS, SECONDS = 4, 4
"""How many first options are drawn in a state, and how many second options for each of them."""
CONTENDERS = 24
"""The recommendation after an answer is sought among this many of the leading options, and among
the favourites of half the sampled prototypes."""
SHOWN_WEIGHT, CLOSING_SHOWN_WEIGHT = 0.1, 1.0
"""How much the cost of the best option shown counts beside that of the best of all, during a
study and at its last question. `best()` can only name an option that was shown."""
TEMPERATURE = 0.003
"""The weight of the entropy bonus, beside rewards that are shares of the present cost."""


def expected_costs(
    head: Acquisition, states: States, favourites: Tensor, duels: Tensor, cost: Cost
) -> tuple[Tensor, Tensor]:
    """The cost expected after each of `duels`, (states, duels, 2), and the present cost.

    The results are (states, duels) and (states, 1).
    """
    memory, regret = head.memory, states.outlook.cues[:, 0]
    samples = memory.prototypes[states.samples].mT
    leaders = regret.topk(min(CONTENDERS, regret.shape[1]), largest=False, sorted=False).indices
    contenders = torch.cat([leaders, favourites[states.samples[:, ::2]]], 1)
    reach = memory.noise_variance.sqrt() / 2

    def felt(options: Tensor) -> Tensor:
        return head.features[options] @ samples

    def costs(regrets: Tensor) -> Tensor:
        return cost(regrets.clamp(min=0).flatten(1), reach.expand(len(regrets), 1)).view_as(regrets)

    first, second = felt(duels[..., 0]), felt(duels[..., 1])
    logits = (second - first) * memory.sharpness[states.samples][:, None]
    # (states, duels, answers, samples): the chance of this answer and this sample together.
    joint = torch.stack(memory.chances(logits), 2) / samples.shape[-1]
    of_contenders = costs(felt(contenders))
    untried = (joint.flatten(1, 2) @ of_contenders.mT).amin(-1).view(joint.shape[:3]).sum(-1)

    incumbent = torch.where(states.best_shown[..., None] < 0, first, felt(states.best_shown))
    showing = torch.stack([costs(first), costs(second), costs(incumbent)], -1)
    shown = (joint @ showing).amin(-1).sum(-1)
    weight = SHOWN_WEIGHT + (CLOSING_SHOWN_WEIGHT - SHOWN_WEIGHT) * states.closing
    return untried + weight * shown, of_contenders.mean(-1).amin(-1, keepdim=True)


def draw_lots(states: States, uniform: Uniform) -> tuple[Tensor, Tensor]:
    """The uniform numbers by which `policy_loss` draws its first and its second options."""
    return uniform(len(states.samples), FIRSTS), uniform(len(states.samples), FIRSTS, SECONDS)


def policy_loss(
    head: Acquisition, states: States, favourites: Tensor, cost: Cost, lots: tuple[Tensor, Tensor]
) -> tuple[Tensor, Tensor]:
    """A loss whose gradient is minus that of the mean reward, and the entropy of the policy."""
    scores, state = head.first_scores(states.outlook)
    log_first = scores.log_softmax(-1)
    first = choose(log_first.detach().exp(), lots[0])
    scores = head.second_scores(states.outlook, state, head.features[first])
    log_second = scores.scatter(2, first[..., None], BARRED).log_softmax(-1)
    second = choose(log_second.detach().exp(), lots[1])
    log_first, log_second = log_first.gather(1, first), log_second.gather(2, second)

    with torch.no_grad():
        duels = torch.stack([first[..., None].expand_as(second), second], -1).flatten(1, 2)
        after, present = expected_costs(head, states, favourites, duels, cost)
        # Late questions gain little, and would be drowned by early ones on an absolute scale.
        rewards = (-after / (present.abs() + present.abs().mean() + 1e-6)).view_as(second)
        rewards = rewards / TEMPERATURE - log_second
        first_advantage = _leave_one_out(rewards.mean(-1) - log_first)
        second_advantage = _leave_one_out(rewards)
    gain = (first_advantage * log_first).mean() + (second_advantage * log_second).mean()
    return -TEMPERATURE * gain, -(log_first.mean() + log_second.mean()).detach()


def _leave_one_out(rewards: Tensor) -> Tensor:
    """Each reward less the mean of the others along the last axis."""
    count = rewards.shape[-1]
    return (rewards - rewards.mean(-1, keepdim=True)) * count / (count - 1)
