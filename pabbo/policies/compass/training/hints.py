"""What a crowd of earlier people would suggest, rightly or not. No crowd has to be simulated."""

from collections.abc import Callable

import torch
from torch import Tensor

from pabbo.policies.compass.model.observations import (
    LARGEST_LOG_SPREAD,
    LARGEST_OFFSET,
    WIDEST_SPREAD,
    Hint,
)

HINTED = 0.2
"""The share of the episodes that have a hint."""
UNRELATED = 0.3
"""The share of the hints that have nothing to do with the person."""
CORRELATIONS, CORRELATION_SKEW = (0.2, 0.97), 0.7
"""The range of the correlation between a crowd's opinion of the items and their worth to the
person. The power on the uniform draw favours the upper end."""
SPREADS = (0.04, 0.28)
"""The range of the standard deviation of a person's ideal about a crowd's."""
SPREAD_ERROR = 0.3
"""A crowd's spread is itself an estimate, whose logarithm has this standard deviation."""


def with_hint(
    points: Tensor,
    felt: Tensor,
    is_pool: bool,
    ideal: Tensor | None,
    uniform: Callable[..., Tensor],
) -> tuple[Tensor, Hint]:
    """The points, (episodes, count, dimensions), and the hints. A pool's points gain a column.

    A box gets a hint only if each task's `ideal` is known.
    """
    of_presence, of_relation, quality = uniform(len(points), 3).split(1, -1)
    hinted, related = (of_presence < HINTED).float(), of_relation > UNRELATED
    if is_pool:
        correlation = related * _between(CORRELATIONS, quality**CORRELATION_SKEW)
        opinion = torch.where(hinted > 0, _opinion(felt, correlation, uniform), 0.5)
        slope = torch.cat([torch.zeros_like(points[:, 0]), hinted], -1)
        zeros = torch.zeros_like(slope)
        return torch.cat([points, opinion[..., None]], -1), Hint(zeros, zeros, slope)

    zeros = torch.zeros_like(points[:, 0])
    if ideal is None:
        return points, Hint(zeros, zeros, zeros)
    ideal = ideal.float().repeat_interleave(len(points) // len(ideal), 0)
    spread = _between(SPREADS, quality)
    near = ideal + spread * _normal(uniform, *ideal.shape)
    theirs = torch.where(related, near, uniform(*ideal.shape))
    offset = (theirs - 0.5).clamp(-LARGEST_OFFSET, LARGEST_OFFSET)
    log_spread = (spread / WIDEST_SPREAD).log() + SPREAD_ERROR * _normal(uniform, len(ideal), 1)
    log_spread = log_spread.clamp(max=LARGEST_LOG_SPREAD).expand_as(offset)
    return points, Hint(hinted * offset, hinted * log_spread, zeros)


def _opinion(felt: Tensor, correlation: Tensor, uniform: Callable[..., Tensor]) -> Tensor:
    """(episodes, items): a score from 0 to 1 that has this correlation with the items' worth."""
    worth = (felt.mean(-1, keepdim=True) - felt) / (felt.std(-1, keepdim=True) + 1e-6)
    opinion = correlation * worth + (1 - correlation**2).sqrt() * _normal(uniform, *felt.shape)
    low, high = opinion.aminmax(dim=-1, keepdim=True)
    return (opinion - low) / (high - low + 1e-9)


def _between(bounds: tuple[float, float], uniform: Tensor) -> Tensor:
    return bounds[0] + (bounds[1] - bounds[0]) * uniform


def _normal(uniform: Callable[..., Tensor], *shape: int) -> Tensor:
    return torch.special.ndtri(uniform(*shape).clamp(1e-6, 1 - 1e-6))
