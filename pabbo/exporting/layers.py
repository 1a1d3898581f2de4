"""The compass network's `Layers` on traced arrays, in float32.

An array that is not traced is the same for every study, and has a first axis of length 1.
"""

from collections.abc import Sequence

import numpy as np

from pabbo.exporting.tracing import Traced
from pabbo.policies.compass.model.columns import Features
from pabbo.policies.compass.model.layers import NORM_FLOOR, Array, Indices, Layers
from pabbo.policies.specialist.model.arrays import floats

NEWTON_STEPS = 24
"""Each doubles the condition number that an inverse copes with. Float32 has as many bits."""


class TracedLayers(Layers):
    def __init__(self, layers: Layers) -> None:
        super().__init__({name: floats(x) for name, x in layers.weights.items()}, layers.rounds)

    def normalise(self, tokens: Traced) -> Traced:
        inputs = [tokens, np.ones(tokens.shape[-1], np.float32)]
        return tokens.graph.node("LayerNormalization", inputs, tokens.example, epsilon=NORM_FLOOR)

    def cos(self, angles: Array) -> Array:
        return np.cos(angles)

    def silu(self, values: Traced) -> Traced:
        return values * values.graph.node("Sigmoid", [values], values.example)

    def real(self, mask: Array) -> Array:
        return floats(mask)

    def softmax(self, scores: Traced) -> Traced:
        return scores.graph.node("Softmax", [scores], scores.example)

    def total(self, values: Array) -> Array:
        return values.sum(-1)

    def highest(self, values: Array) -> Array:
        return values.max(-1, keepdims=True)

    def top(self, scores: Traced, count: int) -> Traced:
        example = super().top(scores.example, count)
        return scores.graph.node("TopK", [scores, np.array([count])], example, output=1)

    def apply(self, matrices: Array, vectors: Array) -> Array:
        return (matrices @ vectors[..., None])[..., 0]

    def invert(self, matrices: Array) -> Array:
        """ONNX has no inverse. Newton and Schulz's iteration converges from this first guess."""
        identity = self.identity(matrices.shape[-1])
        inverses = identity / self.total(abs(matrices))[..., None]
        for _ in range(NEWTON_STEPS):
            inverses = inverses @ (2 * identity - matrices @ inverses)
        return inverses

    def constant(self, values: tuple[float, ...]) -> Array:
        return np.array(values, np.int64 if isinstance(values[0], int) else np.float32)

    def filled(self, shape: Sequence[int], value: float) -> Array:
        return np.full((1, *shape[1:]), self.constant((value,)))

    def identity(self, size: int) -> Array:
        return np.eye(size, dtype=np.float32)

    def take(self, values: Traced, rows: Traced) -> Traced:
        example = super().take(values.example, rows.example)
        return values.graph.node("GatherND", [values, rows[..., None]], example, batch_dims=1)

    def pick(self, values: Array, rows: Indices) -> Array:
        return np.take(values, rows, 1)

    def join(self, parts: Sequence[Array], axis: int = -1) -> Array:
        return np.concatenate([part for part in parts if part.shape[axis]], axis)

    def stack(self, parts: Sequence[Array]) -> Array:
        return self.join([part[..., None] for part in parts])

    def tabulate(self, features: Features, parts: Sequence[Array]) -> Array:
        count, blocks = parts[0].shape[1], []
        for part, width in zip(parts, features.widths.values(), strict=True):
            # Whole columns follow one another, since most are single and then need no reshaping.
            block = part.mT if width > 1 else part
            if block.shape[-1] != count:
                block = block + self.filled((1, count), 0.0)
            blocks.append(block.reshape(-1, width * count))
        table = self.join(blocks).reshape(-1, features.width, count).mT
        return table * self.constant(features.scales) + self.constant(features.shifts)
