"""A binary tree of splits that divides the unit cube into numbered leaves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.options import require_count
from pabbo.strategy import Array

Indices: TypeAlias = NDArray[np.intp]


class Split(NamedTuple):
    """Sends a point right if its `columns` add up to `threshold` or more.

    A numeric split has one column. A categorical split has the one-hot columns of the categories
    that go right, and all the input's columns as its `group`.
    """

    columns: tuple[int, ...]
    threshold: float
    score: float
    group: tuple[int, ...] = ()

    def goes_right(self, points: Array) -> NDArray[np.bool_]:
        if self.group:
            return points[..., self.columns].sum(axis=-1) >= self.threshold
        return points[..., self.columns[0]] >= self.threshold


class Branch(NamedTuple):
    split: Split
    left: "Node"
    right: "Node"


Node: TypeAlias = Branch | int
"""A branch, or the number of a leaf."""


@dataclass(frozen=True)
class Limits:
    """The three limits on growth. Samples are duels in an item tree and people in a user tree."""

    min_score: int = 1
    min_samples: int = 1
    max_depth: int = 50

    def __post_init__(self) -> None:
        require_count(min_score=self.min_score, min_samples=self.min_samples)
        # Trees are walked by recursion, which Python limits.
        require_count(max_depth=self.max_depth, least=0, most=200)


@dataclass(frozen=True, eq=False)
class Partition:
    root: Node
    origins: Indices
    """For each leaf, the leaf of the starting tree that it grew from."""

    def __len__(self) -> int:
        return len(self.origins)

    def locate(self, points: Array) -> Indices:
        """The leaf of each point."""
        leaves = np.empty(len(points), dtype=np.intp)
        pending = [(self.root, np.arange(len(points)))]
        while pending:
            node, rows = pending.pop()
            if isinstance(node, int):
                leaves[rows] = node
            elif len(rows):
                right = node.split.goes_right(points[rows])
                pending += [(node.left, rows[~right]), (node.right, rows[right])]
        return leaves

    def boxes(self, dimensions: int) -> tuple[Array, Array]:
        """The lower and upper corners of the leaves. An excluded category's column is held at 0."""
        corners = np.empty((len(self), 2, dimensions))
        pending = [(self.root, np.array([[0.0], [1.0]]).repeat(dimensions, axis=1))]
        while pending:
            node, box = pending.pop()
            if isinstance(node, int):
                corners[node] = box
                continue
            split, left, right = node.split, box, box.copy()
            if split.group:
                left[1, split.columns] = 0
                right[1, [c for c in split.group if c not in split.columns]] = 0
            else:
                left[1, split.columns[0]] = right[0, split.columns[0]] = split.threshold
            pending += [(node.left, left), (node.right, right)]
        return corners[:, 0], corners[:, 1]


def grow(
    samples: Array, best_split: Callable[[Indices], Split | None], limits: Limits, start: Node = 0
) -> Partition:
    """Split greedily below the leaves of `start`. `best_split` is given the rows in a node.

    `samples` has the shape (samples, points in each, dimensions). Equation 6: a sample is passed
    on only if all its points fall on one side, so a duel that straddles a split is dropped.
    """
    origins: list[int] = []

    def descend(node: Node, rows: Indices, depth: int) -> Node:
        if isinstance(node, int):
            allowed = depth < limits.max_depth and len(rows) >= limits.min_samples
            split = best_split(rows) if allowed else None
            if split is None or split.score < limits.min_score:
                origins.append(node)
                return len(origins) - 1
            node = Branch(split, node, node)
        right = node.split.goes_right(samples[rows]).sum(axis=1)
        return Branch(
            node.split,
            descend(node.left, rows[right == 0], depth + 1),
            descend(node.right, rows[right == samples.shape[1]], depth + 1),
        )

    root = descend(start, np.arange(len(samples)), 0)
    return Partition(root, np.array(origins))
