"""A linear layer with Gaussian weights, trained by Bayes by backprop (Blundell and others, 2015).

Drawing weights and applying them are separate steps, so one set of draws can serve both sides of
a duel, or every step of an acquisition search:

    drawn = layer.draw(samples, generator)
    outputs = drawn(inputs)    # (samples, points, outputs)
    loss = negative_log_likelihood(outputs) + layer.divergence()
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn


class DrawnLayer(NamedTuple):
    """A batch of ordinary linear layers."""

    weight: Tensor
    """(samples, inputs, outputs)"""
    bias: Tensor
    """(samples, 1, outputs)"""

    def __call__(self, inputs: Tensor) -> Tensor:
        """Map (points, inputs) or (samples, points, inputs) to (samples, points, outputs)."""
        return torch.baddbmm(self.bias, inputs.expand(len(self.weight), -1, -1), self.weight)


class BayesianLinear(nn.Module):
    """Independent Gaussian posteriors over weights and biases, under a zero-mean Gaussian prior.

    The means start as draws of deviation `initial_spread`, by default 1 / sqrt(inputs).
    `transform` is applied to drawn weights and not to biases: softplus makes the layer increasing.
    Prior and posterior describe the weights before it.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        generator: torch.Generator,
        *,
        prior_deviation: float = 1.0,
        initial_deviation: float = 0.05,
        initial_spread: float | None = None,
        transform: Callable[[Tensor], Tensor] | None = None,
    ) -> None:
        super().__init__()
        self.prior_deviation = prior_deviation
        self.transform = transform
        spread = inputs**-0.5 if initial_spread is None else initial_spread
        # The biases are the last row: small networks pay for each tensor, not for each number.
        shape = (inputs + 1, outputs)
        self.mean = nn.Parameter(spread * torch.randn(shape, generator=generator))
        self.log_deviation = nn.Parameter(torch.full(shape, math.log(initial_deviation)))

    def draw(self, samples: int, generator: torch.Generator) -> DrawnLayer:
        """Reparameterised draws from the posterior, all in one batch."""
        noise = torch.randn((samples, *self.mean.shape), generator=generator, dtype=self.mean.dtype)
        drawn = torch.addcmul(self.mean, self.log_deviation.exp(), noise)
        weight, bias = drawn.split([len(self.mean) - 1, 1], dim=1)
        return DrawnLayer(weight if self.transform is None else self.transform(weight), bias)

    def divergence(self) -> Tensor:
        """KL[posterior || prior], in closed form."""
        second_moment = torch.addcmul((2 * self.log_deviation).exp(), self.mean, self.mean)
        varying = second_moment.sum() / (2 * self.prior_deviation**2) - self.log_deviation.sum()
        return varying + self.mean.numel() * (math.log(self.prior_deviation) - 0.5)
