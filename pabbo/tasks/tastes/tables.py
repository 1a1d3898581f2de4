"""Simulated tables, whose features explain anything from all to none of each item's worth."""

import numpy as np
import torch
from torch import Tensor

from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.rich.draws import Draws
from pabbo.tasks.rich.landscape import RichLandscape
from pabbo.tasks.tastes.columns import draw_features, standardised
from pabbo.tasks.tastes.ideal import Taste, draw_ideal

SHORT_AND_LONG = (12, 600)
"""The numbers of rows at which the next two pairs of shares hold."""
SETTINGS = (0.03, 0.42)
"""The share of tables that are a box in disguise: evenly drawn settings, and a taste with an ideal.
A long table is often such a sample, and a short one a list of products."""
ONE_PEAK = (0.12, 0.45)
"""The share of the other tables whose features act through an ideal alone."""
WELL_EXPLAINED_PEAKS, WELL_EXPLAINED_OTHERS = 0.85, 0.25
"""The shares of the tables with an ideal, and of the rest, whose features explain nearly all."""
HEAVY_TAILS = 0.5
"""In half of the tables, the logarithm of the size of an item's own worth has this deviation."""


def draw_tables(draws: Draws, dimensions: int, size: int, linear_share: float) -> TaskBatch:
    def chance(shares: tuple[float, float]) -> Tensor:
        return draws.chance(float(np.interp(np.log(size), np.log(SHORT_AND_LONG), shares)))

    is_settings, even = chance(SETTINGS), draws.uniform(0, 1, size, dimensions)
    points = torch.where(is_settings, even, draw_features(draws, dimensions, size))
    is_peak = is_settings | chance(ONE_PEAK)
    is_linear = draws.chance(linear_share) & ~is_peak

    # An ideal lies anywhere or near some item, since the items may fill little of the cube.
    spread = points.std(1, keepdim=True)
    near_item = (points[:, :1] + 0.5 * spread * draws.normal(1, dimensions)).clamp(0, 1)
    ideal = torch.where(draws.chance(0.55), near_item, draw_ideal(draws, dimensions))
    taste = Taste(draws, ideal, points)(points)
    taste = torch.where(draws.chance(0.5, 1), taste, -torch.log1p(-taste))
    weights = (draws.uniform(0, 1.2) * draws.normal(dimensions, 1)).exp()
    linear = (points @ (weights * draws.normal(dimensions, 1)))[..., 0]
    rich = RichLandscape(draws, dimensions, tidy=0.5).utility(points)

    leads = torch.cat([5 * is_linear, 20 * is_peak, torch.zeros_like(is_peak)], -1)
    mixture = (1.5 * draws.normal(1, 3) + leads).softmax(-1)
    shapes = standardised(torch.stack([linear, taste, rich], -1))
    explained = standardised((shapes * mixture).sum(-1))
    share = _unexplained_share(draws, is_peak[..., 0])
    own = draws.normal(size) * (draws.chance(0.5, 1) * HEAVY_TAILS * draws.normal(size)).exp()
    worth = (1 - share).sqrt() * explained + share.sqrt() * own
    # A few outstanding items, or a few dreadful ones.
    skew = draws.chance(0.5, 1) * 0.5 * draws.normal(1) + 1e-3
    utilities = torch.expm1(skew * worth.clamp(-6, 6)) / skew
    # The first item may be the one that the ideal is near, and a batch's order must tell nothing.
    order = draws.uniform(0, 1, size).argsort(-1)
    points, utilities = points.take_along_dim(order[..., None], 1), utilities.gather(1, order)
    return TaskBatch(points, utilities, utilities.amax(-1))


def _unexplained_share(draws: Draws, is_peak: Tensor) -> Tensor:
    """Return (tasks, 1): the share of the worth's variance that is each item's own."""
    slight = draws.chance(0.45, 1) * draws.log_uniform(0.003, 0.2, 1)
    is_slight = draws.chance(torch.where(is_peak, WELL_EXPLAINED_PEAKS, WELL_EXPLAINED_OTHERS), 1)
    return torch.where(is_slight, slight, draws.uniform(0, 1, 1))
