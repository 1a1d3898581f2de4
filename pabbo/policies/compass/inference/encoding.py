"""Between a domain's points and the options that the network sees, with a batch of one."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pabbo.policies.compass.inference.frame import Frame
from pabbo.policies.compass.model.encoder import Projection
from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.compass.model.observations import (
    Answers,
    Hint,
    Options,
    SpaceSummary,
    narrowed,
    widened,
)
from pabbo.strategy import SECOND_WINS, TIE, Array, Domain, History

SUMMARISED = 512
"""The number of random points from which the summary of a rounded box is taken."""
NO_OPINION = 0.5
"""What the crowd's column holds where there is no crowd."""
LEGAL_WITHIN = 1e-5
"""An option is legal if snapping it moves no input by this much."""


class Encoding:
    """A box's points have their choices `narrowed`, and lie in a `Frame` if it is constrained.

    A pool's lose the columns that only identify an item, and gain one for a crowd's opinion of it.
    An item's id is its row, and negative if it has left the pool.
    """

    def __init__(self, layers: Layers, domain: Domain) -> None:
        self.layers, self.domain = layers, domain
        self.pool = domain.pool if domain.is_table else None
        """The rows of a table. Numbers with steps are a box, however few their options."""
        self._columns = np.delete(np.arange(domain.dimensions), domain.identifiers)
        self._frame = Frame.of(domain) if domain.pool is None and domain.sampling else None
        if self.pool is not None:
            self._keys = _keys(self.pool)
            self._by_key = np.argsort(self._keys)
        sample = self._sample()
        self.is_choice = ((sample == 0) | (sample == 1)).all(0) & (self.pool is None)
        """Which of a box's inputs are only ever 0 or 1."""
        self._has_choices = self.is_choice.any()
        self._summary = self._summarised(narrowed(layers, sample, self.is_choice)[None])

    def options(self, points: Array, opinion: Array | None = None) -> Options:
        """`opinion` has a number from 0 to 1 for each row of a pool."""
        if self.pool is None:
            return Options.at(self.layers, self._places(points)[None])
        keys = _keys(points)
        places = np.searchsorted(self._keys, keys, sorter=self._by_key) % len(self._keys)
        rows = self._by_key[places]
        ids = np.where(self._keys[rows] == keys, rows, -1 - keys)
        column = NO_OPINION if opinion is None else np.where(ids < 0, NO_OPINION, opinion[rows])
        features = np.full((len(points), max(len(self._columns), 1) + 1), 0.5)
        features[:, : len(self._columns)], features[:, -1] = points[:, self._columns], column
        return Options(features[None], ids[None])

    def directions(self, directions: Array) -> Array:
        """A number for each column of the domain, as one for each of the network's inputs."""
        if self._frame:
            return directions[self._frame.inputs]
        kept = np.zeros_like(self._summary.mean[0])
        kept[: len(self._columns)] = directions[self._columns]
        return kept

    def items(self, opinion: Array | None) -> Options | None:
        """The whole pool, or None for a box."""
        if opinion is None or self._items is None:
            return self._items
        features = np.concatenate([self._items.points[..., :-1], opinion[None, :, None]], -1)
        return Options(features, self._items.ids)

    def points(self, options: Options) -> Array:
        """The domain's points for some legal options."""
        if self.pool is not None:
            return self.pool[options.ids[0]]
        places = self._widened(options.points[0])
        return self.snap(places) if self._frame else places

    def snap(self, places: Array) -> Array:
        """The legal points of a box that are nearest to these, in the network's coordinates."""
        return self.domain.snap(self._frame.outward(places) if self._frame else places)

    @property
    def project(self) -> Projection | None:
        return (lambda estimate: self._places(self.snap(estimate))) if self._frame else None

    def is_legal(self, options: Options) -> NDArray[np.bool_]:
        """Options that were shown may since have been ruled out."""
        if self.pool is not None:
            return options.ids[0] >= 0
        places = options.points[0]
        nearest = self.snap(self._widened(places))
        return np.abs(self._places(nearest) - places).max(-1) < LEGAL_WITHIN

    def answers(self, history: History, opinion: Array | None) -> Answers:
        swapped = (history.outcome == SECOND_WINS)[:, None]
        winners = self.options(np.where(swapped, history.second, history.first), opinion)
        losers = self.options(np.where(swapped, history.first, history.second), opinion)
        tied = (history.outcome == TIE).astype(float)[None]
        if history.question is None:
            return Answers(winners, losers, tied)
        # Two pairs of one gallery that have an option in common share half of their noise.
        crossed = winners.matches(self.layers, losers)
        shared = winners.matches(self.layers, winners) + losers.matches(self.layers, losers)
        together = (history.question[:, None] == history.question) & ~np.eye(
            len(history), dtype=bool
        )
        return Answers(winners, losers, tied, together * (shared - crossed - crossed.mT) / 2)

    def summary(self, opinion: Array | None, hint: Hint | None) -> SpaceSummary:
        """The space, with a crowd's opinion of a pool's items or its hint about a box."""
        plain = self._summary
        if opinion is None:
            return plain if hint is None else plain._replace(hint=hint)
        crowd_column = np.eye(plain.mean.shape[1])[-1:]
        return plain._replace(
            mean=plain.mean + crowd_column * (opinion.mean() - NO_OPINION),
            deviation=plain.deviation + crowd_column * opinion.std(),
            hint=plain.hint._replace(slope=crowd_column),
        )

    def _places(self, points: Array) -> Array:
        """A box's points in the network's coordinates."""
        places = self._framed(points)
        return narrowed(self.layers, places, self.is_choice) if self._has_choices else places

    def _widened(self, places: Array) -> Array:
        return widened(self.layers, places, self.is_choice) if self._has_choices else places

    def _framed(self, points: Array) -> Array:
        return self._frame.inward(points) if self._frame else points

    @cached_property
    def _items(self) -> Options | None:
        return None if self.pool is None else self.options(self.pool)

    def _sample(self) -> Array:
        """Points with the moments of the legal ones, before any are narrowed."""
        if self._items is not None:
            return self._items.points[0]
        if self.domain.rounding is None:
            return 0.5 + np.array([[-1.0], [1.0]]) * np.full(self.domain.dimensions, 12**-0.5)
        return self._framed(self.domain.sample(SUMMARISED, np.random.default_rng(0)))

    def _summarised(self, sample: Array) -> SpaceSummary:
        zeros = np.zeros_like(sample[:, 0])
        items = 0 if self._items is None else sample.shape[1]
        no_hint = Hint(zeros, zeros, zeros)
        return SpaceSummary.of(self.layers, sample.mean(1), sample.std(1), items, no_hint)


class QuestionSpace:
    """The `candidates.Space` of one question. Of a large pool, `most` items may challenge."""

    def __init__(
        self, encoding: Encoding, opinion: Array | None, rng: np.random.Generator, most: int
    ) -> None:
        self._encoding = encoding
        self.pool = self._items = encoding.items(opinion)
        if self._items is not None:
            rows = rng.permutation(self._items.ids.shape[1])
            self._items = self._items.take(encoding.layers, rows[None])
            self.pool = self._items.part(0, most)

    def snap(self, points: Array) -> Options:
        if self._items is None:
            return self._encoding.options(self._encoding.snap(points[0]))
        items = self._items.points
        distances = np.einsum("bnd,bnd->bn", items, items)[:, None] - 2 * points @ items.mT
        return self._items.take(self._encoding.layers, distances.argmin(-1))


def _keys(points: Array) -> NDArray[np.int64]:
    """A hash of each row's bits, which is not negative."""
    bits = np.ascontiguousarray(points + 0.0, dtype=float).view(np.uint64)
    salts = np.arange(1, points.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = bits + salts
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64's
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(factor)
    return ((mixed ^ (mixed >> np.uint64(31))).sum(1) >> np.uint64(2)).astype(np.int64)
