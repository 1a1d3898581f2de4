"""Giving the ranks of one step batches of different shapes, but of about the same cost.

A batch's *shape* is its source, its dimension, its pool size and its horizon. If all ranks shared
one, more ranks would not average out the difference between shapes. If each drew its own, a step
would wait for the costliest. So the shapes of many steps are drawn at once and sorted by their
cost, neighbours go to the ranks of one step, and the steps are shuffled. Every shape that was drawn
is played exactly once, so training sees the same distribution as on one rank.
"""

from collections.abc import Callable
from typing import Protocol, TypeAlias, runtime_checkable

import torch

from pabbo.tasks.batch import TaskSource
from pabbo.tasks.stream import TaskSize, seeded, shape_generator, size_of

STEPS_DEALT = 32
"""The shapes of this many steps are sorted together. More would balance better, but then the
shapes within a step would be more alike."""

Effort: TypeAlias = Callable[[TaskSize | None, torch.Generator], float]
"""Roughly the time of a batch, in any unit, from its tasks' size and its `common` generator."""


@runtime_checkable
class EstimatesEffort(Protocol):
    """An `Objective` whose ranks may play different shapes. Without this, they all play one."""

    def effort(self) -> Effort:
        """It is sent to the loader's workers, so it should not hold the network."""


class ShapeDealer:
    """Which shape a rank plays in each batch. It is a pure function, so a resume stays exact."""

    def __init__(
        self, source: TaskSource, effort: Effort, seed: int, rank: int, ranks: int
    ) -> None:
        self._source, self._effort, self._seed = source, effort, seed
        self._rank, self._ranks = rank, ranks
        self._dealt: dict[int, list[int]] = {}

    def __call__(self, index: int) -> int:
        """The number of the shape of this rank's batch `index`."""
        deal, place = divmod(index, STEPS_DEALT)
        if deal not in self._dealt:
            self._dealt[deal] = self._deal(deal)
        return self._dealt[deal][place]

    def cost(self, shape: int) -> float:
        size = size_of(self._source, shape_generator("tasks", self._seed, shape))
        return self._effort(size, shape_generator("rollout", self._seed, shape))

    def _deal(self, deal: int) -> list[int]:
        count = STEPS_DEALT * self._ranks
        by_cost = sorted(range(deal * count, (deal + 1) * count), key=self.cost)
        steps = torch.randperm(STEPS_DEALT, generator=seeded("deal", self._seed, deal)).tolist()
        return [by_cost[step * self._ranks + self._rank] for step in steps]
