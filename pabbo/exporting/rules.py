"""Keeping a box's values to its constraints, with no branch."""

from collections.abc import Sequence

import numpy as np

from pabbo.errors import PabboError
from pabbo.exporting.units import Bounds, Units
from pabbo.policies.specialist.model.arrays import TINY, Numbers, dot, floats
from pabbo.space import Choice
from pabbo.space.constraints import Constraint

ROUNDS, ROUNDS_OF_ONE = 8, 3
"""Rounds of projection. A single inequality needs a second only where bounds get in the way."""
ROUNDING = 1e-6
"""What float32 may add to a constraint's sum, as a share of the size of its terms."""
INSET = 10 * ROUNDING
"""A sum of continuous values is moved this far inside its inequality."""


class Rules:
    """Constraints on values, (..., parameters). Each is scaled to a gradient of length 1."""

    def __init__(self, units: Units, constraints: Sequence[Constraint]) -> None:
        self._units, parameters = units, units.space.parameters
        for each in constraints:
            if chosen := [name for name in each.names if isinstance(parameters[name], Choice)]:
                raise PabboError(
                    f"Cannot export the constraint {each.text!r}, since it adds up the choice "
                    f"{chosen[0]!r}. Make that a Float or an Int with a step."
                )
        weights = np.array([[each.weights.get(n, 0) for n in parameters] for each in constraints])
        counts = np.array([[each.counts.get(n, 0) for n in parameters] for each in constraints])
        spans = (units.highest - units.lowest).clip(min=0)
        lengths = np.linalg.norm(weights * spans + counts, axis=1, keepdims=True) + TINY
        weights, counts = weights / lengths, counts / lengths
        self._weights, self._counts = floats(weights.T), floats(counts.T)
        self._bounds = floats(np.array([each.bound for each in constraints]) / lengths[:, 0])
        self._equal = np.array([each.relation == "==" for each in constraints])
        self._named = floats((weights != 0) | (counts != 0)).T
        self._gradients, self._spans = floats(weights * spans), spans
        self._rounds = ROUNDS if len(constraints) > 1 or self._equal.any() else ROUNDS_OF_ONE

        size = np.abs(weights) @ np.maximum(-units.lowest, units.highest) + np.abs(counts).sum(1)
        continuous = np.abs(weights) @ (units.steps == 0) > 0
        strict = np.array([each.relation == "<" for each in constraints])
        # Values in steps may lie on the boundary itself, and any others have to keep off it.
        self._slack = floats(
            size * np.where((continuous | strict) & ~self._equal, -1, 1) * ROUNDING
        )
        self._inset = floats(~self._equal * (INSET * size + np.abs(weights) @ units.steps / 2))

    def broken(self, values: Numbers) -> Numbers:
        """(..., 1): 1 where any constraint is, and else 0."""
        excess = self._excess(values, 0.0)
        return floats(np.where(self._equal, np.abs(excess), excess) > self._slack).max(
            -1, keepdims=True
        )

    def mended(self, values: Numbers, bounds: Bounds) -> Numbers:
        """Values that are nearer to satisfying the constraints, and mostly do."""
        moved = values
        for _ in range(self._rounds):
            excess: Numbers = self._excess(moved, self._inset)
            excess = np.where(self._equal, excess, np.maximum(excess, 0))
            way = -excess @ self._gradients
            room = np.where(way > 0, bounds.high - moved, moved - bounds.low)
            way = way * floats(room > 0)
            way = way * self._units.applying(values) if self._units.space.conditions else way
            moved = moved + way * (dot(excess, excess) / (dot(way, way) + TINY**2)) * self._spans
            moved = np.minimum(np.maximum(moved, bounds.low), bounds.high)
        return np.where(self.broken(values) > 0, self._units.rounded(moved, bounds), values)

    def _excess(self, values: Numbers, inset: Numbers) -> Numbers:
        """(..., constraints). One in which nothing applies is void."""
        applying = self._units.applying(values) if self._units.space.conditions else None
        values = values if applying is None else values * applying
        excess = values @ self._weights - (self._bounds - inset)
        if self._counts.any():
            excess = excess + floats(np.abs(values) > 0) @ self._counts
        if applying is None:
            return excess
        return np.where(applying @ self._named > 0, excess, floats(self._equal) - 1)
