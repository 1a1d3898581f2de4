"""What an architecture gives the Lightning module, which knows no architecture itself."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol, TypeAlias

import torch
from torch import Tensor

from pabbo.tasks.batch import TaskBatch
from pabbo.training.config import RolloutConfig


class LossPart(NamedTuple):
    """One micro-batch. The parts of a step add up to its loss, and their metrics to its metrics."""

    loss: Tensor
    metrics: Mapping[str, float | Tensor]
    """A 0-d tensor stays on its device until the step ends, so the host need not wait for it."""


class Regrets(NamedTuple):
    """For each task, the regret of the best option shown and of the one recommended."""

    simple: Tensor
    recommended: Tensor


class Objective(Protocol):
    """The losses of one network. All randomness comes from `generator`, on the tasks' device.

    The caller back-propagates each part before it asks for the next, so memory holds one graph.
    A diverged network must reach the loss: on CUDA, a NaN in `multinomial` is fatal.
    A random horizon is drawn first, from `tasks.shape_generator` if there is one.
    """

    def warm_up(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        """The prediction loss alone."""

    def reinforce(self, tasks: TaskBatch, generator: torch.Generator) -> Iterator[LossPart]:
        """Roll out without gradients, then replay: REINFORCE plus the prediction loss."""

    def validate(self, tasks: TaskBatch, duels: int, generator: torch.Generator) -> Regrets:
        """The regrets after the policy has asked `duels` duels, acting as it does for a user."""


MakeObjective: TypeAlias = Callable[[Any, RolloutConfig], Objective]
"""Gives the objective of a network."""
