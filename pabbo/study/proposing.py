"""From a strategy's proposal to a question that is worth a person's time.

A strategy knows nothing of skips, of other open questions or of the last rounding to the user's
units, and it may ignore `start` and `reuse`. Its proposal stands unless one of those speaks against
it.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from itertools import chain, combinations, islice, takewhile
from typing import TypeVar

import numpy as np

from pabbo.errors import PabboError
from pabbo.strategy import Array, History, Setting, plus_gallery
from pabbo.study.evidence import Lineup, Query, lineup
from pabbo.study.posterior import Posterior, same

RECENT_SKIPS = 5
LOOK_ALIKE = 0.05
"""Continuous options that are this close in every column count as the ones just skipped."""
MOST_SKIPS = 3
"""After so many skipped questions with the start, the study goes on without meeting it."""
OPENING = 10
"""In the first so many duels, near-duplicates of embedded items do not meet."""
MOST_IMAGINED = 4
"""How many open questions get an imagined answer, which makes the next one ask something else."""
MOST_GALLERIES = 2_000
"""How many galleries are tried in search of one that is not a repeat."""
LONG_HISTORY = 150
"""Past so many pairs a fit is slow: no answer is imagined, and the latest rank the fallbacks."""
_PROPOSALS, _SIDES = 1, 2  # streams apart from that of a user's own default_rng(seed)

Side = TypeVar("Side")


class Staleness(IntEnum):
    """What speaks against a question. The least stale one that can be found is asked."""

    NEW = 0
    REMATCH = 1
    DOUBTFUL = 2
    """Open for another rater, much like one that was just skipped, or of near-duplicates."""
    JUST_ASKED = 3
    BARRED = 4


class Proposer:
    """Chooses one question of `size` points for `rater`. To ask a pair of `met` is a rematch."""

    def __init__(
        self,
        asker: Posterior,
        setting: Setting,
        size: int,
        rater: str | None,
        against: Array | None,
        met: set[Lineup],
        waiting: Sequence[Query],
        former: Iterable[Query],
    ) -> None:
        self._asker, self._strategy, self._evidence = asker, asker.strategy, asker.evidence
        self._setting, self._met = setting, met
        self._size, self._rater, self._against = size, rater, against
        self._start = self._unmet_start(waiting)
        self._made = self._options_made(waiting, former) if setting.knowledge.reuse else {}

    def choose(self, waiting: Sequence[Query]) -> list[Array]:
        """Return the points of the question. It should differ from those that are `waiting`."""
        queries, pool = self._evidence.queries, self._setting.domain.pool
        latest = queries[-1].time if queries else -1
        siblings = [q for q in waiting if q.time > latest and not q.against and self._is_like(q)]
        self._rng = np.random.default_rng(
            [self._setting.seed, len(queries), _PROPOSALS, len(siblings)]
        )
        self._history, unwelcome = self._with_imagined(siblings), self._unwelcome(waiting)
        exhausted = pool is not None and len(self._met) >= len(pool) * (len(pool) - 1) // 2
        # Past the budget new pairs come first, so that a loop until `exhausted` ends.
        early = self._evidence.answers() < self._setting.budget
        rematch = self._strategy.wants_rematches and early and not self._setting.knowledge.exact
        chosen, least = None, Staleness.BARRED
        for points in self._duels() if self._size == 2 else self._galleries():
            if (staleness := self._staleness(points, unwelcome)) < least:
                chosen, least = points, staleness
            if least <= (Staleness.REMATCH if rematch or exhausted else Staleness.NEW):
                break
            rematch = False  # Only the strategy's first choice may be one.
        if chosen is None:
            raise PabboError(
                f"The space is exhausted: every {'duel' if self._size == 2 else 'gallery'} that is "
                "left to ask was skipped or is already open."
            )
        return chosen

    def _duels(self) -> Iterator[list[Array]]:
        """The strategy's duels, then duels to fall back on. The first option stays if it can."""
        anchor = self._start if self._against is None else self._against
        kept = [] if anchor is None else [anchor]
        for first, second in self._strategy.rank_duels(self._history, self._rng, anchor):
            side = self._legal([first]) if anchor is None else [anchor]
            kept = kept or side
            yield side + self._legal([second])
        leader = kept[0] if kept else self._leader()
        if self._made and leader.tobytes() not in self._made:
            if anchor is not None:
                yield [anchor, self._leader()]
            else:
                leader = self._leader()
        yield [leader, *self._legal(self._strategy.propose(self._history, self._rng, leader)[1:])]
        made = list(self._made.values())
        for first in [leader, *([] if self._against is not None else made or self._hopefuls)]:
            for challenger in chain(self._hopefuls, made):
                yield [first, challenger]

    def _galleries(self) -> Iterator[list[Array]]:
        """The proposal, then galleries in which hopeful options take ever more of its places."""
        size, made = self._size, self._made
        if 0 < len(made) < size - 1:
            raise PabboError(
                f"With reuse, a gallery of {size} needs {size - 1} options that were shown before, "
                f"and there are {len(made)}. Ask a duel or a smaller gallery first."
            )
        proposed = self._legal(self._strategy.propose_gallery(self._history, self._rng, size))
        proposed = _distinct([*([] if self._start is None else [self._start]), *proposed])[:size]
        if made:  # Options that were made replace all new ones but one.
            new = [point for point in proposed if point.tobytes() not in made][:1]
            old = [point for point in proposed if point.tobytes() in made]
            old = _distinct([*old, self._leader(), *reversed(made.values())])
            proposed = old[: size - len(new)] + new
        yield proposed
        options = _distinct(chain(proposed, self._hopefuls, made.values()))
        if len(options) < size:
            raise PabboError(f"No more than {len(options)} options were found for a gallery.")
        agreeable: list[Array] = []
        for point in options:
            if not any(lineup([point, other]) in self._evidence.skipped for other in agreeable):
                agreeable += [point] if len(agreeable) < size else []
        yield agreeable
        yield from map(list, islice(combinations(options, size), MOST_GALLERIES))

    def _staleness(self, points: list[Array], unwelcome: dict[Lineup, Staleness]) -> Staleness:
        keys, evidence = lineup(points), self._evidence
        if len(keys) < self._size or keys in evidence.skipped:
            return Staleness.BARRED
        if self._made and sum(key not in self._made for key in keys) > 1:
            return Staleness.BARRED
        if keys in unwelcome:
            return unwelcome[keys]
        if len(keys) > 2:
            skipped = any(lineup(pair) in evidence.skipped for pair in combinations(points, 2))
            return Staleness.DOUBTFUL if skipped else Staleness.NEW
        if any(_alike(points, skip) for skip in self._recent_skips):
            return Staleness.DOUBTFUL
        if evidence.answers() < OPENING and evidence.options.are_near_duplicates(*points):
            return Staleness.DOUBTFUL
        return Staleness.REMATCH if keys in self._met else Staleness.NEW

    def _unwelcome(self, waiting: Sequence[Query]) -> dict[Lineup, Staleness]:
        queries = self._evidence.queries
        theirs = islice((query for query in reversed(queries) if query.rater == self._rater), 1)
        own = (q for q in waiting if q.rater == self._rater and len(q.points) == self._size)
        kinds = {
            Staleness.DOUBTFUL: waiting,
            Staleness.JUST_ASKED: [*queries[-1:], *theirs],
            Staleness.BARRED: [q for q in own if q.against == (self._against is not None)],
        }
        return {lineup(query.points): kind for kind, some in kinds.items() for query in some}

    def _is_like(self, query: Query) -> bool:
        return self._against is None and len(query.points) == self._size

    def _unmet_start(self, waiting: Sequence[Query]) -> Array | None:
        """The start, if this question has to hold it."""
        start = self._setting.knowledge.start
        if start is None or (key := start.tobytes()) in self._evidence.shown:
            return None
        skips = sum(key in query.allowed() for query in self._evidence.queries)
        return None if skips >= MOST_SKIPS or key in _points_of(waiting) else start

    def _options_made(
        self, waiting: Sequence[Query], former: Iterable[Query]
    ) -> dict[bytes, Array]:
        """The options that were put to anyone, oldest first.

        Those of questions that were withdrawn count only if no others are left. So an undo leads
        to the same questions again, and only the very first one is all new.
        """
        skips = (query for query in self._evidence.queries if not query.pairs)
        return _points_of(chain(skips, waiting)) | self._evidence.shown or _points_of(former)

    def _with_imagined(self, siblings: Sequence[Query]) -> History:
        """As if the questions that were asked since the last answer had plausible answers."""
        history = self._asker.history
        for query in siblings[-MOST_IMAGINED:] if 0 < len(history) <= LONG_HISTORY else ():
            points = np.array(query.points)
            winner = int(self._rng.normal(*self._asker.predict(points)).argmax())
            history = plus_gallery(history, points, winner)
        return history

    def _leader(self) -> Array:
        """The best option so far. With reuse it is one that was made."""
        if len(self._asker.history):
            best = self._asker.best
            if not self._made or best.tobytes() in self._made:
                return best
        return next(reversed(self._made.values())) if self._made else self._hopefuls[0]

    def _legal(self, points: Iterable[Array]) -> list[Array]:
        """The points as they would be shown, without those that are ruled out."""
        if self._made:
            made = np.array(list(self._made.values()))
            points = [next(iter(made[same(point, made)]), point) for point in points]
        return [point for point in map(self._evidence.options.legal, points) if point is not None]

    @cached_property
    def _hopefuls(self) -> list[Array]:
        history, count = self._history, len(self._history)
        if count > LONG_HISTORY:
            history = history.take(np.arange(count - LONG_HISTORY, count))
        return self._legal(self._strategy.hopefuls(history, self._rng))

    @cached_property
    def _recent_skips(self) -> list[Sequence[Array]]:
        if self._setting.domain.pool is not None:
            return []
        skips = takewhile(lambda q: not q.pairs, reversed(self._evidence.queries[-RECENT_SKIPS:]))
        return [query.points for query in skips if len(query.points) == 2]


def shuffled(sides: Sequence[Side], seed: int, told: int, waiting: int = 0) -> list[Side]:
    """Return a question's options in an order by the seed, as a strategy puts its favourite first.

    `told` counts the study's steps so far, and `waiting` its open questions.
    """
    order = np.random.default_rng([seed, told, _SIDES, waiting]).permutation(len(sides))
    return [sides[position] for position in order]


def _points_of(queries: Iterable[Query]) -> dict[bytes, Array]:
    return {key: point for query in queries for key, point in query.allowed().items()}


def _distinct(points: Iterable[Array]) -> list[Array]:
    return list({point.tobytes(): point for point in points}.values())


def _alike(duel: Sequence[Array], other: Sequence[Array]) -> bool:
    return any(
        np.abs(np.subtract(duel, sides)).max() < LOOK_ALIKE for sides in (other, other[::-1])
    )
