"""A batch of utilities that can be called anywhere."""

import torch
from torch import Tensor, nn

from pabbo.tasks.batch import full_precision
from pabbo.tasks.rich.draws import Draws
from pabbo.tasks.rich.shapes import SHAPES, Shape

PROBES = 128


def draw_relevance(draws: Draws, dimensions: int) -> Tensor:
    """Draw how much each input matters, (tasks, 1, dimensions), from 0 to 1.

    The more inputs there are, the likelier it is that some do not matter at all.
    """
    sparse = draws.chance(min(0.15 + 0.025 * dimensions, 0.85))
    active = torch.where(sparse, draws.log_uniform(1, min(dimensions, 12)) / dimensions, 1.0)
    uniforms = draws.uniform(0, 1, 1, dimensions)
    matters = uniforms <= torch.maximum(active, uniforms.amin(-1, keepdim=True))
    spread = draws.chance(0.6) * draws.uniform(0, 1)
    relevance = (spread * draws.normal(1, dimensions)).exp()
    relevance = relevance * torch.where(matters, 1.0, 0.05 * draws.chance(0.4))
    return relevance / relevance.amax(-1, keepdim=True)


class RichLandscape(Shape):
    """A `Landscape`. `tidy` is the share of tasks with neither discrete inputs nor plateaus.

    The share `dials` of all tasks have steps on most inputs even so, and often a choice too.
    """

    def __init__(self, draws: Draws, dimensions: int, tidy: float, dials: float = 0.0) -> None:
        super().__init__()
        untidy = ~draws.chance(tidy)
        discrete = untidy & draws.chance(0.5) & draws.chance(draws.uniform(), 1, dimensions)
        self.intervals = discrete * draws.log_uniform(1, 16, 1, dimensions).floor()
        categories = (2 + draws.choice(5, 1, 1)) * (untidy & draws.chance(0.3))
        if dials:
            has_dials = draws.chance(dials)
            stepped = draws.chance(draws.uniform(0.5, 2), 1, dimensions)
            intervals = draws.log_uniform(3, 40) * draws.log_uniform(0.6, 1.6, 1, dimensions)
            self.intervals = torch.where(has_dials, stepped * intervals.floor(), self.intervals)
            categories = torch.where(
                has_dials & draws.chance(0.7), 2 + draws.choice(5, 1, 1), categories
            )
        position = draws.uniform(0, 1, 1, dimensions).argsort(-1)
        self.one_hot = (position < categories) & (categories < dimensions)

        # Like a parameter that should have been on a log scale, from either end.
        strength = draws.chance(torch.where(untidy, 0.5, 0.15)) * draws.uniform(0, 1.5)
        self.warp = (strength * draws.normal(1, dimensions)).exp()

        relevance = draw_relevance(draws, dimensions)
        self.shapes = nn.ModuleList(shape(draws, relevance) for shape in SHAPES)
        probes = self.snap(draws.uniform(0, 1, PROBES, dimensions))
        values = self._shapes(probes)
        self.mixture = self._draw_mixture(draws, untidy) / (values.std(1)[..., None] + 1e-4)

        values = (values @ self.mixture)[..., 0].sort().values
        untidy = untidy[..., 0]

        def level(low: float, high: float) -> Tensor:
            return values.gather(1, (draws.uniform(low, high, 1) * PROBES).long())

        self.floor = torch.where(untidy & draws.chance(0.35, 1), level(0.2, 0.98), -torch.inf)
        ceiling = level(0.3, 0.99)
        capped = untidy & draws.chance(0.15, 1) & (ceiling > self.floor)
        self.ceiling = torch.where(capped, ceiling, torch.inf)
        self.step = (untidy & draws.chance(0.3, 1)) * draws.log_uniform(0.02, 0.7, 1)

    def snap(self, points: Tensor) -> Tensor:
        hottest = points.masked_fill(~self.one_hot, -torch.inf).argmax(-1, keepdim=True)
        points = points.clamp(0, 1)
        rounded = (points * self.intervals).round() / self.intervals.clamp_min(1)
        points = torch.where(self.intervals > 0, rounded, points)
        return torch.where(self.one_hot, torch.zeros_like(points).scatter(-1, hottest, 1), points)

    def utility(self, points: Tensor) -> Tensor:
        return self.flatten(self.relief(points))

    def relief(self, points: Tensor) -> Tensor:
        """The utility before plateaus and steps, which has the same best point."""
        with full_precision(points.device):
            return (self._shapes(points.float()) @ self.mixture)[..., 0]

    def flatten(self, values: Tensor) -> Tensor:
        values = values.clamp(self.floor, self.ceiling)
        stepped = (values / self.step.clamp_min(1e-6)).round() * self.step
        return torch.where(self.step > 0, stepped, values)

    def _shapes(self, points: Tensor) -> Tensor:
        warped = points / (points + (1 - points) * self.warp)
        return torch.stack([shape(warped) for shape in self.shapes], dim=-1)

    @staticmethod
    def _draw_mixture(draws: Draws, untidy: Tensor) -> Tensor:
        """Draw the shapes' weights, (tasks, shapes, 1).

        One shape dominates each task, and in half of the tasks others are mixed in.
        """
        odds = torch.tensor(list(SHAPES.values())).repeat(draws.tasks, 1)
        odds[:, -1] *= 3 * untidy[:, 0, 0]
        leads = nn.functional.one_hot(torch.multinomial(odds, 1, generator=draws.generator), 5).mT
        joins = draws.chance(0.5) & draws.chance(2 * odds[..., None], len(SHAPES), 1)
        return torch.maximum(leads, joins * draws.log_uniform(0.05, 1, len(SHAPES), 1))
