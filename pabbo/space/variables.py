"""The variables in which a space's constraints are linear, and their values at points of the cube.

One is the *share* of each parameter that a constraint names: its value from 0 at its lowest to 1 at
its highest. That is its column of the unit cube only if it has neither a log scale nor steps. Each
parameter that `nonzero` counts has a second variable, a switch that is 1 unless it is zero.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.space.arrays import block_of, values_at
from pabbo.space.constraints import Constraint
from pabbo.space.parameters import Choice, Parameter
from pabbo.space.product import Parameters
from pabbo.strategy import Array

TRACE = 1e-9
"""A share this near to that of zero is zero, but for rounding."""
LEAST_AMOUNT = 0.01
"""Where a continuous parameter must not be zero, it is made at least this share of its range."""


class Variables:
    def __init__(self, space: Parameters, constraints: Sequence[Constraint]) -> None:
        self._space = space
        self.names = [n for n in space.parameters if any(n in each.names for each in constraints)]
        self.counted = [n for n in self.names if any(n in each.counts for each in constraints)]
        self._owners = [*self.names, *self.counted]
        self._amounts = [self.names.index(name) for name in self.counted]
        ranges = [_range(space.parameters[name]) for name in self.names]
        self.low, self.high, steps = np.array(ranges + [(0, 1, 1)] * len(self.counted), float).T
        self.span = np.where(self.high > self.low, self.high - self.low, 1.0)
        self.steps = (steps > 0) / np.rint(self.span / np.where(steps > 0, steps, 1)).clip(1)
        """The distance between each variable's values, or 0 if there is no such thing."""
        self.zero = -self.low / self.span
        self.conditional = np.array([name in space.conditions for name in self._owners])
        parents = {other for name in self.names for other in space.conditions.get(name, ())}
        self.parents = self.of(parents)
        """Those that decide whether another applies."""
        uneven = [n for n in self.names if isinstance(space.parameters[n], Choice)]
        self.held = self.parents | (self.high == self.low) | (self.of(uneven) & (steps == 0))
        """Those that stay as they are when a point is mended."""

    def of(self, names: Sequence[str] | set[str]) -> NDArray[np.bool_]:
        """Marks the shares of these parameters."""
        return np.array([name in names for name in self.names] + [False] * len(self.counted))

    def weights(self, constraints: Sequence[Constraint]) -> Array:
        """(constraints, variables), in the user's units."""
        rows = [
            [each.weights.get(name, 0.0) for name in self.names]
            + [each.counts.get(name, 0.0) for name in self.counted]
            for each in constraints
        ]
        return np.reshape(rows, (-1, len(self.low)))

    def links(self, constraints: Sequence[Constraint]) -> list[Constraint]:
        """The constraints that make each switch tell whether its parameter is zero."""
        links = []
        for name, place in zip(self.counted, self._amounts, strict=True):
            low, high = self.low[place], self.high[place]
            if high > 0:
                links.append(Constraint("", {name: 1}, "<=", 0, {name: -high}))
            if low < 0:
                links.append(Constraint("", {name: -1}, "<=", 0, {name: low}))
            for each in constraints:
                weight = each.counts.get(name, 0)
                if weight < 0 or (weight and each.relation == "=="):
                    if low < 0:
                        raise PabboError(
                            f"Cannot use the constraint {each.text!r}: since {name!r} can be "
                            "negative, nonzero of it can only have an upper limit."
                        )
                    least = low or (self.steps[place] or LEAST_AMOUNT) * self.span[place]
                    links.append(Constraint("", {name: -1}, "<=", 0, {name: least}))
                    break
        return links

    def at(self, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        """Their values at rounded `points`, and which of them apply there."""
        space, everywhere = self._space, np.ones(len(points), dtype=bool)
        applying = space.applying(points)
        applies = np.column_stack([applying.get(name, everywhere) for name in self._owners])
        values = np.zeros(applies.shape)
        for place, name in enumerate(self.names):
            values[:, place] = values_at(space.parameters[name], points[:, space.columns[name]])
        values *= applies
        amounts = np.abs(values / self.span)[:, self._amounts]
        values[:, len(self.names) :] = amounts > TRACE
        return (values - self.low) / self.span, applies

    def leanings(self, points: Array) -> Array:
        """From -1 to 1, how far towards its highest value each is at `points` before rounding."""
        leanings = np.zeros((len(points), len(self._owners)))
        for place, name in enumerate(self._owners):
            parameter = self._space.parameters[name]
            if parameter.width == 1:
                falls = isinstance(parameter, Choice) and parameter.options[0] != self.low[place]
                leanings[:, place] = points[:, self._space.columns[name].start] * 2 - 1
                leanings[:, place] *= -1 if falls else 1
        return leanings

    def placed(self, points: Array, shares: Array) -> Array:
        """The rounded points that are like `points` but have these `shares`."""
        points, values = points.copy(), self.low + shares.clip(0, 1) * self.span
        for name, column in zip(self.names, values.T, strict=False):
            parameter = self._space.parameters[name]
            if isinstance(parameter, Choice):
                options = np.array(parameter.options, dtype=float)
                column = options[np.abs(column[:, None] - options).argmin(axis=1)]
            points[:, self._space.columns[name]] = block_of(parameter, column).clip(0, 1)
        return self._space.round(points)


def _range(parameter: Parameter) -> tuple[float, float, float]:
    """Its lowest value, its highest and its step, which is 0 if it has no even steps."""
    if not isinstance(parameter, Choice):
        return parameter.low, parameter.last, parameter.step or 0
    options = np.array(parameter.options, dtype=float)
    gaps = np.diff(np.sort(options))
    even = len(gaps) > 0 and np.allclose(gaps, gaps[0], rtol=1e-12, atol=0)
    return options.min(), options.max(), gaps[0] if even else 0
