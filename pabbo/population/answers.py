"""Who compared which points, in the form that the fit reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.strategy import Array, History

Indices: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Answers:
    """The comparisons of several people, one person's after another's."""

    points: Array
    """The distinct points that were compared."""
    pairs: Indices
    """(comparisons, 2): rows of `points`."""
    outcome: Array
    weight: Array
    person: Indices
    people: int

    @classmethod
    def of(cls, histories: Sequence[History], dimensions: int) -> Self:
        """Each history is one person's, and is not empty."""
        parts = [History.empty(dimensions), *histories]
        first, second, outcome = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("first", "second", "outcome")
        )
        points, pairs = History(first, second, outcome).indexed()
        weight = np.concatenate([weights_of(part) for part in parts])
        person = np.repeat(np.arange(len(histories)), np.array([*map(len, histories)], dtype=int))
        return cls(points, pairs, outcome, weight, person, len(histories))

    @cached_property
    def spans(self) -> list[slice]:
        """The rows of each person."""
        bounds = np.searchsorted(self.person, np.arange(self.people + 1)).tolist()
        return [slice(start, end) for start, end in pairwise(bounds)]

    def by_person(self, values: Array) -> Array:
        """Each person's sum of a number that every comparison has."""
        return totals(self.person, values, self.people)

    def gaps(self, utilities: Array) -> Array:
        """For each comparison, the utility of its first point less that of its second."""
        return utilities[self.pairs[:, 0]] - utilities[self.pairs[:, 1]]


class Lookup:
    """Finds points among some distinct rows."""

    def __init__(self, points: Array) -> None:
        self._rows = {point.tobytes(): row for row, point in enumerate(points + 0.0)}

    def __call__(self, points: Array) -> Indices:
        """The row of each point, or -1."""
        found = [self._rows.get(point.tobytes(), -1) for point in points + 0.0]
        return np.array(found, dtype=np.int64)


def weights_of(history: History) -> Array:
    """The pairs of a gallery share their noise, so together they weigh less than as many duels.

    An option that met itself tells nothing.
    """
    questions = history.questions()
    return (history.first != history.second).any(axis=1) / np.sqrt(np.bincount(questions))[
        questions
    ]


def totals(groups: Indices, values: Array, count: int) -> Array:
    """The sum of the values in each of `count` groups."""
    return np.bincount(groups, values, count).astype(float)


def evenly(count: int, most: int) -> Indices:
    """At most `most` of the numbers below `count`, evenly spread."""
    return np.linspace(0, count, min(count, most), endpoint=False).astype(np.int64)
