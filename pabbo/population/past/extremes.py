"""Scores that cannot be taken at face value: codes for "no score", and failures."""

import re

import numpy as np

from pabbo.strategy import Array

CODE = re.compile(r"-?(9*[789]|77+|88+)|-1")
"""The numbers that surveys and instruments write where there is no value."""
FEWEST_LEVELS, MOST_LEVELS = 3, 21
"""Of a rating scale."""
STRAYS = 0.02
"""So large a share of the scores at each end may be slips, and does not widen the scale."""
OFTEN = 3
"""A number that is no code by its look or its distance alone must be used so many times."""
INCREDIBLE = 5.0
"""No real score beats all the others by so many times their range."""
LEAST_TOP = 4
"""No scale runs from -1 to this or more."""

FAILURE = 10.0
"""A failure lies so many times as far from a person's best score as their good scores do."""
GOOD_SHARE = 1 / 3
MARGIN = 0.5
"""Failures come this share of the other scores' range below the worst of them, at most."""


def codes_among(values: Array, best: float = 0.0) -> list[float]:
    """The numbers that stand for "no value", such as 99 on a scale of 1 to 9.

    `best` is 1 if higher values are better and -1 if lower ones are. A best value that several
    rows share, far from all others, is a code whatever it looks like.
    """
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(levels) <= FEWEST_LEVELS:
        return []
    looks = np.array([x.is_integer() and bool(CODE.fullmatch(f"{x:.0f}")) for x in levels.tolist()])
    ordinary = _grown(levels, ~looks)
    if best and counts[top := -1 if best > 0 else 0] >= OFTEN:
        rest = np.delete(levels, top)
        ordinary[top] &= np.abs(rest - levels[top]).min() <= INCREDIBLE * np.ptp(rest)
    if ordinary.sum() < FEWEST_LEVELS:
        return []
    scale = levels[ordinary]
    low, high = np.quantile(np.repeat(scale, counts[ordinary]), [STRAYS, 1 - STRAYS])
    far = np.maximum(low - levels, levels - high) > max(high - low, np.median(np.diff(scale)))
    rated = len(scale) <= MOST_LEVELS and not (2 * scale % 1).any()
    off = (levels < scale[0]) | (levels > scale[-1]) if rated else (levels < 0) & (scale[0] >= 0)
    codes = ~ordinary & (far | (looks & off & (counts >= OFTEN)))
    if best < 0 and not rated:  # 9999 among measured losses is a failure
        codes &= levels < high
    return levels[codes].tolist()


def _grown(levels: Array, ordinary: np.ndarray) -> np.ndarray:
    """`ordinary` with the levels that carry on in its steps, as 7, 8 and 9 do after 1 to 6."""
    ordinary, gaps = ordinary.copy(), np.diff(levels)
    if ordinary.sum() < 2:
        return ordinary
    step = np.median(np.diff(levels[ordinary]))
    joined = gaps <= step
    if levels[ordinary][0] >= 0 and levels[ordinary][-1] >= LEAST_TOP and -2 not in levels:
        joined &= levels[:-1] != -1
    for place in np.flatnonzero(~ordinary[1:]):
        ordinary[place + 1] = ordinary[place] and joined[place]
    for place in np.flatnonzero(~ordinary[:-1])[::-1]:
        ordinary[place] = ordinary[place + 1] and joined[place]
    return ordinary


def with_failures_bounded(people: list[Array]) -> list[Array]:
    """Each person's scores, where the far worse ones keep their order just below the others.

    Higher is better, and minus infinity is a failure. Everybody has some finite score.
    """
    distances = [values.max() - values for values in people]
    good = np.array([*map(_good_distance, distances)])
    usual = np.median(good[good > 0]) if good.any() else 1.0
    bounded = []
    for values, distance, own in zip(people, distances, good, strict=True):
        failed = distance > FAILURE * max(own, usual)
        width = distance[~failed].max()
        margin = MARGIN * max(width, usual)
        excess = distance[failed] - width
        # Ranks keep the order of failures of any size, and none is made worse than it was.
        ranks = np.unique(excess, return_inverse=True)[1]
        below = np.minimum(margin * (1 + (ranks + 1) / (ranks.max(initial=0) + 1)) / 2, excess)
        bounded.append(values.copy())
        bounded[-1][failed] = values.max() - width - below
    return bounded


def _good_distance(distances: Array) -> float:
    """Equal distances count once, so neither a plateau nor a repeated penalty sets the scale."""
    distinct = np.unique(distances[(distances > 0) & np.isfinite(distances)])
    return float(distinct[int(GOOD_SHARE * len(distinct))]) if len(distinct) else 0.0
