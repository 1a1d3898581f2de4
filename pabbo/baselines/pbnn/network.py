"""A Bayesian tanh network with two outputs on shared hidden layers, and its training."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from pabbo.baselines.bayesian_layer import BayesianLinear
from pabbo.baselines.pbnn.backprop import Floats, Loss, NegativeElbo
from pabbo.errors import PabboError
from pabbo.options import require_between, require_count
from pabbo.strategy import Array, Domain

PRIOR_DEVIATION = math.sqrt(0.1)
_CHUNK = 64

Functions = Callable[[Array], Tensor]
"""Drawn networks. They map (points, dimensions) to (samples, points, outputs)."""


@dataclass(frozen=True)
class Training:
    """`temperature` weighs the KL term. At 1 the prior drowns out a hundred duels."""

    widths: Sequence[int]
    steps: int
    learning_rate: float
    temperature: float

    def __post_init__(self) -> None:
        if not isinstance(self.widths, Sequence) or not self.widths:
            raise PabboError(f"widths must list the hidden layers' sizes, not {self.widths!r}.")
        for width in self.widths:
            require_count(widths=width)
        require_count(steps=self.steps)
        require_between(1e-6, 1, learning_rate=self.learning_rate)
        require_between(0, 1, temperature=self.temperature)


def seeded(*words: int) -> torch.Generator:
    return torch.Generator().manual_seed(int(np.random.SeedSequence(words).generate_state(1)[0]))


class BayesianNetwork:
    def __init__(self, domain: Domain, widths: Sequence[int], generator: torch.Generator) -> None:
        # Inputs are standardised, by the pool's moments or else by those of the uniform cube.
        pool = domain.pool
        self.centre = 0.5 if pool is None else pool.mean(axis=0)
        self.scale = 12**-0.5 if pool is None else pool.std(axis=0).clip(min=0.05)
        sizes = [domain.dimensions, *widths, 2]
        self.layers = [
            BayesianLinear(inputs, outputs, generator, prior_deviation=PRIOR_DEVIATION).float()
            for inputs, outputs in pairwise(sizes)
        ]

    def standardize(self, points: Array) -> Floats:
        return ((points - self.centre) / self.scale).astype(np.float32)

    @torch.no_grad()
    def draw(self, samples: int, generator: torch.Generator) -> Functions:
        *hidden, last = [layer.draw(samples, generator) for layer in self.layers]

        def forward(features: Tensor) -> Tensor:
            for layer in hidden:
                # This is tanh, by way of a function that PyTorch computes far faster on a CPU.
                features = layer(features).mul_(2).sigmoid_().mul_(2).sub_(1)
            return last(features)

        def functions(points: Array) -> Tensor:
            chunks = torch.from_numpy(self.standardize(points)).split(_CHUNK)
            return torch.cat([forward(chunk) for chunk in chunks], dim=1)

        return functions

    def fit(self, loss: Loss, training: Training, steps: int, generator: torch.Generator) -> None:
        """Go on training on all the data, with one draw of the weights a step."""
        elbo = NegativeElbo(self.layers, training.temperature)
        elbo.minimize(self.standardize(loss.points), loss, steps, training.learning_rate, generator)
