"""A batch of episodes: the spaces that the network sees, and the truth that it does not."""

import math

import torch
from torch import Tensor

from pabbo.compass.model.network import TorchLayers
from pabbo.compass.model.options import Options, Outline
from pabbo.compass.training.hints import with_hint
from pabbo.tasks.batch import TaskBatch
from pabbo.training.costs import Cost, root
from pabbo.training.people import People, Scale, varied

MOST_FELT = 8.0


class Environment:
    """A `candidates.Space`. Each task is played `repeats` times, each time by another person."""

    def __init__(
        self,
        layers: TorchLayers,
        tasks: TaskBatch,
        repeats: int,
        generator: torch.Generator,
        people: People = varied,
        cost: Cost = root,
    ) -> None:
        self.layers, self.tasks, self.generator = layers, tasks, generator
        scale, self._cost = Scale.of(tasks, repeats), cost
        self.unit, self.felt_of_sample = scale.unit, scale.felt.clamp(max=MOST_FELT)

        points = tasks.points.float().repeat_interleave(repeats, 0)
        points, hint = with_hint(tasks, points, self.felt_of_sample, self.uniform)
        episodes, count, size = points.shape
        self.pool = None
        self.sample = Options.at(layers, points)
        """Random options, or all of a pool's."""
        if tasks.landscape is None:
            rows = torch.arange(count, device=points.device).expand(episodes, count)
            self.pool = self.sample = Options(points, rows)
        deviation = points.std(1, correction=0)
        self.outline = Outline(points.mean(1), deviation, count if self.pool else 0, hint)
        self.judges = people(scale._replace(felt=self.felt_of_sample), self.uniform)
        noise = self.judges.noise
        self.within_reach = 0.03 + 0.2 * noise if self.pool else 0.006 * size + 0.2 * noise
        """Roughly the felt regret that a good search ends with."""

    def uniform(self, *shape: int) -> Tensor:
        return torch.rand(shape, generator=self.generator, device=self.generator.device)

    def snap(self, points: Tensor) -> Options:
        if self.tasks.landscape is not None:
            snapped = self.tasks.landscape.snap(self._by_task(points))
            return Options.at(self.layers, snapped.view_as(points))
        items = self.sample.points
        lengths = items.square().sum(-1)[:, None]
        return self.sample.take(self.layers, lengths.baddbmm(points, items.mT, alpha=-2).argmin(-1))

    def felt(self, options: Options) -> Tensor:
        """(episodes, count): the true felt regrets."""
        if self.tasks.landscape is None:
            return self.felt_of_sample.gather(1, options.ids)
        utilities = self.tasks.landscape.utility(self._by_task(options.points))
        return self._felt((self.tasks.best[:, None] - utilities).reshape(options.ids.shape))

    def cost(self, felt: Tensor) -> Tensor:
        """What training lowers."""
        return self._cost(felt, self.within_reach)

    def _felt(self, regrets: Tensor) -> Tensor:
        return (torch.log1p(regrets.clamp(min=0) / self.unit) / math.log(2)).clamp(max=MOST_FELT)

    def _by_task(self, points: Tensor) -> Tensor:
        return points.reshape(len(self.tasks.best), -1, points.shape[-1])
