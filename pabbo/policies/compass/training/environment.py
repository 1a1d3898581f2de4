"""A batch of episodes: the spaces that the network sees, and the truth that it does not."""

import torch
from torch import Tensor

from pabbo.policies.compass.model.knowledge import reads_knowledge
from pabbo.policies.compass.model.network import TorchLayers
from pabbo.policies.compass.model.observations import (
    EXCLUDED,
    Options,
    SpaceSummary,
    narrowed,
    widened,
)
from pabbo.policies.compass.training.hints import with_hint
from pabbo.policies.compass.training.knowledge import draw_known
from pabbo.policies.compass.training.landscapes import known_ideal
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.people import People, Scale, felt_regret, varied
from pabbo.training.costs import Cost, root

MOST_FELT = 8.0
"""Felt regret is capped here, at 255 times a middling option's regret."""
# A rough rule for the felt regret that a good search ends with. It puts all tasks' costs on a par.
ATTAINABLE_PER_INPUT, ATTAINABLE_PER_NOISE, ATTAINABLE_IF_ROUGH = 0.006, 0.2, 0.5
SHOWN_ITEMS = 60
"""A table's roughness costs little while a study can show most of its items."""
PROBES = 48
"""A pool's roughness is measured at this many items."""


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

        points, is_pool = tasks.points.float(), tasks.landscape is None
        self._is_choice = ((points == 0) | (points == 1)).all(1, keepdim=True) & (not is_pool)
        points = narrowed(layers, points, self._is_choice).repeat_interleave(repeats, 0)
        if (ideal := known_ideal(tasks.landscape)) is not None:
            ideal = narrowed(layers, ideal, self._is_choice[:, 0])
        points, hint = with_hint(points, self.felt_of_sample, is_pool, ideal, self.uniform)
        episodes, count, dimensions = points.shape
        self.pool = None
        self.sample = Options.at(layers, points)
        """Random options of a box, or all of a pool's."""
        self.roughness = torch.zeros_like(self.unit)
        """(episodes, 1): 0 in a box, near 0 in a dense smooth table, and about 1 in a bare list."""
        if is_pool:
            self.roughness = _roughness(points, self.felt_of_sample)
            rows = torch.arange(count, device=points.device).repeat(episodes, 1)
            self.pool = self.sample = Options(points, rows)
        items, deviation = count if self.pool else 0, points.std(1, correction=0)
        self.space = SpaceSummary.of(layers, points.mean(1), deviation, items, hint)

        self.judges = people(scale._replace(felt=self.felt_of_sample), self.uniform)
        if reads_knowledge(layers):
            known = draw_known(layers, self.sample, self.felt_of_sample, self.judges, self.uniform)
            self.space = self.space._replace(known=known)
        unexplained = ATTAINABLE_IF_ROUGH * self.roughness * items / (items + SHOWN_ITEMS)
        without_noise = ATTAINABLE_PER_INPUT * dimensions + unexplained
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
            snapped = narrowed(self.layers, snapped, self._is_choice)
            return Options.at(self.layers, snapped.view_as(points))
        items = self.sample.points
        lengths = items.square().sum(-1)[:, None]
        return self.sample.take(self.layers, lengths.baddbmm(points, items.mT, alpha=-2).argmin(-1))

    def felt(self, options: Options) -> Tensor:
        """(episodes, count): the true felt regrets."""
        if self.tasks.landscape is None:
            return self.felt_of_sample.gather(1, options.ids)
        points = widened(self.layers, self._by_task(options.points), self._is_choice)
        utilities = self.tasks.landscape.utility(points)
        regrets = (self.tasks.best[:, None] - utilities).reshape(options.ids.shape)
        return felt_regret(regrets.clamp(min=0), self.unit).clamp(max=MOST_FELT)

    def cost(self, felt: Tensor) -> Tensor:
        """What training lowers, for felt regrets of (episodes, count)."""
        return self._cost(felt, self.attainable_regret)

    def _by_task(self, points: Tensor) -> Tensor:
        return points.reshape(len(self.tasks.best), -1, points.shape[-1])


def _roughness(items: Tensor, felt: Tensor) -> Tensor:
    """(episodes, 1): how unlike in worth an item and its nearest neighbour are."""
    distances = torch.cdist(items[:, :PROBES], items)
    itself = torch.eye(*distances.shape[1:], device=items.device)
    nearest = (distances + EXCLUDED * itself).argmin(-1)
    misses = (felt[:, :PROBES] - felt.gather(1, nearest)).square().mean(-1, keepdim=True)
    return (misses / (2 * felt.var(-1, keepdim=True) + 1e-6)).clamp(max=1)
