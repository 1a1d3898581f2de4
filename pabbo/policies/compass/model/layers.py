"""The operations that the network is written in, on NumPy. `network` has their torch twins.

The arrays of one study are tiny, so a duel's time goes into calls of NumPy and not into arithmetic.
Each operation here therefore makes as few calls as it can.
"""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.policies.compass.model.columns import Columns, Features
from pabbo.policies.compass.model.config import HEADS, CompassConfig

Array: TypeAlias = Any
"""Real numbers: a float64 NumPy array in a study, and a float32 tensor in training.

The two libraries share no static type, so a test runs both and compares them.
"""
Indices: TypeAlias = Any
"""The same for 64-bit integers."""

NORM_FLOOR = 1e-5
"""Added to the variance in layer normalisation."""
PAGE_LINEAR, PAGE_CUBIC = 1.5976, 0.070566
"""The normal distribution function is within 0.0002 of sigmoid(a x + b x^3) (Page, 1977)."""
NORMAL_PEAK = 0.3989423
"""The standard normal density at 0."""


class Layers:
    """A network's weights, and the operations that NumPy and torch spell differently."""

    exp: Any = np.exp
    log: Any = np.log
    tanh: Any = np.tanh
    sqrt: Any = np.sqrt
    maximum: Any = np.maximum
    minimum: Any = np.minimum
    at_least: Any = np.maximum
    """Like `maximum`, but the bound is a plain number. So is that of `at_most`."""
    at_most: Any = np.minimum
    where: Any = staticmethod(np.where)
    dot: Any = np.vecdot
    """The sum of products along the last axis."""

    def __init__(self, weights: Mapping[str, Array], rounds: int) -> None:
        self.weights, self.rounds = weights, rounds
        names = [name.removesuffix(".bias") for name in weights if name.endswith(".bias")]
        self._affine = {
            name: self._laid_out(weights[f"{name}.weight"], weights[f"{name}.bias"])
            for name in names
        }

    @classmethod
    def of(cls, config: CompassConfig, weights: Mapping[str, NDArray]) -> Self:
        """Raises a `KeyError` or a `ValueError` unless these are the weights of such a network."""
        for name, (inputs, outputs) in config.layers().items():
            shapes = weights[f"{name}.weight"].shape, weights[f"{name}.bias"].shape
            if shapes != ((outputs, inputs), (outputs,)):
                raise ValueError(f"The layer {name} has the shapes {shapes}.")
        # In Fortran order, so that the transposes by which `linear` multiplies are contiguous.
        return cls({name: x.astype(float, order="F") for name, x in weights.items()}, config.rounds)

    def _laid_out(self, weight: Array, bias: Array) -> tuple[Array, Array]:
        return weight.T, bias[None, None]  # Adding arrays of one shape is several times as fast.

    # Layers

    def linear(self, name: str, values: Array) -> Array:
        weight, bias = self._affine[name]
        return values @ weight + bias

    def normalise(self, tokens: Array) -> Array:
        """Layer normalisation, without weights."""
        mean = _averaging(tokens.shape[-1])
        centred = tokens - tokens @ mean
        return centred / np.sqrt((centred * centred) @ mean + NORM_FLOOR)

    def transformer(self, name: str, tokens: Array, bias: Array) -> Array:
        """One pre-norm block on (batch, tokens, width). `bias` adds to each key's score."""
        batch, count, width = tokens.shape
        projected = self.linear(f"{name}_attention", self.normalise(tokens))
        heads = projected.reshape(batch, count, 3, HEADS, width // HEADS).swapaxes(1, 3)
        queries, keys, values = self.unbind(heads, 2)
        scores = (queries * (width // HEADS) ** -0.5) @ keys.mT + bias[:, None, None]
        attended = (self.softmax(scores) @ values).swapaxes(1, 2).reshape(batch, count, width)
        tokens = tokens + self.linear(f"{name}_merge", attended)
        hidden = self.silu(self.linear(f"{name}_expand", self.normalise(tokens)))
        return tokens + self.linear(f"{name}_contract", hidden)

    # Functions of each element

    def cos(self, angles: Array) -> Array:
        """With training's precision, at which NumPy's cosine is seven times as fast."""
        return np.cos(angles.astype(np.float32)).astype(float)

    def sigmoid(self, values: Array) -> Array:
        return 0.5 + 0.5 * np.tanh(0.5 * values)

    def silu(self, values: Array) -> Array:
        half = 0.5 * values
        return half + half * np.tanh(half)

    def normal_cdf(self, scores: Array) -> Array:
        """An approximation, because importing SciPy would double the time to a first question."""
        return self.sigmoid(scores * (PAGE_LINEAR + PAGE_CUBIC * scores * scores))

    def normal_density(self, scores: Array) -> Array:
        return NORMAL_PEAK * self.exp(-0.5 * scores * scores)

    def inverse_square(self, values: Array) -> Array:
        return np.reciprocal(values * values)  # NumPy's general power is several times as slow.

    def clip(self, values: Array, low: float, high: float) -> Array:
        return np.minimum(np.maximum(values, low), high)

    def bounded(self, values: Array, bound: float) -> Array:
        """The values, kept smoothly within plus and minus `bound`."""
        return bound * self.tanh(values / bound)

    def real(self, mask: Array) -> Array:
        return mask.astype(float)

    def whole(self, values: Array) -> Indices:
        return values.astype(np.int64)

    # Along the last axis

    def softmax(self, scores: Array) -> Array:
        weights = np.exp(scores - np.maximum.reduce(scores, -1, keepdims=True))
        return weights / np.add.reduce(weights, -1, keepdims=True)

    def total(self, values: Array) -> Array:
        """The sum, which drops the axis."""
        return np.add.reduce(values, -1)

    def highest(self, values: Array) -> Array:
        """The maximum, which keeps the axis."""
        return np.maximum.reduce(values, -1, keepdims=True)

    def top(self, scores: Array, count: int) -> Indices:
        """The places of the highest scores, highest first."""
        if count == 1:
            return scores.argmax(-1, keepdims=True)
        return (-scores).argsort(-1, kind="stable")[..., :count]

    # Linear algebra

    def apply(self, matrices: Array, vectors: Array) -> Array:
        """(batch, rows, columns) times (batch, columns) gives (batch, rows)."""
        return np.vecdot(matrices, vectors[:, None])

    def invert(self, matrices: Array) -> Array:
        """The inverses of covariance matrices."""
        return np.linalg.inv(matrices)

    # Making and arranging arrays

    def constant(self, values: tuple[float, ...]) -> Array:
        """A vector that must not be changed. Integers stay integers, so that they can index."""
        return _constant(values, isinstance(values[0], int))

    def filled(self, shape: Sequence[int], value: float) -> Array:
        return np.full(shape, value)

    def arange(self, count: int) -> Indices:
        return np.arange(count)

    def identity(self, size: int) -> Array:
        return np.eye(size)

    def take(self, values: Array, rows: Indices) -> Array:
        """(batch, count, ...) at the rows (batch, chosen) gives (batch, chosen, ...)."""
        if len(values) == 1:
            return values.take(rows[0], 1)
        return values[np.arange(len(values))[:, None], rows]

    def pick(self, values: Array, rows: Indices) -> Array:
        """The same for rows, (chosen,), that the whole batch shares."""
        return values.take(rows, 1)

    def join(self, parts: Sequence[Array], axis: int = -1) -> Array:
        return np.concatenate(parts, axis)

    def stack(self, parts: Sequence[Array]) -> Array:
        """The parts along a new last axis. They broadcast to the shape of the first."""
        stacked = np.empty((*parts[0].shape, len(parts)))
        for place, part in enumerate(parts):
            stacked[..., place] = part
        return stacked

    def unbind(self, values: Array, axis: int) -> Sequence[Array]:
        """The slices along an axis, which is counted from the front."""
        before = (slice(None),) * axis
        return [values[*before, place] for place in range(values.shape[axis])]

    def split(self, columns: Columns, values: Array) -> dict[str, Array]:
        """The parts of the last axis, by their names."""
        return {name: values[..., place] for name, place in columns.places.items()}

    def tabulate(self, features: Features, parts: Sequence[Array]) -> Array:
        """The last step of `Features.encode`: the parts side by side, scaled and shifted."""
        table = np.empty((*parts[0].shape[:2], features.width))
        for place, part in zip(features.places.values(), parts, strict=True):
            table[..., place] = part
        scales, shifts = _scaling(features)
        return table * scales + shifts


@cache
def _scaling(features: Features) -> tuple[Array, Array]:
    return np.array([[features.scales]]), np.array([[features.shifts]])


@cache
def _averaging(width: int) -> Array:
    """A product with this column is the mean along the last axis."""
    return np.full((width, 1), 1 / width)


@lru_cache(maxsize=1024)
def _constant(values: tuple[float, ...], whole: bool) -> Array:
    """`whole` is part of the cache's key, to which (1, 2) and (1.0, 2.0) would be the same."""
    array = np.array(values, dtype=np.int64 if whole else float)
    array.flags.writeable = False
    return array
