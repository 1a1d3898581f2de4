"""The features of simulated tables: measured, designed, blended or embedded."""

import torch
from torch import Tensor

from pabbo.tasks.rich.draws import Draws

MOST_LEVELS = 12
"""A designed experiment tries each factor at up to this many levels."""
FEWEST_EMBEDDED = 8
"""An embedding has at least this many columns."""


def draw_features(draws: Draws, dimensions: int, size: int) -> Tensor:
    """Return (tasks, size, dimensions) on the unit cube."""
    points = _measured(draws, dimensions, size)
    points = torch.where(draws.chance(0.15), draws.uniform(0, 1, size, dimensions), points)
    points = torch.where(draws.chance(0.14), _designed(draws, dimensions, size), points)
    if dimensions > 2:
        points = torch.where(draws.chance(0.07), _blended(draws, dimensions, size), points)
    points = _with_categories(draws, points)
    if dimensions >= FEWEST_EMBEDDED:
        points = torch.where(draws.chance(0.2), _embedded(draws, dimensions, size), points)
    if dimensions == 1:
        points = torch.where(draws.chance(0.4), 0.5, points)  # Bare names.
    return points


def standardised(values: Tensor) -> Tensor:
    """Standardise the values over each task's items."""
    return (values - values.mean(1, keepdim=True)) / (values.std(1, keepdim=True) + 1e-4)


def _measured(draws: Draws, dimensions: int, size: int) -> Tensor:
    """Correlated and skewed columns, some of them binary, whose rows may come in clusters."""
    shared = draws.normal(size, 3) @ (draws.normal(3, dimensions) * draws.uniform(0, 1, 3, 1))
    latent = draws.normal(size, dimensions) + draws.chance(0.6) * draws.uniform(0, 1.5) * shared
    clusters = torch.eye(5)[draws.choice(5, size)] @ draws.normal(5, dimensions)
    latent = standardised(latent + draws.chance(0.2) * draws.uniform(1, 4) * clusters)
    skew = draws.chance(0.6) * draws.uniform(0, 0.8) * draws.normal(1, dimensions) + 1e-3
    skewed = torch.expm1(skew * latent) / skew
    values = _spanning(torch.where(draws.chance(0.4), torch.special.ndtr(latent), skewed))
    binary = draws.chance(0.25) & draws.chance(draws.uniform(0, 1.3), 1, dimensions)
    return torch.where(binary, (latent > draws.normal(1, dimensions)).float(), values)


def _designed(draws: Draws, dimensions: int, size: int) -> Tensor:
    """Each factor takes a few evenly spaced levels."""
    levels = draws.log_uniform(2, MOST_LEVELS + 1, 1, dimensions).floor()
    return (draws.uniform(0, 1, size, dimensions) * levels).floor() / (levels - 1)


def _blended(draws: Draws, dimensions: int, size: int) -> Tensor:
    """Each row holds the shares of a mixture."""
    amounts = draws.uniform(1e-6, 1, size, dimensions).log().abs() ** draws.log_uniform(0.7, 3)
    return _spanning(amounts / amounts.sum(-1, keepdim=True).clamp(min=1e-12))


def _embedded(draws: Draws, dimensions: int, size: int) -> Tensor:
    """Principal components, which share one scale and vary ever less."""
    widths = torch.arange(1, dimensions + 1) ** -draws.uniform(0.2, 1.2)
    places = draws.normal(size, dimensions) * widths
    return 0.5 + draws.uniform(0.25, 0.5) * places / places.abs().amax((1, 2), keepdim=True)


def _with_categories(draws: Draws, points: Tensor) -> Tensor:
    """In some tasks, runs of 3 to 8 columns each encode one category instead."""
    size, dimensions = points.shape[1:]
    kinds = int(draws.uniform(3, 9, 1).flatten()[0])
    groups = dimensions // kinds
    chosen = torch.eye(kinds)[draws.choice(kinds, size, groups)]
    categorical = draws.chance(0.3) & draws.chance(draws.uniform(0.3, 1.5), 1, groups)
    front = points[..., : groups * kinds].unflatten(-1, (groups, kinds))
    front = torch.where(categorical[..., None], chosen, front).flatten(-2)
    return torch.cat([front, points[..., groups * kinds :]], -1)


def _spanning(values: Tensor) -> Tensor:
    """Scale each column to span the unit interval."""
    low, high = values.aminmax(dim=1, keepdim=True)
    return (values - low) / (high - low + 1e-9)
