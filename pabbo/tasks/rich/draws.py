"""Random numbers for a batch of tasks."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor


@dataclass(frozen=True)
class Draws:
    """Each draw has the shape (tasks, *shape); by default (tasks, 1, 1), one number a task."""

    tasks: int
    generator: torch.Generator

    def uniform(self, low: float = 0.0, high: float = 1.0, *shape: int) -> Tensor:
        size = (self.tasks, *(shape or (1, 1)))
        return low + (high - low) * torch.rand(size, generator=self.generator)

    def log_uniform(self, low: float, high: float, *shape: int) -> Tensor:
        return self.uniform(math.log(low), math.log(high), *shape).exp()

    def normal(self, *shape: int) -> Tensor:
        return torch.randn((self.tasks, *shape), generator=self.generator)

    def chance(self, probability: float | Tensor, *shape: int) -> Tensor:
        return self.uniform(0, 1, *shape) < probability

    def choice(self, options: int, *shape: int) -> Tensor:
        return torch.randint(options, (self.tasks, *shape), generator=self.generator)
