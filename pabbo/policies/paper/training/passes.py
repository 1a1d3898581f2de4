"""Packing many states into few passes through the paper's network, within a budget of tokens."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Pass(NamedTuple):
    """A block of states: these rows (episodes or tasks) at these stages (duels or splits)."""

    rows: slice
    stages: slice
    longest: int
    """The duels of the longest history, to which the others are padded."""


def passes(rows: int, histories: Sequence[int], points: int, budget: int) -> Iterator[Pass]:
    """Cover every row at every stage, in blocks of at most `budget` tokens or else one state.

    `histories` holds the duels at each stage in rising order, so neighbours need little padding.
    A state also has a start token, and one for each of the `points` that it reads.
    """
    stop = len(histories)
    while stop:
        longest = histories[stop - 1]
        states = max(1, budget // (1 + longest + points))
        start = max(0, stop - max(1, states // rows))
        for row in range(0, rows, states):
            yield Pass(slice(row, row + states), slice(start, stop), longest)
        stop = start
