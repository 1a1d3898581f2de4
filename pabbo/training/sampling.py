"""The random draws of rollouts. None of them fails on non-finite scores."""

import torch
from torch import Tensor


def distinct_pairs(tasks: int, count: int, pairs: int, generator: torch.Generator) -> Tensor:
    """(tasks, pairs, 2): different random pairs of `count` points, or all there are if fewer.

    The points of a task are in random order, so all tasks can share one draw.
    """
    device = generator.device
    every = torch.triu_indices(count, count, 1, device=device).T
    chosen = every[torch.randperm(len(every), generator=generator, device=device)[:pairs]]
    swapped = torch.rand(len(chosen), 1, generator=generator, device=device) < 0.5
    return torch.where(swapped, chosen.flip(1), chosen).expand(tasks, -1, -1)


def sample(scores: Tensor, generator: torch.Generator) -> Tensor:
    """One draw from the softmax of each row, by the Gumbel trick."""
    uniform = torch.rand(scores.shape, generator=generator, device=scores.device)
    return (scores - (-uniform.clamp_min(1e-20).log()).log()).argmax(-1)


def categorical(probabilities: Tensor, generator: torch.Generator) -> Tensor:
    """(..., 1): the draw of `torch.multinomial`, without its assertion, which is fatal on CUDA."""
    waits = torch.empty_like(probabilities).exponential_(generator=generator)
    return (probabilities / waits).argmax(-1, keepdim=True)


def stratified_sample(probabilities: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """(..., count): for each distribution, one draw from each of `count` equal strata."""
    device = probabilities.device
    offsets = torch.rand(*probabilities.shape[:-1], count, generator=generator, device=device)
    cumulative = probabilities.cumsum(-1)
    quantiles = (torch.arange(count, device=device) + offsets) / count * cumulative[..., -1:]
    return torch.searchsorted(cumulative, quantiles).clamp(max=probabilities.shape[-1] - 1)
