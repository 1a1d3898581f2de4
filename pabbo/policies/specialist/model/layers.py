"""A specialist's weights, with the operations in which NumPy and torch differ."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, Self, TypeAlias

import numpy as np

from pabbo.policies.specialist.model.config import SpecialistConfig

Numbers: TypeAlias = Any
"""A NumPy array when the policy plays, and a torch tensor when it is trained."""

PROBIT_SLOPE = 1.7
"""A logistic curve of this slope is close to the Gaussian distribution function."""
LINK = {
    "log_sharpness": math.log(PROBIT_SLOPE),
    "noise_exponent": 1.0,
    "log_margin": math.log(0.7),
    "lapse_logit": -3.0,
    "encoder_error": 0.2,
}
"""The trained numbers that say how a gap in felt regret becomes an answer, as they start."""


class Layers:
    """The weights in NumPy, for one study at a time."""

    library: Any = np
    """The module whose `exp`, `log`, `stack` and `concat` fit these weights."""

    def __init__(self, config: SpecialistConfig, weights: Mapping[str, Numbers]) -> None:
        self.config, self.weights = config, weights
        self._depths = {name: len(widths) - 1 for name, widths in config.perceptrons().items()}

    @classmethod
    def of(cls, config: SpecialistConfig, weights: Mapping[str, Numbers]) -> Self:
        """Raises a `KeyError` or a `ValueError` unless these are the weights of such a network."""
        shapes = config.memory() | dict.fromkeys(LINK, ())
        for name, widths in config.perceptrons().items():
            for depth, (inputs, outputs) in enumerate(pairwise(widths)):
                shapes[f"{name}.{depth}.weight"] = (outputs, inputs)
                shapes[f"{name}.{depth}.bias"] = (outputs,)
        for name, shape in shapes.items():
            if weights[name].shape != shape:
                raise ValueError(f"{name} has the shape {weights[name].shape}, not {shape}")
        return cls(config, weights)

    def perceptron(self, name: str, inputs: Numbers) -> Numbers:
        """Linear layers with SiLU between them."""
        for depth in range(self._depths[name]):
            inputs = self.silu(inputs) if depth else inputs
            weight, bias = (self.weights[f"{name}.{depth}.{part}"] for part in ("weight", "bias"))
            inputs = inputs @ weight.T + bias
        return inputs

    def silu(self, values: Numbers) -> Numbers:
        return values * self.sigmoid(values)

    def sigmoid(self, values: Numbers) -> Numbers:
        return 0.5 + 0.5 * np.tanh(0.5 * values)

    def softmax(self, scores: Numbers) -> Numbers:
        # The floor keeps denormal numbers, which are very slow, out of the products that follow.
        odds = np.exp((scores - scores.max(-1, keepdims=True)).clip(min=-30))
        return odds / odds.sum(-1, keepdims=True)

    def take(self, values: Numbers, columns: Numbers) -> Numbers:
        """Each row's own `columns` of `values`."""
        return np.take_along_axis(values, columns, -1)

    def upper_triangle(self, size: int) -> tuple[Numbers, Numbers]:
        """The rows and the columns of a square matrix's cells on and above its diagonal."""
        return np.triu_indices(size)

    def quadratic_forms(self, vectors: Numbers) -> Callable[[Numbers], Numbers]:
        """A function from symmetric matrices M to v M v for each vector, (matrices, vectors)."""
        return lambda matrices: np.einsum("mvi,vi->mv", vectors @ matrices, vectors)

    def resample(self, weights: Numbers, count: int) -> Numbers:
        """(rows, count): evenly spread indices, each about as frequent as its weight."""
        marks = (np.arange(count) + 0.5) / count
        return np.array([row.searchsorted(marks * row[-1]) for row in weights.cumsum(-1)])
