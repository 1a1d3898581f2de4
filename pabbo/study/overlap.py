"""Which of a file's comparisons an earlier import holds already, judged by their content alone.

Nothing in a row proves that it is a copy, since people do repeat answers. So a file is compared
with each import as a whole. Whether the same answers are the same person's is for `importing`.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import cache
from operator import eq
from typing import NamedTuple

from pabbo.space import Items, Option, Space
from pabbo.study.duels import Comparison
from pabbo.study.ledger import rater_key

DIGITS = 6
"""So many significant digits of a value outlast a spreadsheet."""
LEAST_RUN = 3
"""So many different answers in the same order are no coincidence."""
STRETCH = 8
"""So many answers in a row are the same by chance only where there are very few items."""


class Key(NamedTuple):
    """What is left of a comparison once its spelling and its sides are set aside."""

    pair: frozenset[Hashable]
    verdict: Hashable
    rater: str | None
    stamp: str | None


def identifying_names(space: Space) -> list[str]:
    return [space.id] if isinstance(space, Items) else list(space.parameters)


def keys(space: Space, stamped: Iterable[tuple[Comparison, str | None]]) -> list[Key]:
    names, folded, is_table = identifying_names(space), cache(rater_key), isinstance(space, Items)

    def side(option: Option) -> Hashable:
        values = map(option.get, names)
        return tuple(f"{v:.{DIGITS}g}" if type(v) is float and not is_table else v for v in values)

    found = []
    for each, stamp in stamped:
        a, b = side(each.a), side(each.b)
        verdict = {"a": a, "b": b}.get(each.answer, each.answer)
        found.append(Key(frozenset((a, b)), verdict, each.rater and folded(each.rater), stamp))
    return found


class Versions(NamedTuple):
    """A file's comparisons and an import's, by the raters whom both have."""

    new: list[Key]
    old: list[Key]
    undone: list[Key]
    """Those of the import that were taken back since."""
    has_ids: bool
    """Whether most answers have a stamp to themselves, as from an id or a time of day."""

    def shared(self) -> list[int]:
        """The positions in `new` of the copies, if one grew from the other or goes on from it."""
        new, old, undone, has_ids = self
        if not (rows := _matches(new, old + undone)):
            return []
        stamps = {key.stamp for key in old}
        if _contains(new, old) or (has_ids and sum(k.stamp in stamps for k in new) <= len(rows)):
            return rows
        if len(rows) == len(new) and (2 * len(new) > len(old) or _is_start(new, old, undone)):
            return rows
        start = range(_seam(old, new))
        return list(start or range(len(new) - _seam(old[::-1], new[::-1]), len(new)))

    def are_alike(self) -> bool:
        """Whether they have the same questions or mostly the same answers, as a correction has."""
        new, old, _, has_ids = self
        before, now = Counter(old), Counter(new)
        if has_ids:
            return 2 * (before & now).total() >= len(old)
        if len(old) > 1 and Counter(map(_question, old)) == Counter(map(_question, new)):
            return True
        unchanged = sum(now[key] == count for key, count in before.items())
        mostly_unchanged = 3 * unchanged >= 2 * max(len(before), len(now))
        in_order = max(sum(map(eq, old, new)), len(_stretches(old) & _stretches(new)))
        return mostly_unchanged or 2 * in_order >= max(len(old), LEAST_RUN)


def exported(new: list[Key], history: list[Key], ever: list[Key]) -> int:
    """How many of a file's first rows are the `history` as it is, or as it once was.

    `ever` is the history with all that was taken back, in its place.
    """
    remaining, undone = iter(ever), list((Counter(ever) - Counter(history)).elements())
    if all(key in remaining for key in new) and _is_start(new, history, undone):
        return len(new)
    return len(history) if new[: len(history)] == history else 0


def _is_start(new: list[Key], old: list[Key], undone: list[Key]) -> bool:
    return _contains(new, old[: (Counter(new) - Counter(undone)).total()])


def _stretches(answers: list[Key]) -> set[tuple[Key, ...]]:
    return set(zip(*(answers[start:] for start in range(STRETCH)), strict=False))


def _question(key: Key) -> Key:
    return key._replace(verdict=None)


def _contains(whole: list[Key], part: list[Key]) -> bool:
    return Counter(part) <= Counter(whole)


def _matches(new: list[Key], old: list[Key]) -> list[int]:
    """A position in `new` for each of `old` that has one."""
    wanted, found = Counter(old), []
    for position, key in enumerate(new):
        if wanted[key]:
            wanted[key] -= 1
            found.append(position)
    return found


def _seam(old: list[Key], new: list[Key]) -> int:
    """How much of the start of `new` is a stretch of `old`, up to the end of either."""
    letters: dict[Key, str] = {}
    before, now = (
        "".join(letters.setdefault(key, chr(len(letters))) for key in each) for each in (old, new)
    )
    start = -1
    while (start := before.find(now[:LEAST_RUN], start + 1)) >= 0:
        if now.startswith(stretch := before[start : start + len(now)]):
            return len(stretch) if len(set(stretch)) >= LEAST_RUN else 0
    return 0
