"""Snapping to and sampling a part of the unit cube that is known only by testing points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import Array

BATCH = 512
ENOUGH = 32
"""Random hits that show the lie of the land. Random walks from them fill it in."""
PATIENT_BATCHES, MOST_BATCHES = 40, 400
"""How long the search goes on for enough hits, and for any at all."""
BISECTIONS = 5


@dataclass(eq=False)
class ScreenedBox:
    """Works from footholds: points inside, found once and without regard to any seed."""

    draw: Callable[[int, np.random.Generator], Array]
    """Random points, some of which may pass."""
    screen: Callable[[Array], tuple[Array, NDArray[np.bool_]]]
    """The points as far as they can be mended, and which of them pass."""
    witnesses: Callable[[Array], Array]
    """Points like the given ones that are likelier to pass."""

    def snap(self, points: Array) -> Array:
        """A point that fails goes towards its nearest foothold until it passes."""
        snapped, good = self.screen(points.reshape(-1, points.shape[-1]))
        if not good.all():
            outside, holds = snapped[~good], self.footholds
            inside = holds[(np.square(holds).sum(axis=1) - 2 * outside @ holds.T).argmin(axis=1)]
            for _ in range(BISECTIONS):
                halfway = (inside + outside) / 2
                mended, passed = self.screen(halfway)
                inside[passed], outside[~passed] = mended[passed], halfway[~passed]
            snapped[~good] = inside
        return snapped.reshape(points.shape)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        points, good = self.screen(self.draw(count, rng))
        if not good.all():
            points[~good] = self._wander(self.footholds, int((~good).sum()), rng)
        return points

    @cached_property
    def footholds(self) -> Array:
        """Distinct points that pass: none, if a long search finds none."""
        rng, hits = np.random.default_rng(0), []
        for batch in range(MOST_BATCHES):
            drawn = self.draw(BATCH, rng)
            points, good = self.screen(self.witnesses(drawn) if batch == 1 else drawn)
            hits.append(points[good])
            if sum(map(len, hits)) >= (ENOUGH if batch < PATIENT_BATCHES else 1):
                break
        found = np.vstack(hits)
        for _ in range(4 if 0 < len(found) < BATCH / 2 else 0):
            found = np.vstack([found, self._wander(found, BATCH // 4, rng)])
        return np.unique(found, axis=0)

    def _wander(self, starts: Array, count: int, rng: np.random.Generator) -> Array:
        """Walk from some of `starts`, along the differences between others of them."""
        points = starts[rng.integers(len(starts), size=count)]
        for stride in (0.7, 0.3, 0.1):
            one, other = starts[rng.integers(len(starts), size=(2, count))]
            jitter = 10 ** rng.uniform(-4, -1, (count, 1)) * rng.standard_normal(points.shape)
            moved, passed = self.screen(points + stride * (one - other) + jitter)
            points[passed] = moved[passed]
        return points
