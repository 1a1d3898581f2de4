"""The paper's method written the obvious way: what the fast paths are tested and timed against.

The network functions use the weights of a `PaperNetwork` and none of its shortcuts.
"""

import math
from functools import cache, partial
from typing import cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.func import functional_call
from torch.nn import functional

from pabbo.policies.paper.model.network import Layer, PaperConfig, PaperNetwork, clock
from pabbo.policies.paper.training.credit import Rollout, assign_credit
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.people import Respondents, paper
from pabbo.training.config import RolloutConfig
from pabbo.training.sampling import distinct_pairs, sample

KERNELS = (
    lambda r: torch.exp(-r),
    lambda r: (1 + 3**0.5 * r) * torch.exp(-(3**0.5) * r),
    lambda r: (1 + 5**0.5 * r + 5 / 3 * r**2) * torch.exp(-(5**0.5) * r),
    lambda r: torch.exp(-(r**2) / 2),
)


def draw_tasks(count: int, points: int, dimensions: int, rng: np.random.Generator) -> TaskBatch:
    """Appendix A.1, one task at a time, each through the Cholesky factor of its exact posterior."""
    tasks = [_draw_task(points, dimensions, rng) for _ in range(count)]
    inputs, utilities, best = (torch.stack(part).float() for part in zip(*tasks, strict=True))
    return TaskBatch(inputs, utilities, best)


def _draw_task(
    count: int, dimensions: int, rng: np.random.Generator
) -> tuple[Tensor, Tensor, Tensor]:
    kernel, deviation = KERNELS[rng.integers(4)], rng.uniform(0.1, 2)
    lengthscales: list[float] = []
    while len(lengthscales) < dimensions:
        if 0.05 <= (lengthscale := rng.lognormal(math.log(1 / 3), 0.75)) <= 2:
            lengthscales.append(lengthscale * math.sqrt(dimensions))
    if rng.random() < 0.5:
        lengthscales = lengthscales[:1] * dimensions
    patches = math.ceil(2**dimensions / math.prod(lengthscales))
    mean = abs(rng.normal(0, deviation, patches)).max() + math.e * (rng.random() < 0.1)

    points = torch.tensor(rng.uniform(-1, 1, (count, dimensions)))  # The first is the optimum.
    scaled = points / torch.tensor(lengthscales)
    prior = kernel(torch.cdist(scaled, scaled))
    link = prior[1:, 0]
    posterior = prior[1:, 1:] - torch.outer(link, link) + 1e-6 * torch.eye(count - 1)
    noise = torch.linalg.cholesky(posterior) @ torch.tensor(rng.normal(size=count - 1))
    values = torch.cat([torch.zeros(1), mean * (1 - link) + deviation * noise])
    offset = rng.uniform(-5, 5)
    utilities = -(values.abs() + (points - points[0]).square().sum(1) / 8 + offset)
    order = rng.permutation(count)
    return (points[order] + 1) / 2, utilities[order], torch.tensor(-offset)


@cache
def _encoder_layer(config: PaperConfig) -> nn.Module:
    sizes = (config.width, config.heads, config.feedforward)
    return nn.TransformerEncoderLayer(*sizes, dropout=0.0, batch_first=True, norm_first=True)


def read(
    network: PaperNetwork, first: Tensor, second: Tensor, outcomes: Tensor, points: Tensor
) -> Tensor:
    """History and candidates as one sequence, through PyTorch's own layers and a full mask."""
    duels = network.embed_duels(network.embed_roles(first), network.embed_roles(second), outcomes)
    start = network.start.expand(len(points), 1, -1)
    tokens = torch.cat([start, duels, network.embed_points(points)], dim=1)
    history = 1 + duels.shape[1]
    hidden = torch.ones(tokens.shape[1], tokens.shape[1], dtype=torch.bool)
    hidden[:, :history] = False
    for layer in cast(list[Layer], network.layers):
        weights = {
            "self_attn.in_proj_weight": torch.cat([layer.query.weight, layer.key_value.weight]),
            "self_attn.in_proj_bias": torch.cat([layer.query.bias, layer.key_value.bias]),
            **dict(layer.output.named_parameters("self_attn.out_proj")),
            **dict(layer.attention_norm.named_parameters("norm1")),
            **dict(layer.feedforward_norm.named_parameters("norm2")),
            **dict(layer.feedforward[0].named_parameters("linear1")),
            **dict(layer.feedforward[2].named_parameters("linear2")),
        }
        tokens = functional_call(_encoder_layer(network.config), weights, (tokens, hidden))
    return network.norm(tokens[:, history:])


def score_pairs(
    network: PaperNetwork, tokens: Tensor, pairs: Tensor, asked: int, budget: int
) -> Tensor:
    """The acquisition head as an MLP of each pair's two tokens, t and T, concatenated."""
    head = network.acquisition
    both = tokens[torch.arange(len(tokens))[:, None, None], pairs].flatten(2)
    time = torch.tensor(clock(asked, budget)).expand(*both.shape[:2], 2)
    weight = torch.cat([head.first.weight, head.second.weight, head.clock.weight], dim=1)
    hidden = functional.linear(torch.cat([both, time], dim=2), weight, head.clock.bias)
    return head.output(hidden.relu())[..., 0]


def score_all(network: PaperNetwork, tokens: Tensor, asked: int, budget: int) -> Tensor:
    rows = torch.arange(tokens.shape[1])
    pairs = torch.cartesian_prod(rows, rows).expand(len(tokens), -1, -1)
    return score_pairs(network, tokens, pairs, asked, budget).unflatten(1, (len(rows), len(rows)))


def policy_loss(
    network: PaperNetwork, config: RolloutConfig, tasks: TaskBatch, generator: torch.Generator
) -> tuple[Tensor, Rollout]:
    """Algorithm 1's loss and rollout, with every graph kept, on the fast path's random numbers."""
    count = min(config.candidates, tasks.points.shape[1] // 2)
    pairs = distinct_pairs(len(tasks.points), count, config.pairs, generator)
    shortest = config.min_duels or config.duels
    horizon = int(torch.randint(shortest, config.duels + 1, (), generator=generator))
    points, utilities, choices = (
        values.repeat_interleave(config.trajectories, dim=0)
        for values in (tasks.points[:, :count], tasks.utilities, pairs)
    )
    episode = torch.arange(len(points))[:, None]
    actions, outcomes = torch.empty(len(points), 0, dtype=torch.long), torch.empty(len(points), 0)
    log_policies = []
    people = Respondents(partial(paper, noise=config.noise), tasks, config.trajectories, generator)
    for asked in range(horizon):
        first, second = choices[episode, actions].unbind(-1)
        tokens = read(network, points[episode, first], points[episode, second], outcomes, points)
        scores = score_pairs(network, tokens, choices, asked, horizon).scatter(
            1, actions, -math.inf
        )
        action = sample(scores.detach(), generator)[:, None]
        log_policies.append(scores.log_softmax(1))
        first, second = choices[episode, action].unbind(-1)
        shown = torch.stack([utilities[episode, first], utilities[episode, second]], dim=-1)
        outcomes = torch.cat([outcomes, people.answer(shown, asked)], dim=1)
        actions = torch.cat([actions, action], dim=1)
    log_policy = torch.stack(log_policies, dim=1)
    policy = log_policy.exp()
    queries = tasks.points[:, :count], tasks.utilities[:, :count]
    rollout = Rollout(
        *queries, pairs[:1].expand(horizon, -1, -1), actions, outcomes, policy.detach()
    )
    credit = assign_credit(rollout, config)
    chosen = credit.chosen * log_policy.gather(2, actions[..., None])[..., 0]
    return -(chosen + (policy * credit.gains).sum(2)).mean(), rollout
