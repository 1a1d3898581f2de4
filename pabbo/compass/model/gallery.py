"""Filling a gallery: the options of which the network would most like to ask every pair."""

from functools import cache
from itertools import combinations_with_replacement, product

from pabbo.compass.model.acquisition import BARRED, Offer, scores
from pabbo.compass.model.layers import Indices, Layers


@cache
def all_pairs(count: int) -> tuple[tuple[int, ...], ...]:
    """Each pair's first rows and second rows, and for each cell of a square table its pair."""
    pairs = list(combinations_with_replacement(range(count), 2))
    places = {pair: place for place, pair in enumerate(pairs)}
    cells = tuple(places[min(cell), max(cell)] for cell in product(range(count), repeat=2))
    return *zip(*pairs, strict=True), cells


def fill(layers: Layers, offer: Offer, pool: bool, count: int, size: int) -> Indices:
    """(batch, size): rows of `count` options, whose `all_pairs` the offer describes.

    Each option starts a greedy choice, and the set of the highest total score is taken. Several
    starts often reach that same set, and then rounding alone decides the order of its options.
    """
    # Only an option against itself is barred: the latest pair may be among a gallery's.
    logits = scores(layers, offer, pool) + BARRED * layers.real(offer.barred == 1)
    table = logits[:, layers.constant(all_pairs(count)[2])].reshape(-1, count, count)
    members = [layers.whole(0 * table[..., :1]) + layers.constant(tuple(range(count)))[:, None]]
    gains, totals = table, 0 * table[..., :1]
    for _ in range(size - 1):
        members.append(layers.top(gains, 1))
        totals, gains = (
            totals + layers.highest(gains),
            gains + layers.take(table, members[-1][..., 0]),
        )
    return layers.take(layers.join(members), layers.top(totals[..., 0], 1))[:, 0]
