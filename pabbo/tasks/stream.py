"""The stream that feeds training. Each batch is a pure function of seed, rank and index."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, runtime_checkable

import torch
from torch.utils.data import IterableDataset, get_worker_info

from pabbo.tasks.batch import TaskBatch, TaskSource


def seeded(purpose: str, *key: int, device: torch.device | str = "cpu") -> torch.Generator:
    """A generator that depends on its arguments alone. Other arguments give an unrelated one."""
    digest = hashlib.sha256(repr((purpose, key)).encode()).digest()
    return torch.Generator(device).manual_seed(int.from_bytes(digest[:8]))


def shape_generator(purpose: str, seed: int, shape: int) -> torch.Generator:
    """The generator of the shape of this number."""
    return seeded(f"shape of {purpose}", seed, shape)


class Generators(NamedTuple):
    """All the randomness of one batch on one rank."""

    own: torch.Generator
    shape: torch.Generator
    """For what decides the batch's cost: its source, its dimension and its horizon.

    A step lasts as long as its slowest rank, so the ranks share a shape or are dealt shapes of
    equal cost. Draw the shape first, since rank 0 may have one generator for both.
    """

    @classmethod
    def of(
        cls,
        purpose: str,
        seed: int,
        rank: int,
        index: int,
        dealt: int | None,
        device: torch.device | str = "cpu",
    ) -> Self:
        """Unless the batch is `dealt` the number of a shape, it has rank 0's."""
        own = seeded(purpose, seed, rank, index, device=device)
        if dealt is not None:
            return cls(own, shape_generator(purpose, seed, dealt))
        return cls(own, seeded(purpose, seed, 0, index, device=device) if rank else own)


class TaskSize(NamedTuple):
    dimensions: int
    items: int
    """The size of a pool, or 0 for a box."""


@runtime_checkable
class SizedSource(Protocol):
    """A `TaskSource` whose batches differ in size, and which can draw the size apart."""

    def size(self, generator: torch.Generator) -> TaskSize: ...

    def draw_sized(self, count: int, generator: torch.Generator, size: TaskSize) -> TaskBatch: ...


@dataclass(frozen=True)
class Mixture:
    """A source that hands each batch to one of several, chosen by weight."""

    sources: Sequence[TaskSource]
    weights: Sequence[float]

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        return self.choose(generator).draw(count, generator)

    def choose(self, generator: torch.Generator) -> TaskSource:
        weights = torch.tensor(self.weights, dtype=torch.float64)
        return self.sources[int(torch.multinomial(weights, 1, generator=generator))]


def size_of(source: TaskSource, shape: torch.Generator) -> TaskSize | None:
    """The size of the tasks that `draw_batch` would give, if the source tells it."""
    source = source.choose(shape) if isinstance(source, Mixture) else source
    return source.size(shape) if isinstance(source, SizedSource) else None


def draw_batch(source: TaskSource, count: int, generators: Generators) -> TaskBatch:
    own, shape = generators
    source = source.choose(shape) if isinstance(source, Mixture) else source
    if isinstance(source, SizedSource):
        return source.draw_sized(count, own, source.size(shape))
    return source.draw(count, own)


@dataclass(frozen=True)
class TaskStream(IterableDataset):
    """One rank's batches from step `start` on. Loader workers take the steps in turn."""

    source: TaskSource
    seed: int
    rank: int
    start: int
    sizes: Sequence[int]
    """The tasks in a batch, for each step of the run."""
    batches: int = 1
    """The batches of each step."""
    shapes: Callable[[int], int] | None = None
    """Gives the number of each batch's shape, if the ranks do not share one."""

    def __iter__(self) -> Iterator[list[TaskBatch]]:
        worker = get_worker_info()
        offset, stride = (worker.id, worker.num_workers) if worker else (0, 1)
        for step in range(self.start + offset, len(self.sizes), stride):
            indices = range(step * self.batches, (step + 1) * self.batches)
            yield [self._batch(self.sizes[step], index) for index in indices]

    def _batch(self, count: int, index: int) -> TaskBatch:
        dealt = None if self.shapes is None else self.shapes(index)
        generators = Generators.of("tasks", self.seed, self.rank, index, dealt)
        return draw_batch(self.source, count, generators)
