"""Pools like real tables: uneven, correlated features that explain some of each item's worth."""

import torch
from torch import Tensor

from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.rich.draws import Draws
from pabbo.tasks.rich.landscape import RichLandscape
from pabbo.tasks.tastes.ideal import Taste, draw_ideal


def draw_tables(draws: Draws, dimensions: int, size: int, linear_share: float) -> TaskBatch:
    rich = RichLandscape(draws, dimensions, tidy=0.3)
    points = _with_categories(draws, rich.snap(_features(draws, dimensions, size)))
    if dimensions == 1:
        points = torch.where(draws.chance(0.4), 0.5, points)  # Bare names.

    taste = -torch.log1p(-Taste(draws, draw_ideal(draws, dimensions), points)(points))
    slopes = (
        draws.normal(dimensions, 1) * (draws.uniform(0, 1.2) * draws.normal(dimensions, 1)).exp()
    )
    shapes = torch.stack([(points @ slopes)[..., 0], taste, rich.utility(points)], -1)
    logits = 1.5 * draws.normal(1, 3)
    mixture = (logits + 5 * draws.chance(linear_share) * torch.eye(3)[0]).softmax(-1)
    explained = _standardised((_standardised(shapes) * mixture).sum(-1))

    slight = draws.chance(0.7, 1) * draws.log_uniform(0.01, 0.3, 1)
    share = torch.where(draws.chance(0.4, 1), slight, draws.uniform(0, 1, 1) ** 0.7)
    worth = (1 - share).sqrt() * explained + share.sqrt() * draws.normal(size)
    # A few outstanding items, or a few dreadful ones.
    skew = draws.chance(0.5, 1) * 0.5 * draws.normal(1) + 1e-3
    utilities = torch.expm1(skew * worth.clamp(-4, 4)) / skew
    return TaskBatch(points, utilities, utilities.amax(-1))


def _features(draws: Draws, dimensions: int, size: int) -> Tensor:
    """(tasks, size, dimensions), each column scaled to span the unit interval."""
    shared = draws.normal(size, 3) @ (draws.normal(3, dimensions) * draws.uniform(0, 1, 3, 1))
    latent = draws.normal(size, dimensions) + draws.chance(0.6) * draws.uniform(0, 1.5) * shared
    latent = _standardised(latent)
    skew = draws.chance(0.6) * draws.uniform(0, 1) * draws.normal(1, dimensions) + 1e-3
    measured = torch.expm1(skew * latent) / skew
    values = torch.where(draws.chance(0.45), torch.special.ndtr(latent), measured)
    low, high = values.aminmax(dim=1, keepdim=True)
    values = (values - low) / (high - low + 1e-9)
    binary = draws.chance(0.3) & draws.chance(draws.uniform(0, 1.3), 1, dimensions)
    return torch.where(binary, (latent > draws.normal(1, dimensions)).float(), values)


def _with_categories(draws: Draws, points: Tensor) -> Tensor:
    """In some tasks, runs of 3 to 8 columns each encode one category instead."""
    size, dimensions = points.shape[1:]
    kinds = int(draws.uniform(3, 9, 1).flatten()[0])
    groups = dimensions // kinds
    chosen = torch.eye(kinds)[draws.choice(kinds, size, groups)]
    categorical = draws.chance(0.25) & draws.chance(draws.uniform(0.3, 1.3), 1, groups)
    front = points[..., : groups * kinds].unflatten(-1, (groups, kinds))
    front = torch.where(categorical[..., None], chosen, front).flatten(-2)
    return torch.cat([front, points[..., groups * kinds :]], -1)


def _standardised(values: Tensor) -> Tensor:
    """Standardise the values over each task's items."""
    return (values - values.mean(1, keepdim=True)) / (values.std(1, keepdim=True) + 1e-4)
