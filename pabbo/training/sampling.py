"""The random draws of rollouts.

None fails on non-finite scores, and none uses an operator that lacks a deterministic CUDA kernel.
"""

import torch
from torch import Tensor

FIXED_POINT = 2**40
"""This resolves far more than float32 does, and leaves room to add up millions of shares."""


def distinct_pairs(tasks: int, count: int, pairs: int, generator: torch.Generator) -> Tensor:
    """(tasks, pairs, 2): different random pairs of `count` points, or all there are if fewer.

    The points of a task are in random order, so all tasks can share one draw.
    """
    device = generator.device
    every = torch.triu_indices(count, count, 1, device=device).T
    chosen = every[torch.randperm(len(every), generator=generator, device=device)[:pairs]]
    swapped = torch.rand(len(chosen), 1, generator=generator, device=device) < 0.5
    return torch.where(swapped, chosen.flip(1), chosen).expand(tasks, -1, -1)


def gumbel_noise(uniform: Tensor) -> Tensor:
    """The highest of some scores plus this noise is a draw from their softmax."""
    return -(-uniform.clamp_min(1e-20).log()).log()


def sample(scores: Tensor, generator: torch.Generator) -> Tensor:
    """One draw from the softmax of each row, by the Gumbel trick."""
    uniform = torch.rand(scores.shape, generator=generator, device=scores.device)
    return (scores + gumbel_noise(uniform)).argmax(-1)


def categorical(probabilities: Tensor, generator: torch.Generator) -> Tensor:
    """(..., 1): the draw of `torch.multinomial`, without its assertion, which is fatal on CUDA."""
    waits = torch.empty_like(probabilities).exponential_(generator=generator)
    return (probabilities / waits).argmax(-1, keepdim=True)


def running_sums(values: Tensor) -> Tensor:
    """Along the last axis. On a GPU, `cumsum` is deterministic for integers alone."""
    if values.device.type == "cpu":
        return values.cumsum(-1)
    return fixed_point_sums(values)


def fixed_point_sums(shares: Tensor) -> Tensor:
    """The running sums of numbers from 0 to 1, added up as exact integers."""
    return (shares.float() * FIXED_POINT).long().cumsum(-1).float() / FIXED_POINT


def stratified_sample(probabilities: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """(..., count): for each distribution, one draw from each of `count` equal strata."""
    device = probabilities.device
    offsets = torch.rand(*probabilities.shape[:-1], count, generator=generator, device=device)
    cumulative = running_sums(probabilities)
    quantiles = (torch.arange(count, device=device) + offsets) / count * cumulative[..., -1:]
    return torch.searchsorted(cumulative, quantiles).clamp(max=probabilities.shape[-1] - 1)
