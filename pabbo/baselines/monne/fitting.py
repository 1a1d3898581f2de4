"""Fitting all members to the comparisons at once."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from pabbo.baselines.adam import adam_step, cosine_rate
from pabbo.baselines.monne.network import Network
from pabbo.strategy import History

FIRST_RATE, LAST_RATE = 1e-2, 1e-4
PROGRESS = 0.01
"""The share by which a member's loss must fall, within its patience, for it to train on."""


@dataclass(frozen=True)
class Comparisons:
    points: Tensor
    """(points, inputs)"""
    contrasts: Tensor
    """(points, comparisons): +1 at each comparison's first point and -1 at its second."""
    sides: Tensor
    """(comparisons,): +1 if the first point won, -1 if the second did, 0 for a tie."""

    @classmethod
    def of(cls, history: History) -> Self:
        points, pairs = history.indexed()
        contrasts = np.zeros((len(points), len(pairs)))
        np.add.at(contrasts, (pairs, np.arange(len(pairs))[:, None]), [1, -1])
        parts = points, contrasts, 2 * history.outcome - 1
        return cls(*(torch.tensor(part, dtype=torch.float32) for part in parts))


def hinge_loss(gaps: Tensor, scale: Tensor, sides: Tensor) -> Tensor:
    """Section 4.1, for each comparison: max(0, 1 - scale * gap * side), or |gap| for a tie."""
    return torch.where(sides == 0, gaps.abs(), (1 - scale * gaps * sides).relu())


def rate_at(epoch: int, epochs: int) -> float:
    return cosine_rate(FIRST_RATE, LAST_RATE, epoch / epochs)


def loss_and_gradient(
    network: Network, parameters: Tensor, data: Comparisons
) -> tuple[Tensor, Tensor]:
    """Each member's hinge loss (members,) and its gradient (members, parameters)."""
    weights = network.weights(parameters)
    layers = network.layers(weights, data.points.T.expand(len(weights), -1, -1))
    gaps, scale = layers[-1].outgoing[:, 0] @ data.contrasts, weights[:, -1:]
    losses = hinge_loss(gaps, scale, data.sides)
    pull = losses.sign() * -data.sides
    slope = torch.where(data.sides == 0, gaps.sign(), pull * scale) @ data.contrasts.T
    parts = [*network.pull_back(layers, slope.unsqueeze(1)), (pull * gaps).sum(1, keepdim=True)]
    by_parameter = torch.addcmul(network.free, network.fixed, weights)
    return losses.sum(1), torch.cat(parts, dim=1).mul_(by_parameter)


def fit_members(
    network: Network, initial: Tensor, data: Comparisons, epochs: int, patience: int
) -> Tensor:
    """Train each row of `initial` with Adam, and return it as it was at its lowest loss.

    A member leaves the batch when its loss is zero or has stalled, so each ends as it would alone.
    """
    fitted = initial.clone()
    with torch.inference_mode():
        rows = torch.arange(len(initial))
        parameters, best = initial.clone(), initial.clone()
        moments = np.stack([0 * parameters.numpy()] * 2)
        lowest = earlier = torch.full((len(initial),), math.inf)
        for epoch in range(1, epochs + 1):
            loss, gradient = loss_and_gradient(network, parameters, data)
            best.lerp_(parameters, (loss < lowest).float().unsqueeze(1))
            lowest = torch.fmin(lowest, loss)
            rate = rate_at(epoch - 1, epochs)
            adam_step(parameters.numpy(), gradient.numpy(), moments, epoch, rate)
            going = lowest > 0
            if epoch % patience == 0:
                going &= lowest < (1 - PROGRESS) * earlier
                earlier = lowest
            if not going.all():
                fitted[rows] = best
                state, moments = (
                    (rows, parameters, best, lowest, earlier),
                    moments[:, going.numpy()],
                )
                rows, parameters, best, lowest, earlier = (part[going] for part in state)
                if not len(rows):
                    break
        fitted[rows] = best
    return fitted
