"""What items show or say, as a few coordinates: the principal components of their embeddings.

A study stores the coordinates, and so needs neither the model nor the files again.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pabbo.strategy import Array

COMPONENTS = 24
VARIANCE = 1 / 12
"""All the coordinates together vary as much as one evenly spread column of numbers."""
CENTRE = 0.5
"""Where an item lies whose content is unknown."""
DECIMALS = 4
NEGLIGIBLE = 1e-9
"""A component with less than this share of the first one's variance is rounding error."""
NEAR_DUPLICATE = 0.5
"""Items are near-duplicates if closer than this share of the usual distance between two."""


@dataclass(frozen=True)
class Content:
    column: str | None
    """The column whose texts or files were read, unless the user gave the vectors."""
    coordinates: Mapping[str, Sequence[float]]
    """On the unit cube, by each item's id. Items that could not be read are absent."""

    @classmethod
    def of(cls, column: str | None, vectors: Mapping[str, Array]) -> Self:
        places = principal_components(np.array([*vectors.values()], dtype=float))
        if places.size:
            # One scale for all, so that a component counts for as much as it varies.
            wanted = np.sqrt(VARIANCE / places.var(axis=0).sum())
            places *= min(wanted, CENTRE / np.abs(places).max())
        return cls(column, _by_id(vectors, CENTRE + places))

    def describe(self) -> dict[str, Any]:
        """The arguments that make this again, in JSON's types."""
        return {"column": self.column, "coordinates": self.coordinates}

    def points(self, ids: Iterable[str]) -> Array:
        unknown = [CENTRE] * len(next(iter(self.coordinates.values())))
        return np.array([self.coordinates.get(id, unknown) for id in ids], dtype=float)

    @cached_property
    def near_distance(self) -> float:
        variance = self.points(self.coordinates).var(axis=0).sum()
        return NEAR_DUPLICATE * float(np.sqrt(2 * variance))

    def extended(self, former: "Content", ids: Iterable[str]) -> Self:
        """With those of `ids` that only the `former` content has, moved onto these axes.

        The axes turn as items come and go. The items that both have show how, by least squares.
        """
        lost = [id for id in ids if id in former.coordinates and id not in self.coordinates]
        shared = [id for id in self.coordinates if id in former.coordinates]
        if not (lost and shared):
            return self
        old, new = former.points(shared), self.points(shared)
        turn = np.linalg.lstsq(old - old.mean(0), new - new.mean(0), rcond=10.0 ** (1 - DECIMALS))[
            0
        ]
        moved = (former.points(lost) - old.mean(0)) @ turn + new.mean(0)
        return replace(self, coordinates={**self.coordinates, **_by_id(lost, moved)})


def principal_components(vectors: Array) -> Array:
    """Each row's place along the directions in which the rows differ most, widest first."""
    centred = vectors - vectors[0]  # so that equal rows leave exact zeros
    centred -= centred.mean(axis=0)
    centred /= np.abs(centred).max() or 1.0
    tall = len(centred) > centred.shape[1]
    variances, axes = np.linalg.eigh(centred.T @ centred if tall else centred @ centred.T)
    kept = np.flatnonzero(variances > NEGLIGIBLE * variances[-1])[::-1][:COMPONENTS]
    places = centred @ axes[:, kept] if tall else axes[:, kept] * np.sqrt(variances[kept])
    # An eigenvector's sign differs from one machine to the next.
    return places * np.sign(places[np.abs(places).argmax(axis=0), np.arange(len(kept))])


def _by_id(ids: Iterable[str], places: Array) -> dict[str, list[float]]:
    return dict(zip(ids, places.clip(0.0, 1.0).round(DECIMALS).tolist(), strict=True))
