"""What the network is given: options, answers, and a summary of the space."""

from typing import NamedTuple, Self

from pabbo.policies.compass.model.layers import Array, Indices, Layers

WIDEST_SPREAD = 0.35
"""The standard deviation, in each input, of an ideal of which nothing is known."""
LARGEST_OFFSET, LARGEST_LOG_SPREAD = 0.6, -0.05
"""A crowd's ideal may lie a little outside the cube, and a hint always narrows the search."""
MOST_DUELS, MOST_ITEMS = 100, 1000
"""Training goes no further, so the network is told of no larger number."""
EXCLUDED = 1e4
"""Taken off a score to keep it out of a maximum or a softmax. An infinity would breed NaNs."""

RESOLUTION = 2**22
"""Points of a box are one option if they agree to one part in this many, as float32 can."""
HASH_FACTORS = tuple(pow(48271, power + 2, 2**31 - 1) for power in range(65))
"""Park and Miller's random numbers: one for each input, and one for a crowd's column."""
UNSEEN_ID, PADDING_ID = 2**62, 2**62 + 1
"""Ids that no real option has."""
CHOICE_LENGTH = 0.375
"""In a box, the 0 and the 1 of a choice's columns lie this far apart about the middle. Two choices
are then about as unlike as two random settings of a dial, and not twelve times as unlike."""


def narrowed(layers: Layers, points: Array, is_choice: Array) -> Array:
    """A box's legal points as the network sees them. `is_choice` marks the columns of 0s and 1s.

    Snapping needs no inverse, since it only asks which column is highest, or over 0.5.
    """
    return layers.where(is_choice, 0.5 + (points - 0.5) * CHOICE_LENGTH, points)


def widened(layers: Layers, points: Array, is_choice: Array) -> Array:
    """The legal points that were `narrowed` to these."""
    return layers.where(is_choice, 0.5 + (points - 0.5) / CHOICE_LENGTH, points)


class Options(NamedTuple):
    """Options of a box or of a pool."""

    points: Array
    """(batch, count, dimensions), on the unit cube."""
    ids: Indices
    """(batch, count): equal for one and the same option. A pool's are its rows."""

    @classmethod
    def at(cls, layers: Layers, points: Array) -> Self:
        """Options of a box. Their ids are negative hashes of their points."""
        factors = layers.constant(HASH_FACTORS)[: points.shape[-1]]
        return cls(points, -1 - layers.dot(layers.whole(abs(points) * RESOLUTION), factors))

    @classmethod
    def unseen(cls, layers: Layers, points: Array) -> Self:
        """Options that count as never shown, even if one that was shown has the same point."""
        return cls(points, layers.filled(points.shape[:2], UNSEEN_ID))

    @classmethod
    def joined(cls, layers: Layers, *parts: "Options") -> Self:
        points, ids = [part.points for part in parts], [part.ids for part in parts]
        return cls(layers.join(points, 1), layers.join(ids, 1))

    def take(self, layers: Layers, rows: Indices) -> "Options":
        return Options(layers.take(self.points, rows), layers.take(self.ids, rows))

    def part(self, start: int, stop: int | None = None) -> "Options":
        return Options(self.points[:, start:stop], self.ids[:, start:stop])

    def matches(self, layers: Layers, other: "Options") -> Array:
        """(batch, count, other's count): 1 where the two are the same option, and else 0."""
        return layers.real(self.ids[:, :, None] == other.ids[:, None])


class Answers(NamedTuple):
    """Answered duels, the latest last. The belief does not depend on their order."""

    winners: Options
    losers: Options
    tied: Array
    """(batch, duels): 1 for a tie, whose two options may stand either way round."""
    overlap: Array | None = None
    """(batch, duels, duels): the correlation of the noise between the pairs of one gallery."""
    padding: Array | None = None
    """(batch, duels): 1 for the rows in front that only keep the shape fixed. See `padded`."""

    def answered(self, layers: Layers) -> Array:
        """(batch, 1): the number of real answers."""
        if self.padding is None:
            return layers.filled((self.tied.shape[0], 1), float(self.tied.shape[1]))
        return layers.total(1 - self.padding)[:, None]

    def padded(self, layers: Layers, capacity: int) -> "Answers":
        """The same duels, with padding in front up to `capacity` rows. It is not for galleries.

        A row of padding sets an option against itself, which tells the posterior nothing. Whatever
        counts answers, attends to them or ranks their options must still mask it.
        """
        batch, duels, dimensions = self.winners.points.shape
        rows = batch, capacity - duels
        blank = Options(layers.filled((*rows, dimensions), 0.5), layers.filled(rows, PADDING_ID))
        winners = Options.joined(layers, blank, self.winners)
        losers = Options.joined(layers, blank, self.losers)
        tied = layers.join([layers.filled(rows, 0.0), self.tied])
        return Answers(winners, losers, tied, padding=layers.real(winners.ids == PADDING_ID))


class Hint(NamedTuple):
    """What earlier people suggest, rightly or not. Each is (batch, dimensions), and 0 for none."""

    offset: Array
    """Their ideal, less 0.5."""
    log_spread: Array
    """The logarithm of how far people's ideals lie from that one, in units of `WIDEST_SPREAD`."""
    slope: Array
    """How utility rises along each input: 1 for a column that holds their opinion of each item."""

    def direction(self) -> Array:
        """Where the hint puts the ideal, as a step from the middle of the cube."""
        return self.offset + self.slope / 2


class Known(NamedTuple):
    """What the user knows, rightly or not. Each flag is (batch, 1), and is 0 or 1."""

    start: Options
    """The one option that is in use. It means nothing where `has_start` is 0."""
    has_start: Array
    directions: Array
    """(batch, dimensions): up to 1 where more is said to be better, and down to -1 for less."""
    exact: Array
    reuse: Array

    @classmethod
    def nothing(cls, layers: Layers, point: Array) -> Self:
        """`point` is any one of the space, (batch, dimensions)."""
        no = layers.filled((point.shape[0], 1), 0.0)
        return cls(Options.unseen(layers, point[:, None]), no, 0 * point, no, no)

    def step_to_start(self, point: Array) -> Array:
        """(batch, dimensions), and 0 without a start."""
        return self.has_start * (self.start.points[:, 0] - point)

    def is_start(self, layers: Layers, options: Options) -> Array:
        """(batch, count)."""
        return self.has_start * options.matches(layers, self.start)[..., 0]

    def start_awaits(self, layers: Layers, shown: Options) -> Array:
        """(batch, 1): 1 if there is a start, and it is not among these."""
        met = layers.total(self.is_start(layers, shown))[:, None]
        return self.has_start - layers.at_most(met, 1)


class SpaceSummary(NamedTuple):
    """What the network knows before the first answer.

    The sizes are arrays, so that one compiled graph serves spaces of every size.
    """

    mean: Array
    """(batch, dimensions): each input's mean over legal options."""
    deviation: Array
    """(batch, dimensions): 0.29 for a continuous input, and up to 0.5 for a binary one."""
    hint: Hint
    is_pool: bool
    dimensions: Array
    """(batch, 1)."""
    items: Array
    """(batch, 1): the size of a pool, up to `MOST_ITEMS`, or 0 for a box."""
    known: Known | None = None

    @classmethod
    def of(cls, layers: Layers, mean: Array, deviation: Array, items: int, hint: Hint) -> Self:
        """`items` is the size of a pool, or 0 for a box."""
        batch, dimensions = mean.shape
        sizes = (float(dimensions), float(min(items, MOST_ITEMS)))
        of_inputs, of_items = (layers.filled((batch, 1), size) for size in sizes)
        return cls(mean, deviation, hint, items > 0, of_inputs, of_items)
