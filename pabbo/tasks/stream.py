"""The stream that feeds training. Each batch is a pure function of seed, rank and index."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch
from torch.utils.data import IterableDataset, get_worker_info

from pabbo.tasks.batch import TaskBatch, TaskSource


def seeded(purpose: str, *key: int, device: torch.device | str = "cpu") -> torch.Generator:
    """A generator that depends on its arguments alone. Other arguments give an unrelated one."""
    digest = hashlib.sha256(repr((purpose, key)).encode()).digest()
    return torch.Generator(device).manual_seed(int.from_bytes(digest[:8]))


class _Follower(torch.Generator):
    """The generator of a rank other than 0, which carries a copy of rank 0's."""

    leader: torch.Generator


def for_rank(
    purpose: str, seed: int, rank: int, index: int, device: torch.device | str = "cpu"
) -> torch.Generator:
    """The generator of one batch on one rank."""
    own = seeded(purpose, seed, rank, index, device=device)
    if not rank:
        return own
    follower = _Follower(device)
    follower.manual_seed(own.initial_seed())
    follower.leader = seeded(purpose, seed, 0, index, device=device)
    return follower


def common(generator: torch.Generator) -> torch.Generator:
    """A generator that gives every rank the same numbers, until `generator` itself is drawn from.

    A step lasts as long as its slowest rank, so what decides its cost (the source, the dimension,
    the horizon) is drawn from this one, and first.
    """
    return generator.leader if isinstance(generator, _Follower) else generator


@dataclass(frozen=True)
class Mixture:
    """A source that hands each batch to one of several, chosen by weight."""

    sources: Sequence[TaskSource]
    weights: Sequence[float]

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        weights = torch.tensor(self.weights, dtype=torch.float64)
        chosen = int(torch.multinomial(weights, 1, generator=common(generator)))
        return self.sources[chosen].draw(count, generator)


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

    def __iter__(self) -> Iterator[list[TaskBatch]]:
        worker = get_worker_info()
        offset, stride = (worker.id, worker.num_workers) if worker else (0, 1)
        for step in range(self.start + offset, len(self.sizes), stride):
            yield [
                self.source.draw(self.sizes[step], for_rank("tasks", self.seed, self.rank, index))
                for index in range(step * self.batches, (step + 1) * self.batches)
            ]
