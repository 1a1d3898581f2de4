"""Filling a gallery: the options of which the network would most like to ask every pair."""

import numpy as np

from pabbo.errors import PabboError
from pabbo.model.compass.options import Options
from pabbo.policy.compass.reading import Reading
from pabbo.strategy import Array

SPARES = 64
"""Random options for each place, should the candidates be too few."""


def fill_gallery(
    reading: Reading, options: Options, size: int, left: int, rng: np.random.Generator
) -> Array:
    options = _distinct(reading, options)
    if options.ids.shape[1] < size:
        spares = reading.options(reading.encoding.domain.sample(SPARES * size, rng))
        options = _distinct(reading, Options.joined(reading.layers, options, spares)).part(0, size)
    if (count := options.ids.shape[1]) < size:
        raise PabboError(f"No more than {count} different options were found for a gallery.")
    pairs = np.triu_indices(count, 1)
    table = np.full((count, count), -np.inf)
    table[pairs] = table.T[pairs] = reading.scores(reading.appraise(options), pairs, left).clip(-50)
    # A greedy choice from each option as a start.
    members = np.arange(count)[:, None]
    totals = np.zeros(count)
    for _ in range(size - 1):
        gains = table[members].sum(1)
        members, totals = np.column_stack([members, gains.argmax(1)]), totals + gains.max(1)
    return reading.encoding.points(options.take(reading.layers, members[totals.argmax()][None]))


def _distinct(reading: Reading, options: Options) -> Options:
    rows = np.sort(np.unique(options.ids[0], return_index=True)[1])
    return options.take(reading.layers, rows[None])
