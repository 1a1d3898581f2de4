"""The challengers that a policy chooses from, drawn afresh for each duel."""

import math
from collections.abc import Callable
from itertools import pairwise

from pabbo.policies.universal.model.arrays import Values, library, normalised, take
from pabbo.policies.universal.model.duels import Duels
from pabbo.policies.universal.model.tokens import squared_distances

OVERSHOOT = 0.15
"""Draws pass the cube's faces by this much, so that clipping lands on them exactly."""

Uniform = Callable[[tuple[int, ...]], Values]
"""Draws float64 numbers from [0, 1) in a given shape."""


def box_candidates(
    duels: Duels, anchor: Values, slopes: Values, count: int, uniform: Uniform
) -> Values:
    """(batch, count, dimensions), not yet clipped to the cube or rounded.

    Half are steps from the `anchor`, (batch, dimensions), leaning along one of the `slopes`,
    (batch, members, dimensions). An eighth lie on lines through it and the points shown, an eighth
    redraw one or two of its inputs, and a quarter lie anywhere.
    """
    xp, (batch, dimensions), anchor = library(anchor), anchor.shape, anchor[:, None]
    half, eighth = count // 2, count // 8
    kinds = [slice(*ends) for ends in pairwise([0, half, half + eighth, half + 2 * eighth, count])]
    step, line, swap, anywhere = kinds
    places = uniform((batch, count, dimensions)) * 2 - 1
    picks, dials = uniform((batch, count, dimensions)), uniform((batch, count, 1, 3))
    distances = ((duels.points - anchor) ** 2).sum(-1) ** 0.5
    distances = xp.where(distances > 0, distances, math.sqrt(dimensions))
    distances = xp.where(duels.real, distances, math.inf)

    # Step lengths are log-uniform, down to a fraction of the way to the nearest point shown.
    length, lean, sparsity = xp.moveaxis(dials[:, step], -1, 0)
    longest = 0.45 * math.sqrt(dimensions)
    shortest = (0.2 * xp.amin(distances, -1)).clip(1e-5, longest / 12)[:, None, None]
    members = xp.arange(half, device=anchor.device) % slopes.shape[1]
    direction = places[:, step] + slopes[:, members] * (lean * lean * (2.5 * math.sqrt(dimensions)))
    direction = normalised(direction * _some(picks[:, step], 2 * sparsity))
    steps = anchor + direction * shortest * (longest / shortest) ** length

    # Reaching the other point exactly is a rematch, which is worth asking when answers are noisy.
    weight, rank, _ = xp.moveaxis(dials[:, line], -1, 0)
    ranks = xp.asarray(rank * rank * duels.real.sum(-1)[:, None, None], dtype=members.dtype)
    others = take(duels.points, take(xp.argsort(distances, stable=True)[..., None], ranks, 1), 1)
    lines = others + (anchor - others) * (2.1 - 2.4 * weight).clip(0, None)

    redrawn = _some(picks[:, swap], dials[:, swap, :, 0] * (2 / dimensions))
    swaps = xp.where(redrawn, 0.5 + (0.5 + OVERSHOOT) * places[:, swap], anchor)

    # Uniform points hug one shell in many dimensions, so the radius varies, out to the corners.
    radius = dials[:, anywhere, :, 0]
    radius = xp.where(radius > 0.9, 100.0, (1.4 * radius).clip(None, 0.5 + OVERSHOOT / 2))
    return xp.concat([steps, lines, swaps, 0.5 + radius * places[:, anywhere]], 1)


def _some(picks: Values, share: Values) -> Values:
    """A mask of about `share` of the inputs, and never of none."""
    xp = library(picks)
    return picks <= xp.maximum(share, xp.amin(picks, -1)[..., None])


def shortlist(pool: Values, anchor: Values, count: int, uniform: Uniform) -> Values:
    """(batch, count) rows of a pool (batch, size, dimensions): half near the anchor, half any."""
    xp, (batch, size, _) = library(pool), pool.shape
    if size <= count:
        return xp.broadcast_to(xp.arange(size, device=pool.device), (batch, size))
    order = xp.argsort(squared_distances(anchor[:, None], pool)[:, 0])
    near, far = order[:, : count // 2], order[:, count // 2 :]
    lottery = xp.argsort(uniform(far.shape))[:, : count - count // 2]
    return xp.concat([near, take(far, lottery, 1)], 1)
