"""What an architecture gives the Lightning module, which knows no architecture itself."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import torch
from torch import Tensor

from pabbo.tasks.batch import TaskBatch


class LossPart(NamedTuple):
    """One micro-batch. The parts of a step add up to its loss, and their metrics to its metrics."""

    loss: Tensor
    metrics: dict[str, float]


class Regrets(NamedTuple):
    """For each task, the regret of the best option shown and of the one recommended."""

    simple: Tensor
    recommended: Tensor


class Objective(Protocol):
    """The losses of one network. All randomness comes from `generator`, on the tasks' device.

    The caller back-propagates each part before it asks for the next, so memory holds one graph.
    """

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        """The prediction loss alone."""

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        """Roll out without gradients, then replay: REINFORCE plus the prediction loss."""

    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        """The regrets after the policy has asked `duels` duels, acting as it does for a user."""
