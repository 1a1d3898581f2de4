"""The duels on offer: straddles of the estimate, challenges, far jumps and rematches."""

import math
from itertools import combinations
from typing import Protocol

from pabbo.compass.model.encoder import Belief
from pabbo.compass.model.layers import Layers
from pabbo.compass.model.options import Options
from pabbo.strategy import Array

FIELD = 48
"""The points of a box among which challengers are sought."""
STRADDLES = 12

# The rows of the candidates.
ESTIMATE = 0
LEADERS = range(1, 5)
"""The options shown that have the highest means."""
NEAR, FAR = range(5, 11), range(11, 15)
"""Challengers by a mild upper confidence bound, and untried ones by a bold one."""
RANDOM = range(15, 18)
"""In a pool, the last is like the first."""
AHEAD, BEHIND = range(18, 18 + STRADDLES), range(18 + STRADDLES, 18 + 2 * STRADDLES)
"""The two ends of each straddle."""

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
    tuple(NEAR[4:]),
]
FIRST, SECOND = (tuple(side) for side in zip(*PAIRS, strict=True))


class Space(Protocol):
    """The legal options, and a source of chance."""

    @property
    def pool(self) -> Options | None:
        """The items to choose from, in random order. None for a box."""

    def snap(self, points: Array) -> Options:
        """The legal options nearest to (batch, count, dimensions)."""

    def uniform(self, *shape: int) -> Array: ...


def candidates(layers: Layers, belief: Belief, space: Space) -> Options:
    ideal = belief.estimates[-1][:, None]
    steps = straddles(layers, belief, space, STRADDLES)
    placed = space.snap(layers.join([ideal, ideal + steps, ideal - steps], 1))
    estimate = placed.part(0, 1)
    leaders = _leaders(layers, belief, estimate)
    field = space.pool or space.snap(_field(layers, belief, leaders, space))
    drawn = _drawn(layers, space.pool, space) if space.pool else field.part(-len(RANDOM))
    challengers = _challengers(layers, belief, leaders.part(0, 1), field)
    return Options.joined(layers, estimate, leaders, challengers, drawn, placed.part(1))


def straddles(layers: Layers, belief: Belief, space: Space, count: int) -> Array:
    """(batch, count, dimensions): steps from the ideal, along which its place is in most doubt."""
    posterior, ideal = belief.posterior, belief.estimates[-1][:, None]
    prior, (batch, size) = posterior.prior, belief.doubt.shape
    root, doubt = prior.curvature[:, None] ** 0.5, belief.doubt[:, None]
    lots = space.uniform(batch, count, 3)
    # A draw from the posterior, stretched along its widest axes, in units of equal regret.
    scale, slopes = prior.slope_scale[:, None] / root, posterior.features[..., :size]
    drawn = _bell(layers, space, batch, count, size) * scale
    drawn = (drawn - drawn @ slopes.mT @ posterior.inverse @ slopes) * scale
    # Some straddles keep to a few inputs, so that an answer says which of them matter.
    drawn = drawn * layers.real(
        abs(drawn) >= (1.6 * lots[..., :1] - 0.6) * layers.highest(abs(drawn))
    )
    direction = drawn / ((drawn * drawn).sum(-1, keepdims=True) + 1e-20) ** 0.5
    reach = 0.05 + (root * root * doubt * doubt).sum(-1, keepdims=True) ** 0.5
    length = reach**0.5 * layers.exp(2.6 * lots[..., 1:2] - 1.7)
    # Cutting one end at a face would unbalance the duel, so both ends stop near it.
    room = 0.5 - abs(ideal - 0.5) + (0.02 + 3 * doubt) * lots[..., 2:] ** 2
    return layers.maximum(layers.minimum(length * direction / root, room), -room)


def _leaders(layers: Layers, belief: Belief, estimate: Options) -> Options:
    """Different ones as far as there are any. The estimate fills the places that are left."""
    shown, mean = belief.posterior.shown.options.part(0, -1), belief.posterior.shown_mean
    order = layers.constant(tuple(range(mean.shape[1])))[:-1]
    repeats = (shown.matches(layers, shown) * (order[:, None] > order)).sum(-1).clip(0, 1)
    scores = layers.join([mean[:, :-1] - 100 * repeats, *[mean[:, -1:] - 50] * len(LEADERS)])
    padded = Options.joined(layers, shown, *[estimate] * len(LEADERS))
    return padded.take(layers, layers.top(scores, len(LEADERS)))


def _drawn(layers: Layers, pool: Options, space: Space) -> Options:
    """Two random items, and of a dozen more the one that is most like the first."""
    batch, count = pool.ids.shape
    drawn = pool.take(layers, layers.whole(space.uniform(batch, 14) * (count - 1e-3)))
    distances = ((drawn.points[:, 2:] - drawn.points[:, :1]) ** 2).sum(-1)
    nearest = layers.top(-distances - 100 * drawn.part(2).matches(layers, drawn)[..., 0], 1)
    return Options.joined(layers, drawn.part(0, 2), drawn.take(layers, 2 + nearest))


def _field(layers: Layers, belief: Belief, leaders: Options, space: Space) -> Array:
    """The estimate and the leaders, nudged, with ever more inputs redrawn. The last are all new."""
    batch, size = belief.doubt.shape
    origins = layers.join([belief.estimates[-1][:, None], leaders.points[:, :3]], 1)
    origins = origins[:, layers.constant((0, 1, 0, 1, 2, 3) * (FIELD // 6))]
    shares = layers.constant(tuple(max(0.0, 2.2 * row / FIELD - 0.6) for row in range(FIELD)))
    reach = 0.3 * layers.exp(-3.5 * space.uniform(batch, FIELD, 1)) / math.sqrt(math.sqrt(size))
    nudged = origins + reach * _bell(layers, space, batch, FIELD, size)
    redrawn = layers.real(space.uniform(batch, FIELD, size) < shares[:, None])
    return nudged + redrawn * (1.1 * space.uniform(batch, FIELD, size) - 0.05 - nudged)


def _challengers(layers: Layers, belief: Belief, leader: Options, field: Options) -> Options:
    posterior, count = belief.posterior, field.ids.shape[1]
    wanted = len(NEAR) + len(FAR)
    if count < wanted:
        field = Options.joined(layers, *[field] * math.ceil(wanted / count))
    both = posterior.at(Options.joined(layers, field, leader))
    lead = posterior.lead(both.part(0, -1), both.part(-1))
    order = layers.constant(tuple(range(field.ids.shape[1])))
    mean = lead.mean - 100 * (field.matches(layers, leader)[..., 0] + (order >= count))
    near = field.take(layers, layers.top(mean + 1.2 * lead.variance**0.5, len(NEAR)))
    shown = field.matches(layers, posterior.shown.options).sum(-1).clip(0, 1)
    bold = mean + 3.0 * lead.variance**0.5 - 50 * field.matches(layers, near).sum(-1) - 20 * shown
    return Options.joined(layers, near, field.take(layers, layers.top(bold, len(FAR))))


def _bell(layers: Layers, space: Space, *shape: int) -> Array:
    """Logistic noise of unit variance."""
    lots = space.uniform(*shape).clip(1e-4, 1 - 1e-4)
    return 0.55 * layers.log(lots / (1 - lots))
