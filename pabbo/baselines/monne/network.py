"""Many small monotone networks, evaluated and differentiated as one batch.

A member is one row of parameters: each layer's weights and biases, then the scale of its hinge
loss. Each parameter has a sign. Where that is +1 or -1 the weight is sign * exp(parameter), and
where it is 0 the weight is the parameter itself.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional


class Activation(NamedTuple):
    apply: Callable[[Tensor], Tensor]
    pull_back: Callable[[Tensor, Tensor, Tensor], Tensor]
    """From (gradient at the output, input, output) to the gradient at the input."""
    mirrored: bool = False
    """Whether every second unit computes -f(-x). Positive weights over a convex f alone can
    only make convex utilities, and most utilities have diminishing returns."""


_ATEN = torch.ops.aten
ACTIVATIONS = {
    "elu": Activation(
        functional.elu, lambda up, _, y: _ATEN.elu_backward(up, 1, 1, 1, True, y), mirrored=True
    ),
    # The paper's choice. It dips below -1.28, so the network is only nearly monotone.
    "swish": Activation(functional.silu, lambda up, x, _: _ATEN.silu_backward(up, x)),
    "sigmoid": Activation(torch.sigmoid, lambda up, _, y: _ATEN.sigmoid_backward(up, y)),
    "leaky-relu": Activation(
        lambda x: functional.leaky_relu(x, 0.25),
        lambda up, x, _: _ATEN.leaky_relu_backward(up, x, 0.25, False),
    ),
}


class LayerPass(NamedTuple):
    """What one layer computed. Activities have the shape (members, units, points)."""

    weight: Tensor
    incoming: Tensor
    summed: Tensor
    outgoing: Tensor


class Network:
    """The shape that the members share: increasing in inputs of direction +1, decreasing in
    those of direction -1, and free in those of direction 0."""

    def __init__(self, directions: Sequence[int], hidden: Sequence[int], activation: str) -> None:
        self.activation = ACTIVATIONS[activation]
        self.shapes = [(units, fan_in) for fan_in, units in pairwise([len(directions), *hidden, 1])]
        self.sizes = [size for units, fan_in in self.shapes for size in (units * fan_in, units)]
        signs, spreads = [], []
        below = torch.tensor(directions, dtype=torch.float32)
        for units, fan_in in self.shapes:
            # Mirroring a unit is the same as negating the weights into it and out of it.
            above = torch.full((units,), float(any(directions)))
            if self.activation.mirrored:
                above[1::2] *= -1
            signs += [torch.outer(above, below).flatten(), torch.zeros(units)]
            spread = 1 / fan_in if all(directions) else (3 / fan_in) ** 0.5
            spreads.append(torch.full((units * fan_in + units,), spread))
            below = above
        self.signs = torch.cat([*signs, torch.ones(1)])
        # Masks of numbers, since multiplying is several times as fast as torch.where.
        self.fixed, self.free = self.signs.abs(), 1 - self.signs.abs()
        self._spreads = torch.cat(spreads)

    def initial(self, members: int, generator: torch.Generator) -> Tensor:
        """Draw initial parameters as in section 5, uniformly within +-1/fan-in.

        For a parameter that is the logarithm of a weight, the range extends 6 further down.
        """
        low = -self._spreads - 6 * self.fixed[:-1]
        uniform = torch.rand(members, len(low), generator=generator)
        return functional.pad(low + uniform * (self._spreads - low), (0, 1))

    def weights(self, parameters: Tensor) -> Tensor:
        return torch.addcmul(self.free * parameters, self.signs, (parameters * self.fixed).exp())

    def layers(self, weights: Tensor, inputs: Tensor) -> list[LayerPass]:
        """The forward pass over inputs (members, inputs, points)."""
        parts = weights.split_with_sizes([*self.sizes, 1], dim=1)
        layers = []
        for index, (units, fan_in) in enumerate(self.shapes):
            weight = parts[2 * index].view(-1, units, fan_in)
            summed = torch.baddbmm(parts[2 * index + 1].unsqueeze(-1), weight, inputs)
            outgoing = self.activation.apply(summed) if index < len(self.shapes) - 1 else summed
            layers.append(LayerPass(weight, inputs, summed, outgoing))
            inputs = outgoing
        return layers

    def utilities(self, weights: Tensor, points: Tensor) -> Tensor:
        """Each member's utility (members, points) of points (points, inputs)."""
        return self.layers(weights, points.T.expand(len(weights), -1, -1))[-1].outgoing[:, 0]

    def pull_back(self, layers: list[LayerPass], slope: Tensor) -> list[Tensor]:
        """The gradients of the layers' weights and biases, given that of the utilities.

        With networks this small, autograd's bookkeeping costs more than the arithmetic.
        """
        gradients: list[Tensor] = []
        for index in reversed(range(len(layers))):
            weight, incoming = layers[index][:2]
            gradients = [torch.bmm(slope, incoming.mT).flatten(1), slope.sum(-1), *gradients]
            if index:
                slope = self.activation.pull_back(
                    torch.bmm(weight.mT, slope), layers[index - 1].summed, incoming
                )
        return gradients
