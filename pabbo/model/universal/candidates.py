"""The challengers that a policy chooses from, drawn afresh for each duel."""

import math

import torch
from torch import Tensor

from pabbo.model.universal.duels import Duels

OVERSHOOT = 0.15
"""Draws pass the cube's faces by this much, so that clipping lands on them exactly."""


def box_candidates(
    duels: Duels, anchor: Tensor, slopes: Tensor, count: int, generator: torch.Generator
) -> Tensor:
    """(batch, count, dimensions), not yet clipped to the cube or rounded.

    Half are steps from the `anchor`, (batch, dimensions), leaning along one of the `slopes`,
    (batch, members, dimensions). An eighth lie on lines through it and the points shown, an eighth
    redraw one or two of its inputs, and a quarter lie anywhere.
    """
    batch, dimensions = anchor.shape
    sizes = [count // 2, count // 8, count // 8, count - count // 2 - 2 * (count // 8)]
    anchor = anchor[:, None]

    def uniform(*shape: int) -> Tensor:
        return torch.rand(shape, generator=generator, device=anchor.device).double()

    places = (uniform(batch, count, dimensions) * 2 - 1).split(sizes, 1)
    picks = uniform(batch, count, dimensions).split(sizes, 1)
    dials = [part.unbind(-1) for part in uniform(batch, count, 1, 3).split(sizes, 1)]
    distances = (duels.points - anchor).norm(dim=-1)
    distances = distances.masked_fill(~duels.real | (distances == 0), math.sqrt(dimensions))

    # Step lengths are log-uniform, down to a fraction of the way to the nearest point shown.
    length, lean, sparsity = dials[0]
    longest = 0.45 * math.sqrt(dimensions)
    shortest = (0.2 * distances.amin(-1)).clamp(1e-5, longest / 12)[:, None, None]
    members = torch.arange(sizes[0], device=anchor.device) % slopes.shape[1]
    direction = places[0] + slopes[:, members] * (lean * lean * (2.5 * math.sqrt(dimensions)))
    direction = direction * _some(picks[0], 2 * sparsity)
    direction = torch.nn.functional.normalize(direction, dim=-1)
    steps = anchor + direction * shortest * (longest / shortest) ** length

    # A weight of exactly 1 is a rematch, which is worth asking when answers are noisy.
    weight, rank, _ = dials[1]
    ranks = (rank * rank * duels.real.sum(-1)[:, None, None]).long()
    order = distances.masked_fill(~duels.real, math.inf).argsort(dim=-1, stable=True)
    others = duels.points.take_along_dim(order[..., None].take_along_dim(ranks, 1), 1)
    lines = anchor.lerp(others, (2.4 * weight - 1.1).clamp_max(1))

    redrawn = 0.5 + (0.5 + OVERSHOOT) * places[2]
    swaps = torch.where(_some(picks[2], dials[2][0] * (2 / dimensions)), redrawn, anchor)

    # Uniform points hug one shell in many dimensions, so the radius varies, out to the corners.
    radius = dials[3][0]
    radius = torch.where(radius > 0.9, 100.0, (1.4 * radius).clamp_max(0.5 + OVERSHOOT / 2))
    return torch.cat([steps, lines, swaps, 0.5 + radius * places[3]], dim=1)


def _some(picks: Tensor, share: Tensor) -> Tensor:
    """A mask of about `share` of the inputs, and never of none."""
    return picks <= torch.maximum(share, picks.amin(-1, keepdim=True))


def shortlist(pool: Tensor, anchor: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """(batch, count) rows of a pool (batch, size, dimensions): half near the anchor, half any."""
    batch, size, _ = pool.shape
    if size <= count:
        return torch.arange(size, device=pool.device).expand(batch, size)
    distances = torch.cdist(anchor[:, None], pool, compute_mode="donot_use_mm_for_euclid_dist")
    nearest = distances[:, 0].topk(count // 2, largest=False).indices
    lottery = torch.rand(batch, size, generator=generator, device=pool.device)
    return lottery.scatter(1, nearest, -1).topk(count, largest=False).indices
