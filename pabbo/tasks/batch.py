"""A batch of meta-training tasks, and the protocol of whatever supplies them."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Protocol, Self

import torch
from torch import Tensor


def full_precision(device: torch.device) -> AbstractContextManager[object]:
    """Suspend mixed precision, since bfloat16 would round two close utilities to a tie."""
    if not torch.amp.is_autocast_available(device.type):
        return nullcontext()
    return torch.autocast(device.type, enabled=False)


class Landscape(Protocol):
    """The utilities of a batch of tasks, callable anywhere on the unit cube."""

    def utility(self, points: Tensor) -> Tensor:
        """(tasks, count, dimensions) -> (tasks, count)."""

    def snap(self, points: Tensor) -> Tensor:
        """The nearest legal points: inside the cube, with discrete inputs rounded."""

    def to(self, device: torch.device) -> Self: ...


@dataclass(frozen=True)
class TaskBatch:
    """Tasks of one dimension on the unit cube. More utility is better."""

    points: Tensor
    """(tasks, count, dimensions), in random order: any slice is a fair sample."""
    utilities: Tensor
    """(tasks, count)."""
    best: Tensor
    """(tasks,): the highest utility that there is, against which regret is measured."""
    landscape: Landscape | None = None
    """None when `points` are the only options that the tasks have."""
    shape_generator: torch.Generator | None = None
    """In training, what an objective draws its horizon from, so that no rank waits for another."""

    def to(self, device: torch.device) -> Self:
        return replace(
            self,
            points=self.points.to(device),
            utilities=self.utilities.to(device),
            best=self.best.to(device),
            landscape=self.landscape and self.landscape.to(device),
        )


class TaskSource(Protocol):
    """A prior or a bank."""

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        """`count` tasks on the CPU, as a pure function of the generator's state."""
