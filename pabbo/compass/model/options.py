"""What the network is given: options, answers, and what the space is like."""

import math
from typing import NamedTuple, Self

from pabbo.compass.model.layers import Indices, Layers
from pabbo.strategy import Array

WAVES = (3.0, 4.0, 5.0, 6.0)
"""Half-periods across an input. A slope and a curvature stand for the first two."""
WIDEST_SPREAD = 0.35
"""The deviation of an ideal, in each input, of which nothing is known."""
_HASH = tuple(pow(48271, power + 2, 2**31 - 1) for power in range(65))
"""One for each input, and one for the column that a crowd adds."""


def waves(layers: Layers, points: Array) -> Array:
    """(..., dimensions) -> (..., waves, dimensions): cosines, the faster ones weaker."""
    rates = layers.constant(WAVES)[:, None]
    return layers.cos(math.pi * rates * points[..., None, :]) * (WAVES[0] / rates)


class Options(NamedTuple):
    points: Array
    """(batch, count, dimensions), on the unit cube."""
    ids: Indices
    """(batch, count): equal for one and the same option. A pool's are its rows."""

    @classmethod
    def at(cls, layers: Layers, points: Array) -> Self:
        """Options of a box, which are the same if their points are."""
        primes = layers.constant(_HASH[: points.shape[-1]])
        return cls(points, -1 - (layers.whole(abs(points) * 2**22) * primes).sum(-1))

    @classmethod
    def joined(cls, layers: Layers, *parts: "Options") -> Self:
        return cls(*(layers.join(column, 1) for column in zip(*parts, strict=True)))

    def take(self, layers: Layers, rows: Indices) -> "Options":
        return Options(layers.take(self.points, rows), layers.take(self.ids, rows))

    def part(self, start: int, stop: int | None = None) -> "Options":
        return Options(self.points[:, start:stop], self.ids[:, start:stop])

    def matches(self, layers: Layers, other: "Options") -> Array:
        """(batch, count, other's count): 1 where the two are the same option."""
        return layers.real(self.ids[:, :, None] == other.ids[:, None])


class Answers(NamedTuple):
    """A set of duels. Their order, and the side on which each option stood, change nothing."""

    winners: Options
    losers: Options
    tied: Array
    """(batch, duels): 1 for a tie, whose two options may stand either way round."""
    overlap: Array | None = None
    """(batch, duels, duels): the correlation of the noise between the pairs of one gallery."""


class Hint(NamedTuple):
    """What earlier people suggest, rightly or not. Each is (batch, dimensions), and 0 for none."""

    offset: Array
    """Their ideal, less 0.5."""
    narrowing: Array
    """The log of how far people's ideals lie from that one, over `WIDEST_SPREAD`."""
    rise: Array
    """1 for a column that holds their opinion of each item."""


class Outline(NamedTuple):
    """What the network knows before the first answer."""

    mean: Array
    """(batch, dimensions): each input's mean over legal options."""
    deviation: Array
    """(batch, dimensions): 0.29 for a continuous input, and up to 0.5 for a binary one."""
    items: int
    """The size of a pool, or 0 for a box."""
    hint: Hint
