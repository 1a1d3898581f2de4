"""What a crowd of earlier people would suggest, rightly or not. No crowd has to be simulated."""

from collections.abc import Callable

import torch
from torch import Tensor

from pabbo.compass.model.options import WIDEST_SPREAD, Hint
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.tastes.prior import TasteLandscape

HINTED = 0.2
"""The share of the episodes that have a hint."""
UNRELATED = 0.3
"""The share of the hints that have nothing to do with the person."""


def with_hint(
    tasks: TaskBatch, points: Tensor, felt: Tensor, uniform: Callable[..., Tensor]
) -> tuple[Tensor, Hint]:
    """`points`, (episodes, count, dimensions), and the hints. A pool's points gain a column."""
    lots = uniform(len(points), 3)
    hinted, related = (lots[:, :1] < HINTED).float(), lots[:, 1:2] > UNRELATED
    nothing = torch.zeros_like(points[:, 0])
    if tasks.landscape is None:
        likeness = related * (0.2 + 0.77 * lots[:, 2:] ** 0.7)
        worth = (felt.mean(-1, keepdim=True) - felt) / (felt.std(-1, keepdim=True) + 1e-6)
        opinion = likeness * worth + (1 - likeness**2).sqrt() * _normal(uniform, *felt.shape)
        low, high = opinion.aminmax(dim=-1, keepdim=True)
        column = torch.lerp(
            torch.full_like(felt, 0.5), (opinion - low) / (high - low + 1e-9), hinted
        )
        zeros = torch.cat([nothing, 0 * hinted], -1)
        rise = torch.cat([nothing, hinted], -1)
        return torch.cat([points, column[..., None]], -1), Hint(zeros, zeros, rise)
    if not isinstance(tasks.landscape, TasteLandscape):
        return points, Hint(nothing, nothing, nothing)
    ideal = tasks.landscape.ideal.repeat_interleave(len(points) // len(tasks.best), 0)
    spread = 0.04 + 0.24 * lots[:, 2:]
    near = ideal + spread * _normal(uniform, *ideal.shape)
    theirs = torch.where(related, near, uniform(*ideal.shape)).clamp(-0.1, 1.1)
    reported = spread * (0.3 * _normal(uniform, len(ideal), 1)).exp()
    narrowing = (reported / WIDEST_SPREAD).log().clamp(max=-0.05) + nothing
    return points, Hint(hinted * (theirs - 0.5), hinted * narrowing, nothing)


def _normal(uniform: Callable[..., Tensor], *shape: int) -> Tensor:
    return torch.special.ndtri(uniform(*shape).clamp(1e-6, 1 - 1e-6))
