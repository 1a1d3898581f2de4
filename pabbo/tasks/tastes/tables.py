"""Pools like real tables: uneven, correlated features that explain some of each item's worth."""

import torch
from torch import Tensor

from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.rich.dice import Dice
from pabbo.tasks.rich.landscape import RichLandscape
from pabbo.tasks.tastes.ideal import Taste, draw_ideal


def draw_tables(dice: Dice, dimensions: int, size: int) -> TaskBatch:
    rich = RichLandscape(dice, dimensions, tidy=0.3)
    points = _with_categories(dice, rich.snap(_features(dice, dimensions, size)))
    if dimensions == 1:
        points = torch.where(dice.chance(0.4), 0.5, points)  # Bare names.

    taste = -torch.log1p(-Taste(dice, draw_ideal(dice, dimensions), points)(points))
    slopes = dice.normal(dimensions, 1) * (dice.uniform(0, 1.2) * dice.normal(dimensions, 1)).exp()
    shapes = torch.stack([(points @ slopes)[..., 0], taste, rich.utility(points)], -1)
    mixture = (1.5 * dice.normal(1, 3) + 5 * dice.chance(0.2) * torch.eye(3)[0]).softmax(-1)
    explained = _standardised((_standardised(shapes) * mixture).sum(-1))

    slight = dice.chance(0.7, 1) * dice.log_uniform(0.01, 0.3, 1)
    share = torch.where(dice.chance(0.4, 1), slight, dice.uniform(0, 1, 1) ** 0.7)
    worth = (1 - share).sqrt() * explained + share.sqrt() * dice.normal(size)
    # A few outstanding items, or a few dreadful ones.
    skew = dice.chance(0.5, 1) * 0.5 * dice.normal(1) + 1e-3
    utilities = torch.expm1(skew * worth.clamp(-4, 4)) / skew
    return TaskBatch(points, utilities, utilities.amax(-1))


def _features(dice: Dice, dimensions: int, size: int) -> Tensor:
    """(tasks, size, dimensions), each column scaled to span the unit interval."""
    shared = dice.normal(size, 3) @ (dice.normal(3, dimensions) * dice.uniform(0, 1, 3, 1))
    latent = dice.normal(size, dimensions) + dice.chance(0.6) * dice.uniform(0, 1.5) * shared
    latent = _standardised(latent)
    skew = dice.chance(0.6) * dice.uniform(0, 1) * dice.normal(1, dimensions) + 1e-3
    measured = torch.expm1(skew * latent) / skew
    values = torch.where(dice.chance(0.45), torch.special.ndtr(latent), measured)
    low, high = values.aminmax(dim=1, keepdim=True)
    values = (values - low) / (high - low + 1e-9)
    binary = dice.chance(0.3) & dice.chance(dice.uniform(0, 1.3), 1, dimensions)
    return torch.where(binary, (latent > dice.normal(1, dimensions)).float(), values)


def _with_categories(dice: Dice, points: Tensor) -> Tensor:
    """In some tasks, runs of 3 to 8 columns each encode one category instead."""
    size, dimensions = points.shape[1:]
    kinds = int(dice.uniform(3, 9, 1).flatten()[0])
    groups = dimensions // kinds
    chosen = torch.eye(kinds)[dice.choice(kinds, size, groups)]
    categorical = dice.chance(0.25) & dice.chance(dice.uniform(0.3, 1.3), 1, groups)
    front = points[..., : groups * kinds].unflatten(-1, (groups, kinds))
    front = torch.where(categorical[..., None], chosen, front).flatten(-2)
    return torch.cat([front, points[..., groups * kinds :]], -1)


def _standardised(values: Tensor) -> Tensor:
    """Over the items."""
    return (values - values.mean(1, keepdim=True)) / (values.std(1, keepdim=True) + 1e-4)
