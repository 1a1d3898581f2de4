"""Drawing batches of rich tasks: boxes with their optimum, and finite pools."""

from dataclasses import dataclass

import torch
from torch import Tensor

from pabbo.errors import PabboError
from pabbo.space.parameters import MAX_DIMENSIONS
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.rich.draws import Draws
from pabbo.tasks.rich.landscape import RichLandscape
from pabbo.tasks.stream import TaskSize


@dataclass(frozen=True)
class RichPriorConfig:
    """Tasks shaped like real utilities."""

    min_dimensions: int = 1
    max_dimensions: int = MAX_DIMENSIONS
    """Each batch draws its dimension, mostly from the low end of the range."""
    pool_share: float = 0.25
    """The share of batches that are finite pools of 24 to 1,024 options."""
    points: int = 256
    """Random points that come with each box."""

    def __post_init__(self) -> None:
        if not 1 <= self.min_dimensions <= self.max_dimensions <= MAX_DIMENSIONS:
            raise PabboError(
                f"The rich prior needs 1 <= min_dimensions <= max_dimensions <= {MAX_DIMENSIONS}, "
                f"not {self.min_dimensions} and {self.max_dimensions}."
            )
        if not 0 <= self.pool_share <= 1 or self.points < 8:
            raise PabboError("The rich prior needs a pool_share from 0 to 1, and 8 points or more.")


class RichPrior:
    """The `TaskSource` of the rich prior."""

    def __init__(self, config: RichPriorConfig) -> None:
        self.config = config

    def size(self, generator: torch.Generator) -> TaskSize:
        config = self.config
        first, second, kind, size = torch.rand(4, generator=generator).tolist()
        # Skewed on a log scale: with the default range, half of the batches have 1 to 5 dimensions.
        low, high = config.min_dimensions + 1, config.max_dimensions + 2
        dimensions = int(low * (high / low) ** (0.8 * min(first, second) + 0.2 * first)) - 1
        items = int(24 * (1025 / 24) ** size**0.7)
        return TaskSize(dimensions, items if kind < config.pool_share else 0)

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        return self.draw_sized(count, generator, self.size(generator))

    def draw_sized(self, count: int, generator: torch.Generator, size: TaskSize) -> TaskBatch:
        draws, config = Draws(count, generator), self.config
        dimensions, items = size
        if items:
            return _pools(draws, dimensions, items)
        landscape = RichLandscape(draws, dimensions, tidy=0.75)
        points = landscape.snap(draws.uniform(0, 1, config.points, dimensions))
        relief = landscape.relief(points)
        landscape.ideal, height = climb(landscape, points, relief, draws)
        best = landscape.flatten(height)[:, 0]
        return TaskBatch(points, landscape.flatten(relief), best, landscape)


def _pools(draws: Draws, dimensions: int, size: int) -> TaskBatch:
    """Draw a pool of unevenly spread options, each with merits that its features may not show."""
    landscape = RichLandscape(draws, dimensions, tidy=0.25)
    spread = draws.uniform(0, 1, size, dimensions)
    crowding = (draws.chance(0.5) * draws.uniform(0, 2) * draws.normal(1, dimensions)).exp()
    points = landscape.snap(spread / (spread + (1 - spread) * crowding))
    # Waves far too short to learn act as noise, yet give equal options equal merit.
    merits = (points @ (300 * draws.normal(dimensions, 4))).sin().sum(-1) / 2**0.5
    merits = merits * draws.chance(0.65, 1) * draws.log_uniform(0.02, 1, 1)
    utilities = landscape.flatten(landscape.relief(points) + merits)
    return TaskBatch(points, utilities, utilities.amax(-1))


def climb(
    landscape: RichLandscape, points: Tensor, relief: Tensor, draws: Draws
) -> tuple[Tensor, Tensor]:
    """The best point (tasks, dimensions) that a search finds, and its relief (tasks, 1).

    Three evolution strategies start from the best `points`. In many dimensions they can fall short
    of the optimum, so a regret measured against them is clipped at zero.
    """
    climbers, children, dimensions = 3, 16, points.shape[-1]
    heights, rows = relief.topk(climbers)
    places = points.take_along_dim(rows[..., None], 1)
    rounds = min(6 + 2 * dimensions, 24)
    for reach in torch.logspace(-0.5, -2.3, rounds).tolist():
        steps = draws.normal(climbers, children, dimensions)
        steps = steps * reach * draws.log_uniform(0.1, 4, climbers, children, 1)
        steps = steps * draws.chance(
            draws.uniform(0.1, 1.5, climbers, children, 1), *steps.shape[1:]
        )
        trials = landscape.snap((places[:, :, None] + steps).flatten(1, 2))
        found, child = landscape.relief(trials).unflatten(1, (climbers, children)).max(-1)
        fittest = trials.view_as(steps).take_along_dim(child[..., None, None], 2)[:, :, 0]
        places = torch.where((found > heights)[..., None], fittest, places)
        heights = heights.maximum(found)
    height, row = heights.max(-1, keepdim=True)
    return places.take_along_dim(row[..., None], 1)[:, 0], height
