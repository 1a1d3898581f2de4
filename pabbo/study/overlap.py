"""Which of a file's comparisons a study has already, from the file or from a version of it.

Nothing in a row proves that it is a copy, since people do repeat answers. So a file is compared
with each earlier import as a whole: with all of it, with its start or its end, or rater by rater.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from itertools import groupby, islice
from typing import NamedTuple, TypeAlias, TypeVar

from pabbo.files.text import fold
from pabbo.space import Items, Option, Space
from pabbo.study.duels import Comparison

DIGITS = 6
"""So many significant digits of a value outlast a spreadsheet."""
LEAST_RUN = 3
"""So many different answers in the same order are no coincidence."""

_Compared = TypeVar("_Compared", bound=Comparison)


class Trace(NamedTuple):
    """What is left of a comparison once its spelling and its sides are set aside."""

    pair: frozenset[Hashable]
    verdict: Hashable
    rater: str | None
    stamp: str | None
    shown: frozenset[Hashable]
    """All the options of its question."""


View: TypeAlias = Callable[[Trace], Hashable]


def plain(trace: Trace) -> Hashable:
    return trace[:3]


def stamped(trace: Trace) -> Hashable:
    return trace[:4]


def _plain_in_question(trace: Trace) -> Hashable:
    return trace[:3], trace.shown


def identifying_names(space: Space) -> list[str]:
    return [space.id] if isinstance(space, Items) else list(space.parameters)


def traces(
    space: Space, comparisons: Iterable[Comparison], stamps: Iterable[str | None] = ()
) -> list[Trace]:
    names, folded, stamps = identifying_names(space), cache(fold), iter(stamps)

    def key(option: Option) -> Hashable:
        if isinstance(space, Items):
            return (option[space.id],)
        return tuple(f"{v:.{DIGITS}g}" if type(v) is float else v for v in map(option.get, names))

    found = []
    for _, question in groupby(enumerate(comparisons), lambda each: each[1].gallery or -each[0]):
        sides = [(key(each.a), key(each.b), each) for _, each in question]
        shown = frozenset([option for a, b, _ in sides for option in (a, b)])
        for a, b, each in sides:
            pair = shown if len(sides) == 1 else frozenset((a, b))
            verdict = {"a": a, "b": b}.get(each.answer, each.answer)
            rater = each.rater and folded(each.rater)
            found.append(Trace(pair, verdict, rater, next(stamps, None), shown))
    return found


def share_stamps(old: Sequence[Trace], new: Sequence[Trace]) -> bool:
    """Whether both have their dates or ids in the same columns, so that these can be compared."""
    kinds = [(trace.stamp or "").partition(":")[0] for trace in (*old[:1], *old[-1:], *new[:1])]
    return len(set(kinds)) == 1 and all(kinds)


def has_fine_stamps(old: Sequence[Trace]) -> bool:
    """Whether most questions have a stamp of their own, as from an id or a time of day."""
    questions = {(trace.stamp, trace.shown, trace.rater) for trace in old}
    return 2 * len({trace.stamp for trace in old}) > len(questions) > 1


class Overlap:
    """A file's comparisons, `new`, set against what each of the earlier `imports` brought."""

    def __init__(self, new: list[Trace], imports: Sequence[list[Trace]]) -> None:
        self.new, self.imports = new, imports
        self.fresh = dict.fromkeys(range(len(new)))
        """The positions of the comparisons that no import brought, in order."""
        self.held: Counter[int] = Counter()
        """How many of the file's comparisons each import brought, by its position."""
        self.adjoining: set[int] = set()
        """The imports that the file goes on from, as a later export of the last days does."""
        self._indexes: dict[View, dict[Hashable, dict[int, None]]] = {}
        self._raters = {trace.rater for trace in new}
        largest_first = sorted(range(len(imports)), key=lambda each: -len(imports[each]))
        for find in self._whole, self._part, self._whole_raters, self._seam:
            for each in largest_first:
                if self.fresh and each not in self.held and (rows := find(imports[each])):
                    self._hold(each, rows)
                    self.adjoining |= {each} if find == self._seam else set()

    def _whole(self, old: list[Trace]) -> list[int]:
        """The file has grown from the import, in whatever order or layout."""
        rows = self._matches(old)
        return rows if len(rows) == len(old) else []

    def _part(self, old: list[Trace]) -> list[int]:
        """The file is an older copy: the import's start, a stretch of it, or most of it."""
        if len(self.fresh) > len(old) or len(rows := self._matches(old)) < len(self.fresh):
            return []
        view, rest = self._view(old), [self.new[row] for row in self.fresh]
        is_start = Counter(map(view, rest)) == Counter(map(view, old[: len(rest)]))
        before, now = spelled(view, old, rest)
        is_stretch = len(set(now)) >= LEAST_RUN and now in before
        return rows if is_start or is_stretch or 2 * len(rest) > len(old) else []

    def _whole_raters(self, old: list[Trace]) -> list[int]:
        """The file holds all that the import has from the raters whom they share."""
        shared = [trace for trace in old if trace.rater is not None and trace.rater in self._raters]
        return self._whole(shared) if 1 < len(shared) < len(old) else []

    def _seam(self, old: list[Trace]) -> list[int]:
        """The file begins as the import ends, or ends as it begins, or their ids are the same."""
        if not (rows := self._matches(old)):
            return []
        view = self._view(old)
        if view is stamped and has_fine_stamps(old):
            held, known = set(rows), {trace.stamp for trace in old}
            if not any(self.new[row].stamp in known for row in self.fresh if row not in held):
                return rows
        for order, ends in (iter(self.fresh), old), (reversed(self.fresh), old[::-1]):
            head = list(islice(order, len(old)))
            before, now = spelled(view, ends, [self.new[row] for row in head])
            length = _longest_seam(before, now)
            if len(set(now[:length])) >= LEAST_RUN:
                return head[:length]
        return []

    def _view(self, old: list[Trace]) -> View:
        return stamped if share_stamps(old, self.new) else plain

    def _matches(self, old: list[Trace]) -> list[int]:
        """A fresh position for each of `old` that has one. Questions stay whole if they can."""
        view = self._view(old)
        whole = self._matches_by(tuple if view is stamped else _plain_in_question, old)
        return whole if len(whole) == len(old) else self._matches_by(view, old)

    def _matches_by(self, view: View, old: list[Trace]) -> list[int]:
        if view not in self._indexes:
            self._indexes[view] = defaultdict(dict)
            for row in self.fresh:
                self._indexes[view][view(self.new[row])][row] = None
        index, wanted = self._indexes[view], Counter(map(view, old))
        return [row for key, count in wanted.items() for row in islice(index.get(key, ()), count)]

    def _hold(self, each: int, rows: list[int]) -> None:
        self.held[each] = len(rows)
        for row in rows:
            del self.fresh[row]
            for view, index in self._indexes.items():
                del index[view(self.new[row])][row]


def new_comparisons(
    space: Space, found: Sequence[_Compared], imports: Iterable[Sequence[Comparison]]
) -> list[_Compared]:
    """Those of a file's comparisons, `found`, that the earlier `imports` did not bring."""
    overlap = Overlap(traces(space, found), [traces(space, each) for each in imports])
    return [found[row] for row in overlap.fresh]


def spelled(view: View, *sequences: Sequence[Trace]) -> list[str]:
    """Each sequence with a letter for each answer, so that it can be searched as text is."""
    letters: dict[Hashable, str] = {}
    return [
        "".join(letters.setdefault(view(trace), chr(len(letters))) for trace in sequence)
        for sequence in sequences
    ]


def _longest_seam(before: str, after: str) -> int:
    """The length of the longest end of `before` that `after` begins with, in linear time.

    This is the failure function of Knuth, Morris and Pratt.
    """
    text = [*after, "", *before]
    borders = [0]
    for letter in text[1:]:
        length = borders[-1]
        while length and text[length] != letter:
            length = borders[length - 1]
        borders.append(length + (text[length] == letter))
    return borders[-1]
