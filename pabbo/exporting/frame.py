"""Coordinates in which each person's limits fill the unit cube, as the compass network expects."""

import numpy as np

from pabbo.exporting.units import Bounds, Units
from pabbo.policies.specialist.model.arrays import Numbers, floats
from pabbo.space import Parameters

SHORTEST = 0.01
"""A frame spans at least this share of each range, even where the limits leave one value."""
FARTHEST = 4.0
"""What was shown under wider limits counts as at most so many frames outside this one."""


class Frame(Units):
    """Its points are (studies, count, dimensions). Without limits they are the space's own."""

    def __init__(self, space: Parameters, low: Numbers, high: Numbers) -> None:
        super().__init__(space)
        self.limits = limits = self.bounds(low, high)
        first = np.where(self._narrows(limits.low > self.lowest), super().points(limits.low), 0)
        last = np.where(self._narrows(limits.high < self.highest), super().points(limits.high), 1)
        self._lengths = np.maximum(last - first, SHORTEST)
        self._origin = (first + last - self._lengths) / 2

    def inward(self, points: Numbers) -> Numbers:
        """From the space's own coordinates."""
        places = (points - self._origin) / self._lengths
        return np.minimum(np.maximum(places, -FARTHEST), 1 + FARTHEST)

    def outward(self, places: Numbers) -> Numbers:
        return self._origin + places * self._lengths

    def points(self, values: Numbers) -> Numbers:
        return self.inward(super().points(values))

    def values(self, points: Numbers, bounds: Bounds) -> Numbers:
        return super().values(self.outward(points), bounds)

    def _narrows(self, limited: Numbers) -> Numbers:
        """For each column. An unordered choice keeps all of its own."""
        return np.take(floats(limited), self.owners, -1) > floats(self.one_hot)
