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


@dataclass(frozen=True)
class Mixture:
    """A source that hands each batch to one of several, chosen by weight."""

    sources: Sequence[TaskSource]
    weights: Sequence[float]

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        weights = torch.tensor(self.weights, dtype=torch.float64)
        chosen = int(torch.multinomial(weights, 1, generator=generator))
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
                self.source.draw(self.sizes[step], seeded("tasks", self.seed, self.rank, index))
                for index in range(step * self.batches, (step + 1) * self.batches)
            ]
