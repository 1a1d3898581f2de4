"""The stream that feeds training. Each batch is a pure function of seed, rank and index."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch.utils.data import IterableDataset, get_worker_info

from pabbo.tasks.batch import TaskBatch, TaskSource


def seeded(purpose: str, *key: int, device: torch.device | str = "cpu") -> torch.Generator:
    """A generator that depends on its arguments alone. Other arguments give an unrelated one."""
    digest = hashlib.sha256(repr((purpose, key)).encode()).digest()
    return torch.Generator(device).manual_seed(int.from_bytes(digest[:8]))


class _Follower(torch.Generator):
    """A rank's generator, which carries the one that its batch's shape is drawn from."""

    leader: torch.Generator


def shape_generator(purpose: str, seed: int, shape: int) -> torch.Generator:
    """What `common` gives for a batch that was dealt the shape of this number."""
    return seeded(f"shape of {purpose}", seed, shape)


def for_rank(
    purpose: str,
    seed: int,
    rank: int,
    index: int,
    device: torch.device | str = "cpu",
    shape: int | None = None,
) -> torch.Generator:
    """The generator of one batch on one rank. Unless it is dealt a `shape`, it has rank 0's."""
    own = seeded(purpose, seed, rank, index, device=device)
    if not rank and shape is None:
        return own
    follower = _Follower(device)
    follower.manual_seed(own.initial_seed())
    if shape is None:
        follower.leader = seeded(purpose, seed, 0, index, device=device)
    else:
        follower.leader = shape_generator(purpose, seed, shape)
    return follower


def common(generator: torch.Generator) -> torch.Generator:
    """The generator of a batch's shape: its source, its dimension and its horizon.

    A step lasts as long as its slowest rank, so the ranks share a shape or are dealt shapes of
    equal cost. Draw the shape first, since on a single rank this is `generator` itself.
    """
    return generator.leader if isinstance(generator, _Follower) else generator


class TaskSize(NamedTuple):
    dimensions: int
    items: int
    """The size of a pool, or 0 for a box."""


def size_of(source: TaskSource, generator: torch.Generator) -> TaskSize | None:
    """The size of the tasks that a source would draw, if it has a method `size` that tells."""
    size = getattr(source, "size", None)
    return size(generator) if callable(size) else None


@dataclass(frozen=True)
class Mixture:
    """A source that hands each batch to one of several, chosen by weight."""

    sources: Sequence[TaskSource]
    weights: Sequence[float]

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        return self._choose(generator).draw(count, generator)

    def size(self, generator: torch.Generator) -> TaskSize | None:
        return size_of(self._choose(generator), generator)

    def _choose(self, generator: torch.Generator) -> TaskSource:
        weights = torch.tensor(self.weights, dtype=torch.float64)
        return self.sources[int(torch.multinomial(weights, 1, generator=common(generator)))]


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
            yield [self.source.draw(self.sizes[step], self._generator(index)) for index in indices]

    def _generator(self, index: int) -> torch.Generator:
        shape = None if self.shapes is None else self.shapes(index)
        return for_rank("tasks", self.seed, self.rank, index, shape=shape)
