"""Whether a file that is no copy of an earlier import may yet be a correction of it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from enum import IntEnum
from functools import cache
from itertools import takewhile
from operator import eq

from pabbo.study.overlap import (
    LEAST_RUN,
    Trace,
    View,
    has_fine_stamps,
    plain,
    share_stamps,
    spelled,
    stamped,
)

STRETCH = 8
"""So many answers in a row are the same by chance only where there are very few items."""
THINNING = 4
"""A file that keeps one in so many of an import's answers, and has no others, may be its rest."""
LONG_ECHO = 20
"""Two people seldom give so many identical answers to the same questions in the same order."""


class Likeness(IntEnum):
    NONE = 0
    SUSPECT = 1
    """It may be a correction, or another person's answers, or another sitting's."""
    CORRECTION = 2
    """The same people gave mostly the same answers in the same order."""


class Likener:
    """Likens one file, `new`, to any number of imports."""

    def __init__(self, new: list[Trace]) -> None:
        self._new = new
        self._rows: dict[str | None, list[int]] = defaultdict(list)
        for row, trace in enumerate(new):
            self._rows[trace.rater].append(row)
        self._stamps = {trace.stamp for trace in new}
        self._of = cache(self._answers_of)
        self._counts = cache(lambda raters, view: Counter(map(view, self._of(raters))))

    def likeness(self, old: list[Trace], same_name: bool) -> Likeness:
        """Only the raters whom both have are compared, and the unnamed count as one."""
        comparable = share_stamps(old, self._new)
        shared = [trace for trace in old if trace.rater in self._rows]
        apart = comparable and self._stamps.isdisjoint(trace.stamp for trace in old)
        if apart or len(shared) < min(2, len(old)):
            return Likeness.SUSPECT if self._echoes(old, same_name) else Likeness.NONE
        raters = frozenset(trace.rater for trace in shared)
        new, view = self._of(raters), stamped if comparable else plain
        kept = sum((Counter(map(view, shared)) & self._counts(raters, view)).values())
        if comparable and has_fine_stamps(old) and 2 * kept >= len(shared):
            return Likeness.CORRECTION
        if None not in raters and self.follows(shared, new):
            return Likeness.CORRECTION
        counts, now = Counter(map(plain, shared)), self._counts(raters, plain)
        unchanged = sum(now[key] == count for key, count in counts.items())
        similar = 3 * unchanged >= 2 * len(counts) and 3 * unchanged >= len(now)
        if similar or self.follows(shared, new) or 2 * _run(_question, shared, new) > len(shared):
            return Likeness.SUSPECT
        asked_again = Counter(map(_question, shared)) == self._counts(raters, _question)
        thinned = 1 < kept == len(new) and len(shared) <= THINNING * kept
        return Likeness.SUSPECT if same_name or asked_again or thinned else Likeness.NONE

    @staticmethod
    def follows(old: Sequence[Trace], new: Sequence[Trace]) -> bool:
        """Whether at least half of `old` is in `new`: in its place, or in long stretches."""
        in_place = sum(map(eq, map(plain, old), map(plain, new)))
        kept = max(in_place, _run(plain, old, new), _in_stretches(old, new))
        return 2 * kept >= max(len(old), LEAST_RUN)

    def _answers_of(self, raters: frozenset[str | None]) -> list[Trace]:
        return [self._new[row] for row in sorted(r for rater in raters for r in self._rows[rater])]

    def _echoes(self, old: list[Trace], same_name: bool) -> bool:
        """Whether the file begins with the same answers, under other dates or other names.

        Two named people may well agree, each in a file of their own, but not at length, and two
        panels do not.
        """
        new = self._new[: len(old)]
        two_people = old[0].rater and new[0].rater and old[0].rater != new[0].rater
        same = [trace[:2] for trace in old] == [trace[:2] for trace in new]
        telling = len(old) >= LONG_ECHO or len({trace.rater for trace in old}) > 1
        return same and (same_name or telling or not two_people)


def _question(trace: Trace) -> Hashable:
    return trace.pair, trace.rater


def _in_stretches(old: Sequence[Trace], new: Sequence[Trace]) -> int:
    """How many stretches of `old` recur in `new`. None count if they recur in `old` itself."""
    if len(old) < 2 * STRETCH or len(new) > STRETCH * len(old):
        return 0
    before, now = (
        {text[start : start + STRETCH] for start in range(len(text) - STRETCH + 1)}
        for text in spelled(plain, old, new)
    )
    return len(before & now) if len(before) > 0.9 * (len(old) - STRETCH) else 0


def _run(view: View, old: Sequence[Trace], new: Sequence[Trace]) -> int:
    """How many agree from the start up to the first difference, and likewise from the end."""
    ends = [(old, new), (reversed(old), reversed(new))]
    agreeing = (takewhile(bool, map(eq, map(view, a), map(view, b))) for a, b in ends)
    return min(len(old), sum(map(sum, agreeing)))
