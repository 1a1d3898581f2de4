"""Finding the columns that hold the options of a row, where a question has one row."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import (
    Sides,
    called,
    find_sides,
    further_sides,
    gist,
    mentions,
    stems,
    words,
)
from pabbo.files.comparisons.reading import Place, Shown, quoted
from pabbo.files.comparisons.screening import OFFERED, counting_rows
from pabbo.files.comparisons.source import Source, are_flags

OWN = ("own", "opponent")
"""The marks of a row that speaks for one option against another."""


class Lineup(NamedTuple):
    """The columns of each option of a row, by the word that marks it, such as left or right."""

    columns: dict[str, tuple[str, ...]]
    stem: str = ""
    """What the columns' names have in common."""

    @property
    def marks(self) -> tuple[str, ...]:
        return tuple(self.columns)

    @property
    def leading(self) -> list[str]:
        """The first column of each option, which for an item is the only one."""
        return [columns[0] for columns in self.columns.values()]

    @property
    def used(self) -> list[str]:
        return [column for columns in self.columns.values() for column in columns]

    def __str__(self) -> str:
        return quoted(self.leading, most=4)


def marked_columns(lineup: Lineup, free: Sequence[str], meanings: Sequence[str]) -> dict[str, str]:
    """Each option's column of one of `meanings`, such as `rank_a`, by the option's mark."""
    return {
        mark: column
        for mark in lineup.marks
        for column in free
        if called(stems(column, mark), meanings)
    }


def offered(source: Source, lineup: Lineup) -> tuple[list[Shown], list[str]]:
    """Each row's options, less the empty and the unavailable ones, and the columns that say so."""
    columns = marked_columns(lineup, source.others(lineup.used), OFFERED)
    columns = {mark: column for mark, column in columns.items() if are_flags(source.cells(column))}
    available = {mark: counting_rows(source, column) for mark, column in columns.items()}
    shown = [
        {
            mark: Place(row, own)
            for mark, own in lineup.columns.items()
            if source.has_option(row, own)
            if mark not in available or available[mark][row] is not False
        }
        for row in range(len(source))
    ]
    return shown, [*lineup.used, *columns.values()]


def lineups(source: Source) -> Iterator[Lineup]:
    """The ways in which the columns' names may mark a row's options, the likeliest first."""
    for first, second, sides in _named_sides(source):
        further = further_sides(first, sides, source.table.columns)
        if source.items is not None:
            further = {mark: own for mark, own in further.items() if source.count_items(own[0])}
        yield Lineup(dict(zip(sides.marks, (first, second), strict=True)) | further, sides.stem)


def _named_sides(source: Source) -> Iterator[tuple[tuple[str, ...], tuple[str, ...], Sides]]:
    columns, names = source.table.columns, source.names
    first, second = (tuple(f"{side}.{name}" for name in names) for side in "ab")
    if {*first, *second} <= columns.keys():
        yield first, second, Sides(first[0], second[0], ("a", "b"), words(names[0]))
    pairs = [pair for pair in find_sides(columns) if not _are_marks(source, pair)]
    wanted = [words(name) for name in names]
    for marks in dict.fromkeys(pair.marks for pair in pairs):
        by_stem = {pair.stem: pair for pair in pairs if pair.marks == marks}
        if len(set(wanted)) == len(wanted) and by_stem.keys() >= set(wanted):
            found = [by_stem[stem] for stem in wanted]
            yield tuple(p.first for p in found), tuple(p.second for p in found), found[0]
    for pair in sorted(_likely(source, pairs), key=lambda p: mentions(p.stem, headings.WINS)):
        yield (pair.first,), (pair.second,), pair


def _are_marks(source: Source, pair: Sides) -> bool:
    """Whether the likes of `best` and `worst` say yes or no about an option in another column."""
    elsewhere = source.others(pair[:2])
    return (
        pair.marks in headings.FATES
        and are_flags(source.cells(pair.first) + source.cells(pair.second))
        and any(source.is_feature(column) or column in source.item_columns for column in elsewhere)
    )


def _likely(source: Source, pairs: list[Sides]) -> list[Sides]:
    if source.items is None:
        return [pair for pair in pairs if len(source.names) == 1 and not gist(pair.stem)]
    known = [pair for pair in pairs if _items_in(source, pair)]
    if holding := [pair for pair in known if {*pair[:2]} <= {*source.item_columns}]:
        most = max(_items_in(source, pair) for pair in holding)
        return [pair for pair in holding if _items_in(source, pair) == most]
    # Wrong names are best reported by their line, unless these columns hold no options at all.
    if known or source.naming_columns:
        return known
    return [pair for pair in pairs if not pair.stem or len(pairs) == 1]


def _items_in(source: Source, pair: Sides) -> int:
    return source.count_items(pair.first) + source.count_items(pair.second)


def unnamed_lineups(source: Source) -> Iterator[Lineup]:
    """Two columns of items under any names, such as `champion` and `challenger`."""
    holding = source.naming_columns or [
        column for column in source.item_columns if not _has_other_role(column)
    ]
    verdicts = called(holding, [*headings.VERDICTS, *headings.WORST])
    if len(holding := [column for column in holding if column not in verdicts]) == 2:
        opposing = [mentions(column, headings.OPPONENTS) for column in holding]
        if opposing == [True, False]:
            holding.reverse()
        marks = OWN if sum(opposing) == 1 else ("a", "b")
        yield Lineup({mark: (column,) for mark, column in zip(marks, holding, strict=True)})


def _has_other_role(column: str) -> bool:
    """Where ids are numbers, a column of counts or of raters looks like one of items."""
    roles = headings.WINS + headings.LOSSES + headings.DRAWS + headings.COUNTS + headings.RANKS
    roles += headings.RATERS + headings.QUESTIONS
    return mentions(column, roles) or words(column) in headings.SERIALS
