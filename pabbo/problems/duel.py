"""A problem whose only feedback is which of two designs is better."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from pabbo.errors import PabboError
from pabbo.strategy import Array, Domain, History, Strategy


class ExtraMetric(NamedTuple):
    """A measure of a strategy's beliefs, taken after every duel and outside its time."""

    measure: Callable[[Strategy, History], float]
    higher_is_better: bool = True


@dataclass(frozen=True, eq=False)
class DuelProblem:
    """A utility to maximise on the unit cube."""

    domain: Domain
    utility: Callable[[Array], Array]
    """Maps points (count, dimensions) to true utilities (count,)."""
    optimum: float
    """The highest utility, from which regret is counted."""
    metrics: Mapping[str, ExtraMetric] = field(default_factory=dict)
    hints: Mapping[str, object] = field(default_factory=dict)
    """Declared facts, such as `monotone`, for the methods that have an option of that name."""

    @classmethod
    def from_pool(cls, points: Array, utilities: Array) -> Self:
        """A finite problem. Rows at the same point become one option of their mean utility."""
        pool, utilities = merge_repeats(points, utilities)
        if len(pool) < 2:
            raise PabboError("A problem needs at least two options that differ in their inputs.")
        rows = {point.tobytes(): row for row, point in enumerate(pool)}

        def utility(points: Array) -> Array:
            return utilities[[rows[point.tobytes()] for point in points + 0.0]]

        return cls(Domain(pool.shape[1], pool=pool), utility, float(utilities.max()))


def merge_repeats(points: Array, utilities: Array) -> tuple[Array, Array]:
    """The distinct points, sorted, and the mean utility at each."""
    distinct, first, group = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    group = group.ravel()
    # Averaging offsets keeps equal utilities exactly equal, so that they go on tying.
    offsets = np.bincount(group, utilities - utilities[first][group]) / np.bincount(group)
    return distinct, utilities[first] + offsets
