"""What a search knows: who was shown which points of the unit cube, and what they answered."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pabbo.space.region import Region
from pabbo.strategy import Array, History
from pabbo.study.duels import OUTCOMES
from pabbo.study.ledger import Step

FEWEST_OF_OTHERS = 5
"""Raters are a panel once all but the busiest have together given so many answers."""

Lineup: TypeAlias = frozenset[bytes]
"""The points of a pair or a gallery, in whatever order."""


def lineup(points: Iterable[Array]) -> Lineup:
    return frozenset(point.tobytes() for point in points)


class Query(NamedTuple):
    """A duel or a gallery on the unit cube."""

    points: Sequence[Array]
    pairs: Sequence[tuple[int, int, float]] = ()
    """Two positions and their outcome, for each pair decided. Empty if it is open or skipped."""
    rater: str | None = None
    time: int = 0
    ruled_out: Sequence[int] = ()
    """The positions of the points that may not be asked or recommended."""
    against: bool = False
    """Whether the user chose its first point."""
    shuffled: bool = False
    """Whether the study chose the order of its points."""

    def allowed(self) -> dict[bytes, Array]:
        return {x.tobytes(): x for n, x in enumerate(self.points) if n not in self.ruled_out}


class Cube:
    """The options of a search that has no user's space: each point stands for itself."""

    def legal(self, point: Array) -> Array | None:
        """Return the point of the option nearest to `point`, unless that option is ruled out."""
        return point

    def safest(self, point: Array) -> Array:
        """Return a point to recommend in the place of one whose option may fail."""
        return point

    def are_near_duplicates(self, first: Array, second: Array) -> bool:
        return False


class Evidence:
    """Grows with each answer and skip. After an undo, another takes its place."""

    def __init__(self, dimensions: int, options: Cube) -> None:
        self.options = options
        self.queries: list[Query] = []
        self.history = History.empty(dimensions)
        """The same object until the next answer, since strategies cache their fit by identity."""
        self.owners: list[str | None] = []
        """The rater of each row of `history`."""
        self.raters: Counter[str | None] = Counter()
        """How many answers each has given, in the order of their first."""
        self.shown: dict[bytes, Array] = {}
        """The points that were compared and may still be recommended."""
        self.times_shown: Counter[bytes] = Counter()
        self.met: set[Lineup] = set()
        """The pairs that were compared or skipped, of the points that may still be asked."""
        self.met_by: defaultdict[str | None, set[Lineup]] = defaultdict(set)
        self.skipped: set[Lineup] = set()
        self._rows: defaultdict[str | None, list[int]] = defaultdict(list)

    def extend(self, queries: Sequence[Query]) -> None:
        for query in queries:
            self._index(query)
        self.history = _extended(self.history, queries)
        self.queries += queries

    def answers(self, rater: object = ...) -> int:
        """Return how many answers one rater has given, or by default all."""
        return self.raters.total() if rater is ... else self.raters[rater]  # type: ignore[index]

    @property
    def is_panel(self) -> bool:
        """A few answers under other names cannot show another taste, and count as one person's."""
        return self.raters.total() - max(self.raters.values(), default=0) >= FEWEST_OF_OTHERS

    def rows(self, count: int) -> dict[str | None, list[int]]:
        """Return each rater's rows among the first `count` of `history`, if they have any."""
        begun = [(rater, rows) for rater, rows in list(self._rows.items()) if rows[0] < count]
        return {rater: rows[: bisect_left(rows, count)] for rater, rows in begun}

    def of_rater(self, rater: str | None) -> History:
        history, rows = self.history, self._rows.get(rater, [])
        return history.take(np.array(rows[: bisect_left(rows, len(history))], dtype=np.int64))

    def _index(self, query: Query) -> None:
        allowed, keys = query.allowed(), [point.tobytes() for point in query.points]
        if query.pairs:
            self.raters[query.rater] += 1
            self._rows[query.rater] += range(len(self.owners), len(self.owners) + len(query.pairs))
            self.owners += [query.rater] * len(query.pairs)
            self.shown |= allowed
            self.times_shown.update(allowed.keys())
        elif not query.ruled_out:
            self.skipped.add(frozenset(keys))
        pairs = [keys] if len(keys) == 2 else [[keys[a], keys[b]] for a, b, _ in query.pairs]
        met = [frozenset((a, b)) for a, b in pairs if a != b and a in allowed and b in allowed]
        self.met.update(met)
        self.met_by[query.rater].update(met)


def history_of(steps: Sequence[Step], region: Region) -> History:
    """Return the pairs that `steps` imply."""
    queries = [
        Query(list(region.points(s.options)), [(a, b, OUTCOMES[word]) for a, b, word in s.pairs])
        for s in steps
    ]
    return _extended(History.empty(region.known.domain.dimensions), queries)


def _extended(history: History, queries: Sequence[Query]) -> History:
    rows = [
        (query.points[a], query.points[b], outcome, number)
        for number, query in enumerate(queries, start=len(history))
        for a, b, outcome in query.pairs
    ]
    if not rows:
        return history
    first, second, outcomes, numbers = zip(*rows, strict=True)
    only_duels = history.question is None and len(numbers) == len(set(numbers))
    return History(
        np.concatenate([history.first, first]),
        np.concatenate([history.second, second]),
        np.concatenate([history.outcome, outcomes]),
        None if only_duels else np.unique([*history.questions(), *numbers], return_inverse=True)[1],
    )
