"""The few array operations that the step is made of, beyond NumPy's own.

The step is plain NumPy on float32, with a leading axis of studies and no branch on any value. The
export runs it on arrays that record what is done to them, and so gets its graph.
"""

from functools import cache, singledispatch
from typing import Any, TypeAlias

import numpy as np

Numbers: TypeAlias = Any
"""A NumPy array, or one that is being traced."""

TINY = 1e-12
"""It keeps divisions finite, and weights clear of denormal numbers, which are very slow."""
BARRED = 100.0
"""Added to the regret of an option that may not be asked. No legal one comes near it."""


def floats(values: Numbers) -> Numbers:
    return values.astype(np.float32)


@singledispatch
def rows_at(indices: Numbers, constant: Numbers) -> Numbers:
    """`constant[indices]`, which NumPy itself would not pass on to traced indices."""
    return constant.take(indices, 0)


def one_hot(indices: Numbers, count: int) -> Numbers:
    """(..., count). A product with it picks each study's own rows of a matrix."""
    return rows_at(indices, _identity(count))


@cache
def _identity(count: int) -> Numbers:
    return np.eye(count, dtype=np.float32)


def ones_above(count: int) -> Numbers:
    """A product with this matrix is a cumulative sum."""
    return floats(np.tri(count).T.copy())


def draw(totals: Numbers, uniforms: Numbers) -> Numbers:
    """(..., draws): the index that each of some `uniforms` hits, given cumulative weights."""
    marks = uniforms * totals[..., -1:]
    return (totals[..., None, :] < marks[..., None]).argmin(-1)


def dot(one: Numbers, other: Numbers) -> Numbers:
    """(..., 1): the inner product along the last axis."""
    return np.vecdot(one, other, keepdims=True)  # type: ignore[call-overload]
