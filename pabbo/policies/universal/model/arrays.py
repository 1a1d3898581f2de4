"""One body of code for torch tensors and NumPy arrays.

Training needs torch's gradients and devices. A single duel is about a thousand tiny operations, and
NumPy starts each several times faster. The two libraries spell most things alike, so code that
serves both takes `xp = library(x)`. The few operations that differ are here.
"""

from typing import Any, TypeAlias

import numpy as np
import torch

Values: TypeAlias = torch.Tensor
"""Or a NumPy array, while a user is asked."""


def library(values: Values) -> Any:
    return np if isinstance(values, np.ndarray) else torch


def single(values: Values) -> Values:
    """In float32."""
    return values.astype(np.float32) if isinstance(values, np.ndarray) else values.float()


def double(values: Values) -> Values:
    """In float64."""
    return values.astype(np.float64) if isinstance(values, np.ndarray) else values.double()


def detached(values: Values) -> Values:
    return values if isinstance(values, np.ndarray) else values.detach()


def like(values: Values, numbers: Any) -> Values:
    """`numbers` with the type and on the device of `values`."""
    return library(values).asarray(numbers, dtype=values.dtype, device=values.device)


def take(values: Values, indices: Values, axis: int) -> Values:
    if isinstance(values, np.ndarray):
        return np.take_along_axis(values, indices, axis)
    return values.take_along_dim(indices, axis)


def invert(matrices: Values) -> Values:
    if isinstance(matrices, np.ndarray):
        return np.linalg.inv(matrices)
    return torch.linalg.inv_ex(matrices).inverse


def softmax(values: Values) -> Values:
    """Over the last axis."""
    if not isinstance(values, np.ndarray):
        return values.softmax(-1)
    weights = np.exp(values - values.max(-1, keepdims=True))
    return weights / weights.sum(-1, keepdims=True)


def normalised(vectors: Values) -> Values:
    """At unit length along the last axis. Zero stays zero."""
    return vectors / (vectors * vectors).sum(-1, keepdims=True).clip(1e-24, None) ** 0.5
