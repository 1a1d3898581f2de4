"""A batch of episodes: the spaces that the network sees, and the truth that it does not."""

import torch
from torch import Tensor

from pabbo.policies.compass.model.knowledge import reads_knowledge
from pabbo.policies.compass.model.network import TorchLayers
from pabbo.policies.compass.model.observations import Options, SpaceSummary
from pabbo.policies.compass.training.hints import with_hint
from pabbo.policies.compass.training.knowledge import draw_known
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.people import People, Scale, felt_regret, varied
from pabbo.training.costs import Cost, root

MOST_FELT = 8.0
"""Felt regret is capped here, at 255 times a middling option's regret."""
# A rough rule for the felt regret that a good search ends with. It puts all tasks' costs on a par.
ATTAINABLE_IN_POOL, ATTAINABLE_PER_INPUT, ATTAINABLE_PER_NOISE = 0.03, 0.006, 0.2


class Environment:
    """A `candidates.Space`. Each task is played `repeats` times, each time by another person.

    With `same_luck` it is the same person each time, and every random draw falls alike.

    landscapes.py says what the tasks of a box must provide.
    """

    def __init__(
        self,
        layers: TorchLayers,
        tasks: TaskBatch,
        repeats: int,
        generator: torch.Generator,
        people: People = varied,
        cost: Cost = root,
        same_luck: bool = False,
    ) -> None:
        self.layers, self.tasks, self.generator = layers, tasks, generator
        self._alike = repeats if same_luck else 1
        scale, self._cost = Scale.of(tasks, repeats), cost
        self.unit, self.felt_of_sample = scale.unit, scale.felt.clamp(max=MOST_FELT)

        points = tasks.points.float().repeat_interleave(repeats, 0)
        points, hint = with_hint(tasks, points, self.felt_of_sample, self.uniform)
        episodes, count, dimensions = points.shape
        self.pool = None
        self.sample = Options.at(layers, points)
        """Random options of a box, or all of a pool's."""
        if tasks.landscape is None:
            rows = torch.arange(count, device=points.device).repeat(episodes, 1)
            self.pool = self.sample = Options(points, rows)
        items, deviation = count if self.pool else 0, points.std(1, correction=0)
        self.space = SpaceSummary.of(layers, points.mean(1), deviation, items, hint)

        self.judges = people(scale._replace(felt=self.felt_of_sample), self.uniform)
        if reads_knowledge(layers):
            known = draw_known(layers, self.sample, self.felt_of_sample, self.judges, self.uniform)
            self.space = self.space._replace(known=known)
        without_noise = ATTAINABLE_IN_POOL if self.pool else ATTAINABLE_PER_INPUT * dimensions
        self.attainable_regret = without_noise + ATTAINABLE_PER_NOISE * self.judges.noise
        """(episodes, 1)."""

    def uniform(self, *shape: int) -> Tensor:
        drawn = torch.rand(shape, generator=self.generator, device=self.generator.device)
        if self._alike == 1 or shape[0] != len(self.unit):
            return drawn
        return drawn[:: self._alike].repeat_interleave(self._alike, 0)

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
        regrets = (self.tasks.best[:, None] - utilities).reshape(options.ids.shape)
        return felt_regret(regrets.clamp(min=0), self.unit).clamp(max=MOST_FELT)

    def cost(self, felt: Tensor) -> Tensor:
        """What training lowers, for felt regrets of (episodes, count)."""
        return self._cost(felt, self.attainable_regret)

    def _by_task(self, points: Tensor) -> Tensor:
        return points.reshape(len(self.tasks.best), -1, points.shape[-1])
