"""Which rows belong to one question, where each option has a row."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called, is_serial, words
from pabbo.files.comparisons.marks import standing
from pabbo.files.comparisons.reading import BEST, MAX_SHOWN, quoted
from pabbo.files.comparisons.source import Source, as_number
from pabbo.files.numerals import loosely
from pabbo.files.text import fold


class Groups(NamedTuple):
    rows: list[list[int]]
    used: list[str]
    raters: list[str]
    meaning: str


def group_rows(
    source: Source, options: Sequence[str], marking: Sequence[str], ranked: bool
) -> Groups | None:
    """The rows of each rater's each question. None if nothing tells the questions apart."""
    free = [c for c in source.others([*options, *marking]) if not source.is_feature(c)]
    rater = source.rater_column(free)
    parting = _Parting(source, options, marking[0], ranked)
    free = [column for column in free if column != rater]
    columns = called(free, headings.QUESTIONS)
    columns += [c for c in called(free, ["choice"]) if is_serial(c) and not columns]
    raters = _raters(source, rater, columns)
    groups = parting.groups(raters, columns)
    if not parting.are_questions(groups):
        # Another column may have to help, such as an `id` that stands for the person.
        others = sorted((c for c in free if c not in columns), key=lambda c: not is_serial(c))
        helping = (
            c for c in others if parting.are_questions(parting.groups(raters, [*columns, c]))
        )
        plain = (c for c in others if words(c) in ("id", "case", "order") and not columns)
        if (helper := next(helping, None) or next(plain, None)) is not None:
            columns = [*columns, helper]
            groups = parting.groups(raters, columns)
        elif not columns and not ranked:
            return None
    parting.check(groups, columns)
    used = [*columns, *filter(None, [rater])]
    meaning = f"in questions by {quoted(used)}" if used else "in one question"
    return Groups(groups, used, raters, meaning)


def _raters(source: Source, column: str | None, questions: Sequence[str]) -> list[str]:
    """A rater's name may be on the first row of their questions alone."""
    if column is None:
        return [""] * len(source)
    cells = source.cells(column)
    keys = list(zip(*map(source.filled_down, questions), strict=True)) or [()] * len(source)
    rows = pairwise(zip(cells, keys, strict=True))
    lone = any(above and not below and one == other for (above, one), (below, other) in rows)
    return source.filled_down(column) if lone or not any(cells) else cells


class _Parting:
    """Tries ways of parting the rows into questions."""

    def __init__(self, source: Source, options: Sequence[str], marking: str, ranked: bool) -> None:
        self._source = source
        self._options = list(zip(*(map(source.key, source.cells(c)) for c in options), strict=True))
        cells = source.cells(marking)
        self._wins = [(as_number(c) if ranked else standing(c)) == BEST for c in cells]

    def groups(self, raters: Sequence[str], columns: Sequence[str]) -> list[list[int]]:
        """A question's number may be on its first row alone."""
        cells = (map(loosely, self._source.filled_down(column)) for column in columns)
        groups: dict[Hashable, list[int]] = {}
        for row, key in enumerate(zip(map(fold, raters), *cells, strict=True)):
            groups.setdefault(key, []).append(row)
        return list(groups.values())

    def are_questions(self, groups: list[list[int]]) -> bool:
        """Whether each group has several different options, and one winner at most."""
        return all(self._differ(rows) and sum(self._wins[r] for r in rows) <= 1 for rows in groups)

    def check(self, groups: list[list[int]], columns: Sequence[str]) -> None:
        for rows in groups:
            left_alone = len(rows) == 1 and self._source.unscreened
            if not left_alone and not (self._differ(rows) and len(rows) <= MAX_SHOWN):
                each = repr(columns[0]) if columns else "question"
                advice = "" if columns else " Number the questions in a column 'task'."
                raise self._source.table.error(
                    rows[-1],
                    f"Each {each} needs 2 to {MAX_SHOWN} rows of different options.{advice}",
                )

    def _differ(self, rows: list[int]) -> bool:
        return 2 <= len(rows) == len({self._options[row] for row in rows})
