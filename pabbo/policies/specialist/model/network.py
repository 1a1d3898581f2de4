"""The torch module that holds a specialist's weights during training."""

from collections.abc import Callable
from itertools import pairwise

import torch
from torch import Tensor, nn

from pabbo.policies.specialist.model.config import SpecialistConfig
from pabbo.policies.specialist.model.layers import LINK, Layers

QUIET_START = 0.1
"""The queries start small, so that the first questions are nearly uniform."""
TICKS = 2**30
"""Weights are summed as whole numbers of this many to 1, which is deterministic on a GPU too."""


class TorchLayers(Layers):
    """The weights in torch, for a batch of studies."""

    library = torch

    def silu(self, values: Tensor) -> Tensor:
        return nn.functional.silu(values)

    def sigmoid(self, values: Tensor) -> Tensor:
        return values.sigmoid()

    def softmax(self, scores: Tensor) -> Tensor:
        return scores.softmax(-1)

    def take(self, values: Tensor, columns: Tensor) -> Tensor:
        return values.gather(-1, columns)

    def upper_triangle(self, size: int) -> tuple[Tensor, Tensor]:
        rows, columns = torch.triu_indices(size, size, device=self.weights["prototypes"].device)
        return rows, columns

    def quadratic_forms(self, vectors: Tensor) -> Callable[[Tensor], Tensor]:
        """For many matrices, one product with the vectors' outer products is the quickest."""
        rows, columns = self.upper_triangle(vectors.shape[1])
        entries = vectors.T.contiguous()
        products = entries[rows] * entries[columns] * (1 + (rows != columns))[:, None]
        return lambda matrices: matrices[:, rows, columns] @ products

    def resample(self, weights: Tensor, count: int) -> Tensor:
        marks = (torch.arange(count, device=weights.device) + 0.5) / count
        return choose(weights, marks)


def choose(weights: Tensor, lots: Tensor) -> Tensor:
    """For each uniform number in `lots`, the index that it draws along the last axis."""
    totals = (weights * TICKS).int().cumsum(-1, dtype=torch.int32)
    drawn = torch.searchsorted(totals, (lots * totals[..., -1:]).int(), right=True)
    return drawn.clamp(max=weights.shape[-1] - 1)


class SpecialistNetwork(nn.Module):
    """Its memory starts empty. Training fills it from the prior before the first step."""

    example_points: Tensor
    example_features: Tensor
    favourites: Tensor

    def __init__(self, config: SpecialistConfig) -> None:
        super().__init__()
        self.config = config
        for name, shape in config.memory().items():
            self.register_buffer(name, torch.zeros(shape))
        for name, value in LINK.items():
            self.register_parameter(name, nn.Parameter(torch.tensor(value)))
        for name, widths in config.perceptrons().items():
            layers = nn.ModuleList(nn.Linear(*shape) for shape in pairwise(widths))
            self.add_module(name, layers)
            if name.endswith("query"):
                for weight in layers[-1].parameters():
                    weight.data *= QUIET_START
        # Only training needs these: what the option encoder learns from, and each prototype's
        # best askable option.
        for name in ("example_points", "example_features", "favourites"):
            self.register_buffer(name, torch.zeros(0), persistent=False)

    def layers(self) -> TorchLayers:
        return TorchLayers(self.config, dict([*self.named_parameters(), *self.named_buffers()]))
