"""Filling a gallery: the options of which the network would most like to ask every pair."""

from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from pabbo.policies.compass.model.acquisition import BARRED_PENALTY, PairFeatures, pair_scores
from pabbo.policies.compass.model.layers import Indices, Layers


class AllPairs(NamedTuple):
    first: tuple[int, ...]
    second: tuple[int, ...]
    cells: tuple[int, ...]
    """For each cell of a square table of the options, row by row, the number of its pair."""


@cache
def all_pairs(count: int) -> AllPairs:
    """Every pair of `count` options, including each option with itself."""
    pairs = list(combinations_with_replacement(range(count), 2))
    places = {pair: place for place, pair in enumerate(pairs)}
    cells = tuple(places[min(cell), max(cell)] for cell in product(range(count), repeat=2))
    first, second = zip(*pairs, strict=True)
    return AllPairs(first, second, cells)


def fill_gallery(
    layers: Layers, features: PairFeatures, is_pool: bool, count: int, size: int
) -> Indices:
    """(batch, size): rows of `count` options, whose `all_pairs` the features describe.

    Each option starts a greedy choice, and the set with the highest total score is taken. The
    latest duel may be among a gallery's pairs.
    """
    scores = pair_scores(layers, features, is_pool) - BARRED_PENALTY * features.barred
    table = layers.pick(scores, layers.constant(all_pairs(count).cells)).reshape(-1, count, count)
    starts = layers.filled((len(table), count, 1), 0) + layers.arange(count)[:, None]
    members, totals = [starts], layers.filled(starts.shape, 0.0)
    gains = table  # For each start and option, the score of its pairs with the members so far.
    for _ in range(size - 1):
        members.append(layers.top(gains, 1))
        totals = totals + layers.highest(gains)
        gains = gains + layers.take(table, members[-1][..., 0])
    return layers.take(layers.join(members), layers.top(totals[..., 0], 1))[:, 0]
