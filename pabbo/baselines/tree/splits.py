"""Finding the split that best separates winners from losers."""

from collections.abc import Sequence

import numpy as np

from pabbo.baselines.tree.partition import Indices, Split
from pabbo.strategy import Array, Domain


def input_columns(domain: Domain) -> tuple[Indices, list[tuple[int, ...]]]:
    """The columns that are split at a threshold, and the one-hot groups."""
    groups = [group for group in domain.categories if len(group) > 1]
    numeric = np.ones(domain.dimensions, dtype=bool)
    numeric[[column for group in groups for column in group]] = False
    return np.flatnonzero(numeric), groups


def threshold_between(below: float, above: float) -> float:
    """The midpoint, unless the two are neighbouring floats and it rounds down."""
    middle = (below + above) / 2
    return float(middle if middle > below else above)


def best_consistency_split(
    points: Array, wins: Array, numeric: Indices, groups: Sequence[tuple[int, ...]]
) -> Split | None:
    """The split of highest consistency score |n_right - n_left| (equation 5).

    `points` holds both sides of each duel, and `wins` is 1 for a winner, -1 for a loser and 0 for
    a tie. A duel that lies on one side of a split adds up to 0 there, so the score is the absolute
    sum of `wins` on either side. Equal scores, which are common, go to the widest margin.
    """
    best = None
    if len(numeric):
        values = points[:, numeric]
        scores = np.abs(wins[values.argsort(axis=0)[:-1]].cumsum(axis=0))
        values.sort(axis=0)
        margins = values[1:] - values[:-1]
        # Scores are whole numbers, so the scaled margin only breaks their ties.
        merit = (scores + margins / (margins + 1)) * (margins > 0)
        row, column = divmod(int(merit.argmax()), len(numeric))
        if merit[row, column] >= 1:
            threshold = threshold_between(values[row, column], values[row + 1, column])
            best = Split((int(numeric[column]),), threshold, float(scores[row, column]))
    for group in groups:
        # Of all subsets, the categories that won more than they lost have the highest sum.
        net_wins = wins @ points[:, group]
        score = float(net_wins[net_wins > 0].sum())
        if score >= (best.score if best else 1):
            winners = tuple(column for column, net in zip(group, net_wins, strict=True) if net > 0)
            best = Split(winners, 0.5, score, group)
    return best
