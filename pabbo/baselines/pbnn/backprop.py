"""Bayes by backprop for a tanh network, with the gradient written out in NumPy.

The networks are small and are trained after every answer. Autograd would spend most of that time on
its own bookkeeping.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import expit

from pabbo.baselines.adam import Floats, adam_step, cosine_rate
from pabbo.baselines.bayesian_layer import BayesianLinear
from pabbo.strategy import Array, History

EXPERT, OBJECTIVE = 0, 1
"""The outputs: the paper's g and f, both oriented so that more is better."""


class Loss(NamedTuple):
    """A negative log-likelihood, which depends on a network's outputs at some points."""

    points: Array
    slope: Callable[[Floats], Floats]
    """Maps the outputs (points, 2) to the gradient of the loss with respect to them."""


def duel_loss(history: History) -> Loss:
    """Equations 2 to 4, the logistic `duel_log_likelihood`. One network scores both options."""
    points, pairs = history.indexed()
    first, second = pairs.T

    def slope(outputs: Floats) -> Floats:
        errors = expit(outputs[first, EXPERT] - outputs[second, EXPERT]) - history.outcome
        slopes = np.zeros_like(outputs)
        slopes[:, EXPERT] = np.bincount(first, errors, len(outputs))
        slopes[:, EXPERT] -= np.bincount(second, errors, len(outputs))
        return slopes

    return Loss(points, slope)


class NegativeElbo:
    """Equations 5 and 11 with the KL term times `temperature`, on the layers' parameters."""

    def __init__(self, layers: Sequence[BayesianLinear], temperature: float) -> None:
        self._layers, self._temperature = layers, temperature
        self._ends = np.cumsum([layer.mean.numel() for layer in layers]).tolist()
        self._shapes = [tuple(layer.mean.shape) for layer in layers]
        blocks = [torch.stack([layer.mean, layer.log_deviation]).flatten(1) for layer in layers]
        self.parameters: Floats = torch.cat(blocks, dim=1).detach().numpy()
        """All the means in row 0, and their log deviations in row 1."""

    def gradient(self, inputs: Floats, loss: Loss, noise: Floats) -> Floats:
        """The estimate from the one network whose weights are mean + deviation * `noise`."""
        mean, deviation = self.parameters[0], np.exp(self.parameters[1])
        *hidden, last = weights = self._by_layer(mean + deviation * noise)
        features = [inputs]
        for weight in hidden:
            features.append(np.tanh(np.dot(features[-1], weight[:-1]) + weight[-1]))
        slope = loss.slope(features[-1] @ last[:-1] + last[-1])
        gradient = np.empty_like(self.parameters)
        for depth, block in reversed(list(enumerate(self._by_layer(gradient[0])))):
            block[:-1], block[-1] = features[depth].T @ slope, slope.sum(axis=0)
            if depth:
                slope = slope @ weights[depth][:-1].T * (1 - features[depth] ** 2)
        pull = self._temperature / self._layers[0].prior_deviation ** 2
        gradient[1] = deviation * (gradient[0] * noise + pull * deviation) - self._temperature
        gradient[0] += pull * mean
        return gradient

    def minimize(
        self, inputs: Floats, loss: Loss, steps: int, rate: float, generator: torch.Generator
    ) -> None:
        """Update the layers by Adam, at a rate that falls along a cosine to a tenth."""
        moments = np.zeros((2, *self.parameters.shape), dtype=np.float32)
        for step in range(1, steps + 1):
            noise = torch.randn(self._ends[-1], generator=generator, dtype=torch.float32).numpy()
            gradient = self.gradient(inputs, loss, noise)
            annealed = cosine_rate(rate, rate / 10, (step - 1) / steps)
            adam_step(self.parameters, gradient, moments, step, annealed)
        means, logs = map(self._by_layer, self.parameters)
        for layer, mean, log_deviation in zip(self._layers, means, logs, strict=True):
            layer.mean.data = torch.tensor(mean)
            layer.log_deviation.data = torch.tensor(log_deviation)

    def _by_layer(self, flat: Floats) -> list[Floats]:
        """Views of shape (inputs + 1, outputs), with the biases last."""
        spans = zip([0, *self._ends], self._ends, self._shapes, strict=False)
        return [flat[start:end].reshape(shape) for start, end, shape in spans]
