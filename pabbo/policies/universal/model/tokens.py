"""Describing an option in terms that mean the same in any dimension."""

import math
from typing import NamedTuple

from pabbo.maths import expected_excess
from pabbo.policies.universal.model.arrays import Values, double, library, single, take
from pabbo.policies.universal.model.belief import BankBelief, BankPrior
from pabbo.policies.universal.model.duels import Duels

SAME_POINT = 1e-13
"""A squared distance that is no more than rounding error."""


class Context(NamedTuple):
    """What the embedder makes of a batch of histories."""

    duels: Duels
    belief: BankBelief
    trust: Values
    """(batch, 1, members): the weight of each member."""
    metric: Values
    """(batch, 1, dimensions): a scale for each input, for distances."""
    records: Values
    """(batch, seen, 3)."""
    summary: Values
    """(batch, 1, width)."""
    leader: Values
    """(batch,): the seen row that the bank likes best. Utilities are measured from it."""


class Tokens(NamedTuple):
    """Options, described relative to one seen point."""

    state: Values
    """(batch, count, features), which the network embeds as (batch, count, width)."""
    log_distances: Values
    """(batch, count, seen)."""
    gap: Values
    """(batch, count, 2): the bank's mean lead over that point, and its deviation."""
    cues: Values
    """(batch, count, 4): log expected improvement, standardised lead, log distance to that point
    and to the nearest one seen."""


def feature_count(members: int) -> int:
    return 3 * members + 12


def describe(context: Context, points: Values, prior: BankPrior, anchor: Values) -> Tokens:
    """What each belief makes of `points` beside the seen row `anchor`, and where they lie."""
    xp, duels, belief = library(points), context.duels, context.belief
    reference = duels.select(anchor)
    gap, variance = belief.gaps(prior, reference)
    gap, deviation = single(gap), single((variance + 1e-3 * belief.noise) ** 0.5)
    score = xp.asinh(gap / deviation)
    # Far in the tail the closed form cancels to nothing, so it is floored.
    improvement = expected_excess(gap, deviation).clip(0, None) + 1e-4 * deviation
    blend = single(context.trust) @ xp.concat([gap, deviation, improvement, score], -1)
    blend = blend.reshape(len(blend), 4, -1)

    squared = squared_distances(points * context.metric, duels.points * context.metric)
    squared = xp.where(duels.real[:, None], squared, math.inf)
    same = squared < SAME_POINT
    log_distances = xp.log(single(squared) + 1e-8) / 2
    to_anchor = take(log_distances, anchor[:, None, None], -1).mT
    to_nearest = xp.amin(xp.where(same, 1, log_distances), -1)[:, None].clip(None, 1)
    cues = xp.concat([xp.log(blend[:, 2:3]), blend[:, 3:], to_anchor, to_nearest], 1)

    offsets, unmoved = abs(points - 0.5), points == duels.point(anchor)[:, None]
    anchor_record = xp.log1p(reference[:, None] @ context.records[..., :2])
    shares = xp.stack([2 * double(offsets == 0.5), 6 * offsets - 1.5, 2 * double(unmoved)], -2)
    places = [
        xp.log1p(double(same) @ context.records),
        xp.broadcast_to(anchor_record, (*points.shape[:2], 2)),
        shares.mean(-1),
    ]
    beliefs = [score, xp.log(deviation) / 2 + 1, xp.log(improvement) / 3 + 1.5, cues / 2 + 1]
    features = xp.concat([xp.concat(beliefs, 1).mT, single(xp.concat(places, -1))], -1)
    return Tokens(features, log_distances, blend[:, :2].mT, cues.mT)


def squared_distances(rows: Values, columns: Values) -> Values:
    """(batch, n, dimensions) and (batch, m, dimensions) -> (batch, n, m)."""
    lengths = (rows * rows).sum(-1)[:, :, None] + (columns * columns).sum(-1)[:, None]
    return (lengths - 2 * rows @ columns.mT).clip(0, None)
