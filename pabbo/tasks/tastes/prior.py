"""Drawing batches of tastes: boxes with their optimum, and tables."""

from dataclasses import dataclass

import torch
from torch import Tensor

from pabbo.errors import PabboError
from pabbo.space.parameters import MAX_DIMENSIONS
from pabbo.tasks.batch import TaskBatch, full_precision
from pabbo.tasks.rich.draws import Draws
from pabbo.tasks.rich.landscape import RichLandscape
from pabbo.tasks.rich.prior import climb
from pabbo.tasks.rich.shapes import Shape
from pabbo.tasks.stream import TaskSize
from pabbo.tasks.tastes.ideal import Taste, draw_ideal
from pabbo.tasks.tastes.tables import draw_tables

POINTS = 192
"""Random points that come with each box."""
DIALS = 0.3
"""The share of boxes whose inputs have steps, as most real controls do."""
FEWEST_ITEMS, MOST_ITEMS = 6, 1000


@dataclass(frozen=True)
class TastePriorConfig:
    """Tasks shaped like people's tastes."""

    min_dimensions: int = 1
    max_dimensions: int = MAX_DIMENSIONS
    """Each batch draws its dimension, mostly from the low end of the range."""
    pool_share: float = 0.3
    """The share of batches that are tables of 6 to 1,000 items."""
    rich_share: float = 0.3
    """The share of boxes that are the rich prior's. The others have an ideal point."""
    linear_share: float = 0.2
    """Of the tables without one clear peak, the share whose features act linearly."""

    def __post_init__(self) -> None:
        if not 1 <= self.min_dimensions <= self.max_dimensions <= MAX_DIMENSIONS:
            raise PabboError(
                f"The taste prior needs 1 <= min_dimensions <= max_dimensions <= {MAX_DIMENSIONS}, "
                f"not {self.min_dimensions} and {self.max_dimensions}."
            )
        if not all(0 <= x <= 1 for x in (self.pool_share, self.rich_share, self.linear_share)):
            raise PabboError("The taste prior needs each of its shares to be from 0 to 1.")


class TasteLandscape(Shape):
    """The `Landscape` of a batch of tastes.

    Every task takes its discrete inputs from `rich`, and some take their utility from it too.
    """

    def __init__(self, draws: Draws, dimensions: int, rich_share: float) -> None:
        super().__init__()
        self.rich = RichLandscape(draws, dimensions, tidy=0.85, dials=DIALS)
        self.points = self.snap(draws.uniform(0, 1, POINTS, dimensions))
        self.taste = Taste(draws, self.snap(draw_ideal(draws, dimensions)), self.points)
        self.is_rich = draws.chance(rich_share, 1)
        summit, height = climb(self.rich, self.points, self.rich.relief(self.points), draws)
        self.top = self.rich.flatten(height)
        self.ideal = torch.where(self.is_rich, summit, self.taste.ideal[:, 0])
        self.steepness = draws.log_uniform(0.8, 2, 1)

    def snap(self, points: Tensor) -> Tensor:
        return self.rich.snap(points)

    def utility(self, points: Tensor) -> Tensor:
        with full_precision(points.device):
            regret = (self.top - self.rich.utility(points)).clamp(min=1e-12) ** self.steepness
            return torch.where(self.is_rich, -regret, self.taste(points))


class TastePrior:
    """The `TaskSource` of the prior of tastes."""

    def __init__(self, config: TastePriorConfig) -> None:
        self.config = config

    def size(self, generator: torch.Generator) -> TaskSize:
        config = self.config
        first, second, kind, size = torch.rand(4, generator=generator).tolist()
        # Skewed on a log scale: with the default range, half of the boxes have 1 to 5 dimensions.
        low, high = config.min_dimensions + 1, config.max_dimensions + 2
        pool = kind < config.pool_share
        place = first * (second**0.3 if pool else second**0.5)
        dimensions = int(low * (high / low) ** place) - 1
        items = int(FEWEST_ITEMS * (MOST_ITEMS / FEWEST_ITEMS) ** size)
        return TaskSize(dimensions, items if pool else 0)

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        return self.draw_sized(count, generator, self.size(generator))

    def draw_sized(self, count: int, generator: torch.Generator, size: TaskSize) -> TaskBatch:
        draws, config = Draws(count, generator), self.config
        dimensions, items = size
        if items:
            return draw_tables(draws, dimensions, items, config.linear_share)
        landscape = TasteLandscape(draws, dimensions, config.rich_share)
        points = landscape.points
        return TaskBatch(points, landscape.utility(points), torch.zeros(count), landscape)
