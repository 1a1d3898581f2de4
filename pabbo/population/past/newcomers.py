"""Drawn people as utilities of options in the user's units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pabbo.population.answers import Indices, Lookup
from pabbo.population.basis import Basis
from pabbo.population.past.backgrounds import Backgrounds
from pabbo.population.past.facts import Background
from pabbo.population.past.smoothing import WeightDraws
from pabbo.space import Items, Space
from pabbo.space.arrays import Columns, points_of
from pabbo.space.records import id_key
from pabbo.strategy import Array

QUIRKS = 2**17
"""More than a table has items. Each person steps through so many normal numbers in their own way,
which is quicker than to draw one for every item."""


class Effects(NamedTuple):
    """What the features miss in a large table, for each item."""

    mean: Array
    deviation: Array


class Located(NamedTuple):
    features: Array
    rows: Indices
    """Among the options of a finite space. In any other they are -1."""


class Features:
    """The basis at options in the user's units. Many people rate the same, so the last are kept."""

    def __init__(self, space: Space, basis: Basis) -> None:
        self._space, self._basis, self._pool = space, basis, space.domain.pool
        self._names = [space.id] if isinstance(space, Items) else list(space.parameters)
        self.find = Lookup(np.empty((0, 1)) if self._pool is None else self._pool)
        items = space if isinstance(space, Items) else ()
        self._row_of_id = {id_key(item[self._names[0]]): row for row, item in enumerate(items)}
        self._last: tuple[list[np.ndarray], Located] | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_last": None}

    def __call__(self, options: Columns) -> Located:
        columns, last = [np.asarray(options[name]) for name in self._names], self._last
        if last is None or not all(map(_same, columns, last[0])):
            self._last = last = [column.copy() for column in columns], self._locate(columns)
        return last[1]

    def _locate(self, columns: list[np.ndarray]) -> Located:
        if isinstance(self._space, Items):
            assert self._pool is not None
            rows = np.array([self._row_of_id[id_key(id)] for id in columns[0].tolist()], dtype=int)
            return Located(self._basis(self._pool[rows]), rows)
        points = points_of(self._space, dict(zip(self._names, columns, strict=True)))
        if self._pool is None:
            return Located(self._basis(points), np.full(len(points), -1))
        points = self._space.domain.snap(points)
        return Located(self._basis(points), self.find(points))


class Newcomers:
    """Draws new people like the past ones."""

    def __init__(
        self,
        features: Features,
        weights: WeightDraws,
        effects: Effects | None,
        backgrounds: Backgrounds | None,
    ) -> None:
        self.features, self.weights, self.effects = features, weights, effects
        self.backgrounds = backgrounds
        self.quirks = np.random.default_rng(0).standard_normal(QUIRKS if effects else 0)

    def __call__(self, rng: np.random.Generator) -> "Person":
        offset, half = rng.integers(QUIRKS, size=2).tolist()
        weights, place = self.weights(rng)
        background = self.backgrounds(place, rng) if self.backgrounds else Background()
        return Person(self, weights, offset, 2 * half + 1, background)


@dataclass(frozen=True, eq=False)
class Person:
    """A utility."""

    crowd: Newcomers
    weights: Array
    offset: int
    stride: int
    background: Background
    scores: Array | None = None
    """A real person's own score of each option of a finite space, or NaN where they gave none."""

    def __call__(self, options: Columns) -> Array:
        return self.at(self.crowd.features(options))

    def at(self, located: Located) -> Array:
        utilities, rows = located.features @ self.weights, located.rows
        if effects := self.crowd.effects:
            quirks = self.crowd.quirks[(self.offset + self.stride * rows) % QUIRKS]
            utilities += effects.mean[rows] + effects.deviation[rows] * quirks
        if self.scores is None:
            return utilities
        return np.where(np.isnan(self.scores[rows]), utilities, self.scores[rows])


def _same(column: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(column, other, equal_nan=column.dtype.kind == other.dtype.kind == "f")
