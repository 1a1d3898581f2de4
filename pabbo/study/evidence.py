"""A duel study's steps on the unit cube, as a strategy is told them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from pabbo.space import Option
from pabbo.space.region import Region
from pabbo.strategy import Array, History
from pabbo.study.duels import OUTCOMES
from pabbo.study.ledger import Step

Meeting: TypeAlias = frozenset[bytes]
"""The options of a question, in whatever order."""


class Entrant(NamedTuple):
    """An option with its point, and the key that equal options share."""

    option: Option
    point: Array
    key: bytes

    @classmethod
    def of(cls, region: Region, option: Option) -> "Entrant":
        point = region.point(option)
        return cls(option, point, point.tobytes())


def meeting(entrants: Iterable[Entrant]) -> Meeting:
    return frozenset(entrant.key for entrant in entrants)


def history_of(steps: Sequence[Step], region: Region, start: History | None = None) -> History:
    """The pairs that `steps` imply, after those of `start`."""
    old = start or History.empty(region.known.domain.dimensions)
    first, second, outcomes, numbers = [], [], [], []
    for number, step in enumerate(steps, start=len(old)):
        points = region.points(step.options)
        for a, b, answer in step.pairs:
            first.append(points[a])
            second.append(points[b])
            outcomes.append(OUTCOMES[answer])
            numbers.append(number)
    if not outcomes:
        return old
    plain = old.question is None and len(numbers) == len(set(numbers))
    return History(
        np.concatenate([old.first, first]),
        np.concatenate([old.second, second]),
        np.concatenate([old.outcome, outcomes]),
        None if plain else np.unique([*old.questions(), *numbers], return_inverse=True)[1],
    )


class Evidence:
    """Grows with the steps that it reads. After an undo, another takes its place."""

    def __init__(self, region: Region, steps: list[Step]) -> None:
        self.region, self.steps, self._read = region, steps, 0
        self.answered: list[Step] = []
        self.history = History.empty(region.known.domain.dimensions)
        """The same object until the next answer, since strategies cache their fit by identity."""
        self.shown: dict[bytes, Entrant] = {}
        """The options that were compared and may still be recommended."""
        self.times_shown: Counter[bytes] = Counter()
        self.met: set[Meeting] = set()
        """The pairs that were compared or skipped, of the options that may still be asked."""
        self.skipped: set[Meeting] = set()
        self.raters: Counter[str | None] = Counter()
        """How many answers each has given, in the order of their first."""
        self.owners: list[str | None] = []
        """The rater of each row of `history`."""
        self.met_by: dict[str | None, set[Meeting]] = {}
        self._rows: dict[str | None, list[int]] = {}
        self._entrants: dict[tuple[object, ...], Entrant | None] = {}

    def catch_up(self) -> None:
        new = self.steps[self._read :]
        for step in new:
            self._index(step)
        self.history = history_of(new, self.region, self.history)
        self._read += len(new)

    @property
    def exhausted(self) -> bool:
        pool = self.region.domain.pool
        return pool is not None and len(self.met) >= len(pool) * (len(pool) - 1) // 2

    def rows(self, count: int) -> dict[str | None, list[int]]:
        """Each rater's rows among the first `count` of `history`, if they have any."""
        begun = [
            (rater, rows) for rater, rows in list(self._rows.items()) if rows and rows[0] < count
        ]
        return {rater: rows[: bisect_left(rows, count)] for rater, rows in begun}

    def of_rater(self, rater: str | None) -> History:
        history, rows = self.history, self._rows.get(rater, [])
        return history.take(np.array(rows[: bisect_left(rows, len(history))], dtype=np.int64))

    def entrant_at(self, point: Array) -> Entrant | None:
        """The option at a strategy's point, unless it is ruled out. One shown keeps its values."""
        point = np.asarray(point, dtype=float)
        return self.shown.get(point.tobytes()) or self._entrant(self.region.option_at(point))

    def _entrant(self, option: Option) -> Entrant | None:
        allowed = self.region.allowed(option)
        return None if allowed is None else Entrant.of(self.region, allowed)

    def _stored_entrant(self, option: Option) -> Entrant | None:
        """A long study shows the same options again and again, and each is checked once."""
        key = tuple(self.region.known.identify(option).items())
        if key not in self._entrants:
            self._entrants[key] = self._entrant(option)
        return self._entrants[key]

    def _index(self, step: Step) -> None:
        if step.form == "drop":
            return
        entrants = [self._stored_entrant(option) for option in step.options]
        present = [entrant for entrant in entrants if entrant]
        if step.answer == "skip":
            if len(present) == len(entrants):
                self.skipped.add(meeting(present))
            pairs = list(combinations(present, 2)) if step.form == "duel" else []
        else:
            self.answered.append(step)
            self.raters[step.rater] += 1
            self.times_shown.update({each.key for each in present})
            rows = range(len(self.owners), len(self.owners) + len(step.pairs))
            self._rows.setdefault(step.rater, []).extend(rows)
            self.owners += [step.rater] * len(rows)
            self.shown |= {each.key: each for each in present if each.key not in self.shown}
            sides = ((entrants[a], entrants[b]) for a, b, _ in step.pairs)
            pairs = [(first, second) for first, second in sides if first and second]
        met = [meeting(pair) for pair in pairs if pair[0].key != pair[1].key]
        self.met.update(met)
        self.met_by.setdefault(step.rater, set()).update(met)
