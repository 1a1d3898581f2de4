"""The operations that the network is written in, on NumPy. `network` has their torch twins."""

from collections.abc import Mapping, Sequence
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.compass.model.config import HEADS, CompassConfig
from pabbo.strategy import Array

Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

NORM_FLOOR = 1e-5


class Layers:
    """A network's weights, and the operations that NumPy and torch spell differently."""

    exp, log, log1p, tanh, cos = np.exp, np.log, np.log1p, np.tanh, np.cos
    maximum, minimum = np.maximum, np.minimum

    def __init__(self, weights: Mapping[str, Array], rounds: int) -> None:
        self.weights, self.rounds = weights, rounds

    @classmethod
    def of(cls, config: CompassConfig, weights: Mapping[str, NDArray]) -> Self:
        """Raises a `KeyError` or a `ValueError` unless these are the weights of such a network."""
        for name, (inputs, outputs) in config.layers().items():
            shapes = weights[f"{name}.weight"].shape, weights[f"{name}.bias"].shape
            if shapes != ((outputs, inputs), (outputs,)):
                raise ValueError(f"The layer {name} has the shapes {shapes}.")
        return cls({name: value.astype(float) for name, value in weights.items()}, config.rounds)

    def linear(self, name: str, values: Array) -> Array:
        return values @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

    def sigmoid(self, values: Array) -> Array:
        return 0.5 + 0.5 * np.tanh(0.5 * values)

    def silu(self, values: Array) -> Array:
        return values * self.sigmoid(values)

    def normalise(self, tokens: Array) -> Array:
        """Layer normalisation, without weights."""
        share = 1 / tokens.shape[-1]
        centred = tokens - share * tokens.sum(-1, keepdims=True)
        return centred / np.sqrt(share * (centred * centred).sum(-1, keepdims=True) + NORM_FLOOR)

    def softmax(self, scores: Array) -> Array:
        weights = np.exp(scores - scores.max(-1, keepdims=True))
        return weights / weights.sum(-1, keepdims=True)

    def invert(self, matrices: Array) -> Array:
        return np.linalg.inv(matrices).astype(float, copy=False)

    def highest(self, values: Array) -> Array:
        """Along the last axis, which is kept."""
        return values.max(-1, keepdims=True)

    def top(self, scores: Array, count: int) -> Indices:
        """The places of the highest scores along the last axis, highest first."""
        if count == 1:
            return scores.argmax(-1, keepdims=True)
        return np.argsort(-scores, axis=-1, kind="stable")[..., :count]

    def take(self, values: NDArray, rows: Indices) -> NDArray:
        """(batch, count, ...) at (batch, chosen) -> (batch, chosen, ...)."""
        return values[np.arange(len(values))[:, None], rows]

    def join(self, parts: Sequence[NDArray], axis: int = -1) -> NDArray:
        return np.concatenate(parts, axis)

    def stack(self, parts: Sequence[Array]) -> Array:
        """Along a new last axis. All parts broadcast to the shape of the first."""
        stacked = np.empty((*parts[0].shape, len(parts)))
        for place, part in enumerate(parts):
            stacked[..., place] = part
        return stacked

    def real(self, mask: Mask) -> Array:
        return mask.astype(float)

    def whole(self, values: Array) -> Indices:
        return values.astype(np.int64)

    def constant(self, values: tuple[float, ...]) -> NDArray:
        """Integers stay integers, so that they can index."""
        return np.array(values)

    def identity(self, size: int) -> Array:
        return np.eye(size)

    def attend(self, queries: Array, keys: Array, values: Array, bias: Array) -> Array:
        """Each is (batch, heads, tokens, width). `bias`, (tokens,), adds to each key's score."""
        return self.softmax(queries @ keys.mT * keys.shape[-1] ** -0.5 + bias) @ values

    def transformer(self, name: str, tokens: Array, bias: Array) -> Array:
        """One pre-norm block on (batch, tokens, width)."""
        batch, count, width = tokens.shape
        projected = self.linear(f"{name}_attention", self.normalise(tokens))
        heads = projected.reshape(batch, count, 3 * HEADS, width // HEADS).swapaxes(1, 2)
        attended = self.attend(heads[:, :HEADS], heads[:, HEADS:-HEADS], heads[:, -HEADS:], bias)
        tokens = tokens + self.linear(
            f"{name}_merge", attended.swapaxes(1, 2).reshape(tokens.shape)
        )
        hidden = self.silu(self.linear(f"{name}_expand", self.normalise(tokens)))
        return tokens + self.linear(f"{name}_contract", hidden)

    def normal_cdf(self, scores: Array) -> Array:
        """To within 0.0002 (Page, 1977). SciPy's would double the time to a first question."""
        return self.sigmoid(scores * (1.5976 + 0.070566 * scores * scores))

    def normal_density(self, scores: Array) -> Array:
        return 0.3989423 * self.exp(-0.5 * scores * scores)

    def bounded(self, values: Array, bound: float) -> Array:
        """Smoothly kept within plus and minus `bound`."""
        return bound * self.tanh(values / bound)
