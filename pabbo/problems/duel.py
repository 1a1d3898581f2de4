"""A problem whose only feedback is which of two designs is better."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple, Self

import numpy as np

from pabbo.errors import PabboError
from pabbo.space import Space
from pabbo.strategy import Array, Domain, History, Strategy


class ExtraMetric(NamedTuple):
    """A further metric of a strategy. It is measured after every duel, and is not timed."""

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
    crowd: Callable[[int], Sequence["DuelProblem"]] | None = None
    """Given a count, returns that many earlier people of this domain, or all that there are."""
    space: Space | None = None
    """The user's space that the domain encodes, if there is one."""
    constraints: tuple[str, ...] = ()
    """The constraints of `space`, which the domain already obeys."""
    facts: Mapping[str, object] = field(default_factory=dict)
    """What is known of the person beforehand, for a specialist that was trained with such facts."""
    start: Array | None = None
    """The point that the person comes with, if any."""

    def __post_init__(self) -> None:
        if not isinstance(self.optimum, Real) or not np.isfinite(self.optimum):
            raise PabboError(f"A problem's optimum must be a finite number, not {self.optimum!r}.")
        for name in self.metrics:
            if not name.isidentifier():
                raise PabboError(f"The metric {name!r} needs a name of letters, digits and _.")

    @classmethod
    def from_function(
        cls,
        function: Callable[[Array], float],
        bounds: Sequence[tuple[float, float]],
        optimum: float,
    ) -> Self:
        """Make a problem from a function to maximise, which takes one point in its own units.

        `bounds` has a (low, high) pair for each input, and `optimum` is the function's highest
        value.
        """
        try:
            low, high = np.array(bounds, dtype=float).T
            valid = low.ndim == 1 and np.isfinite([low, high]).all() and (low < high).all()
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise PabboError(f"bounds must be (low, high) pairs with low < high, not {bounds!r}.")

        def utility(points: Array) -> Array:
            inputs = (low + points * (high - low)).clip(low, high)
            return np.array([function(point) for point in inputs], dtype=float).reshape(len(points))

        return cls(Domain(len(low)), utility, float(optimum))

    @classmethod
    def from_pool(cls, points: Array, utilities: Array) -> Self:
        """Make a problem from a finite set of points on the unit cube and their utilities.

        Repeated points are merged, and get the mean of their utilities.
        """
        points, utilities = np.asarray(points, dtype=float), np.asarray(utilities, dtype=float)
        if points.ndim != 2 or utilities.shape != points.shape[:1]:
            raise PabboError("A pool needs points (count, dimensions) and utilities (count,).")
        if not (((points >= 0) & (points <= 1)).all() and np.isfinite(utilities).all()):
            raise PabboError("A pool needs points within [0, 1] and finite utilities.")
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


def unit_scaled(values: Array) -> Array:
    """Each column moved and stretched to span [0, 1]. A constant one becomes 0."""
    span = np.ptp(values, axis=0)
    return (values - values.min(axis=0)) / np.where(span > 0, span, 1)
