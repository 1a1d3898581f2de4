"""The duels on offer: straddles of the estimate, challenges, far jumps and rematches."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple, Protocol, Self

from pabbo.policies.compass.model.encoder import Belief
from pabbo.policies.compass.model.layers import Array, Layers
from pabbo.policies.compass.model.observations import PADDING_ID, Options
from pabbo.policies.compass.model.proposals import (
    FIELD,
    STRADDLES,
    anchored_straddles,
    field_points,
    straddle_steps,
)

# The rows of the candidates.
ESTIMATE = 0
LEADERS = range(1, 5)
"""The options shown that have the highest means. A start that is yet to be shown comes first."""
NEAR, FAR = range(5, 11), range(11, 15)
"""Challengers by a mild upper confidence bound, and untried ones by a bold one."""
RANDOM = range(15, 18)
"""Random options. In a pool, the third is an item that resembles the first."""
AHEAD, BEHIND = range(18, 18 + STRADDLES), range(18 + STRADDLES, 18 + 2 * STRADDLES)
"""The two ends of each straddle. With reuse, in a box, those ahead are options that were shown."""

PAIRS = [
    (RANDOM[0], RANDOM[1]),
    (RANDOM[0], RANDOM[2]),
    *zip(AHEAD, BEHIND, strict=True),
    *combinations((ESTIMATE, *LEADERS), 2),
    *((LEADERS[0], row) for row in (*NEAR, *FAR, RANDOM[0], *AHEAD[::2])),
    *((ESTIMATE, row) for row in (*NEAR[:2], *FAR[:2], *AHEAD[1::2])),
    *((LEADERS[1], row) for row in (*NEAR[:2], FAR[0])),
    *combinations((*NEAR[:2], *FAR[:2]), 2),
    *zip(NEAR[2:4], FAR[2:], strict=True),
    (NEAR[4], NEAR[5]),
]
FIRST, SECOND = (tuple(side) for side in zip(*PAIRS, strict=True))
RANDOM_PAIR, LOOKALIKE_PAIR = 0, 1
"""The places in `PAIRS` of the two duels that owe nothing to the belief."""

NEAR_BOUND, FAR_BOUND = 1.2, 3.0
"""The standard deviations that the two upper confidence bounds add to the mean."""
LOOKALIKES = 12
"""The item that resembles a random one is the nearest among this many others."""

# Demotions. Each exceeds any lead in utility, so they sort options into ranks, the largest last.
ALREADY_SHOWN = 20.0
ALREADY_CANDIDATE = 50.0
DUPLICATE = 100.0


class Space(Protocol):
    """The legal options."""

    @property
    def pool(self) -> Options | None:
        """The items to choose from, in random order. None for a box."""

    def snap(self, points: Array) -> Options:
        """The legal options nearest to (batch, count, dimensions)."""


class CandidateDraws(NamedTuple):
    """The uniform random numbers of one question, drawn ahead so that the rest has no chance in it.

    `straddle_steps` and `field_points` say what theirs are for.
    """

    straddles: tuple[Array, ...]
    field: tuple[Array, ...]
    """For a pool, one array that picks its random items."""
    anchors: Array | None = None
    """For `anchored_straddles`, where there may be reuse in a box."""

    @classmethod
    def of(
        cls,
        uniform: Callable[..., Array],
        batch: int,
        dimensions: int,
        is_pool: bool,
        reuse: bool = False,
    ) -> Self:
        """`uniform` takes a shape, as separate arguments."""
        straddles = uniform(batch, STRADDLES, 3), uniform(batch, STRADDLES, dimensions)
        if is_pool:
            return cls(straddles, (uniform(batch, 2 + LOOKALIKES),))
        widths = 1, dimensions, dimensions, dimensions
        field = tuple(uniform(batch, FIELD, width) for width in widths)
        return cls(straddles, field, uniform(batch, STRADDLES, 4) if reuse else None)


def candidates(layers: Layers, belief: Belief, space: Space, draws: CandidateDraws) -> Options:
    """The options among which `PAIRS` are formed, in the rows that are named above."""
    ideal = belief.estimates[-1][:, None]
    steps = straddle_steps(layers, belief, *draws.straddles)
    placed = space.snap(layers.join([ideal, ideal + steps, ideal - steps], 1))
    estimate, ends = placed.part(0, 1), placed.part(1)
    leaders = _leaders(layers, belief, estimate)
    if (known := belief.space.known) is not None:
        shown = belief.posterior.shown.options.part(0, -1)
        with_start = Options.joined(layers, known.start, leaders.part(0, -1))
        leaders = _where(layers, known.start_awaits(layers, shown) > 0, with_start, leaders)
        if draws.anchors is not None and shown.ids.shape[1]:
            anchors, opposites = anchored_straddles(layers, belief, steps, draws.anchors)
            anchored = Options.joined(layers, anchors, space.snap(opposites))
            ends = _where(
                layers, known.reuse * (shown.ids[:, -1:] != PADDING_ID) > 0, anchored, ends
            )
    if space.pool is None:
        field = space.snap(field_points(layers, belief, leaders.points, *draws.field))
        random = field.part(-len(RANDOM))
    else:
        field, random = space.pool, _random_items(layers, space.pool, *draws.field)
    near, far = _challengers(layers, belief, leaders.part(0, 1), field)
    return Options.joined(layers, estimate, leaders, near, far, random, ends)


def _where(layers: Layers, chosen: Array, one: Options, other: Options) -> Options:
    """`one` in the histories that are `chosen`, (batch, 1), and `other` in the rest."""
    points = layers.where(chosen[..., None], one.points, other.points)
    return Options(points, layers.where(chosen, one.ids, other.ids))


def _leaders(layers: Layers, belief: Belief, estimate: Options) -> Options:
    """The best different options shown. The estimate fills the places that are left."""
    shown, mean = belief.posterior.shown.options.part(0, -1), belief.posterior.shown_mean
    order = layers.arange(shown.ids.shape[1])
    shown_before = layers.dot(shown.matches(layers, shown), layers.real(order[:, None] > order))
    of_shown = mean[:, :-1] - DUPLICATE * layers.at_most(shown_before, 1)
    of_estimate = mean[:, -1:] - ALREADY_CANDIDATE
    rows = layers.top(layers.join([of_shown, *[of_estimate] * len(LEADERS)]), len(LEADERS))
    rows = layers.at_most(rows, shown.ids.shape[1])
    return Options.joined(layers, shown, estimate).take(layers, rows)


def _random_items(layers: Layers, pool: Options, draws: Array) -> Options:
    """Two random items, and of `LOOKALIKES` more the one that is most like the first."""
    count = pool.ids.shape[1]
    drawn = pool.take(
        layers, layers.whole(draws * (count - 1e-3))
    )  # No product rounds up to count.
    first, others = drawn.part(0, 1), drawn.part(2)
    distances = layers.total((others.points - first.points) ** 2)
    nearest = layers.top(-distances - DUPLICATE * others.matches(layers, first)[..., 0], 1)
    return Options.joined(layers, drawn.part(0, 2), others.take(layers, nearest))


def _challengers(
    layers: Layers, belief: Belief, leader: Options, field: Options
) -> tuple[Options, Options]:
    """The options of the field with the highest upper confidence bounds on their lead."""
    posterior, count = belief.posterior, field.ids.shape[1]
    if count < (wanted := len(NEAR) + len(FAR)):
        field = Options.joined(layers, *[field] * math.ceil(wanted / count))
    lead = posterior.lead_over_last(posterior.at(Options.joined(layers, field, leader)))
    deviation = layers.sqrt(lead.variance)
    is_copy = layers.arange(field.ids.shape[1]) >= count
    mean = lead.mean - DUPLICATE * (field.matches(layers, leader)[..., 0] + is_copy)
    near = field.take(layers, layers.top(mean + NEAR_BOUND * deviation, len(NEAR)))
    was_shown = layers.highest(field.matches(layers, posterior.shown.options))[..., 0]
    demotion = ALREADY_CANDIDATE * layers.total(field.matches(layers, near))
    bold = mean + FAR_BOUND * deviation - demotion - ALREADY_SHOWN * was_shown
    return near, field.take(layers, layers.top(bold, len(FAR)))
