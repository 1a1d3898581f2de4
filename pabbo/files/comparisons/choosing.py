"""Choosing among the layouts, and what all of them share: raters, counts and unused columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from pabbo.errors import PabboError
from pabbo.files.comparisons import headings
from pabbo.files.comparisons.direction import Picks, direct
from pabbo.files.comparisons.headings import called, gist, is_serial, mentions, paired, stems
from pabbo.files.comparisons.layouts import options, rankings, rows, surveys
from pabbo.files.comparisons.reading import MAX_SHOWN, Answered, Reading, quoted
from pabbo.files.comparisons.screening import screen
from pabbo.files.comparisons.sides import lineups, unnamed_lineups
from pabbo.files.comparisons.source import Source, as_number, whole_numbers
from pabbo.files.comparisons.stamps import read_stamps
from pabbo.files.numerals import is_missing
from pabbo.files.table import Table
from pabbo.files.text import name_key

READERS = [surveys.read, rows.read, options.read, rankings.read_places, rows.read_unnamed]
READERS += [rankings.read_lists, rankings.read_grids]
"""Each is offered the table in turn, until one reads it and leaves no column of items unused."""


class Entry(NamedTuple):
    """An answer, with what the rest of its row says of it."""

    answer: Answered
    rater: str | None
    gallery: str | None
    """Equal for the rows of an export that hold the pairs of one gallery."""
    stamp: str | None


@dataclass(frozen=True)
class Answers:
    """All that a table says, and how it was read."""

    table: Table
    """The rows that the entries' places refer to."""
    entries: list[Entry]
    layout: str
    skipped: dict[str, list[int]]
    """The lines that gave no answer, by the reason."""
    unused: list[str]
    doubts: list[str]
    stamps_count_rows: bool

    def skip(self, row: int, reason: str) -> None:
        if self.table.lines[row] not in (lines := self.skipped.setdefault(reason, []))[-1:]:
            lines.append(self.table.lines[row])


def read_answers(source: Source, picks: Picks | None = None) -> Answers:
    """The answers in a table of any known layout, or an error that names the line or the column."""
    source, screening, skipped, doubts = screen(source)
    source, reading = _choose(source)
    direct(source, reading, picks)
    unused = source.others([*reading.used, *screening])
    raters = reading.raters or _take(source, unused, _rater_column(source, reading, unused))
    numbers = _take(source, unused, next(iter(called(unused, ["gallery"])), None))
    answers = _counted(source, reading, unused)
    stamps, count_rows = read_stamps(source, unused)
    entries = [
        Entry(each, _label(raters[each.row]), _label(numbers[each.row]), stamps[each.row])
        for each in answers
    ]
    answered = {option.row for each in answers for option in each.options}
    for row in sorted(reading.skipped.keys() - answered):
        skipped.setdefault(reading.skipped[row], []).append(source.table.lines[row])
    doubts += reading.doubts
    doubts += _gap_warnings(source, reading, answered)
    if unknown := [column for column in unused if not _is_harmless(source, column, unused)]:
        doubts.append(
            f"Not used: {quoted(unknown, most=30)}. Check that no answer means something else for "
            "that. A column called 'rater', 'count' or 'valid' says who answered, how often, or "
            "whether the row counts."
        )
    return Answers(source.table, entries, reading.layout, skipped, unused, doubts, count_rows)


def _choose(source: Source) -> tuple[Source, Reading]:
    """Where a survey's short names say nothing, its wording may."""
    for each in [source, *_under_wording(source)]:
        readings = chain.from_iterable(read(each) for read in READERS)
        if first := next(readings, None):
            with suppress(PabboError):  # a layout that fails is no better than the first
                for reading in chain([first], readings):
                    if set(each.naming_columns) <= set(reading.used):
                        return each, reading
            return each, first
    raise _unknown_layout(source)


def _under_wording(source: Source) -> Iterator[Source]:
    columns = {source.wording.get(c) or c: cells for c, cells in source.table.columns.items()}
    if source.wording and len(columns) == len(source.table.columns):
        table = replace(source.table, columns=columns)
        yield replace(source, table=table, wording={}, unscreened=None)


def _unknown_layout(source: Source) -> PabboError:
    table, names = source.table, source.names
    has_sides = any(chain(lineups(source), unnamed_lineups(source)))
    wanted = [] if has_sides else [f"{side}.{name}" for side in "ab" for name in names]
    present = set(map(name_key, table.columns))
    lacking = next((name for name in wanted if name_key(name) not in present), "answer")
    holding = ""
    if source.items is not None and not has_sides:  # the cause may be names that the study lacks
        holding = f"The study's items were found in {quoted(source.item_columns) or 'none'}. "
    return PabboError(
        f"{table.path} has no column {lacking!r}. It has {quoted(table.columns, most=30)}. "
        f"{holding}"
        "Comparisons can also be in the likes of winner, loser; of left, right, winner; or, with a "
        f"row for each option, of task, {', '.join(names)}, selected."
    )


def _rater_column(source: Source, reading: Reading, unused: Sequence[str]) -> str | None:
    """In a survey a response is a person's, and its id will do for their name."""
    responses = [column for column in called(unused, ["response"]) if is_serial(column)]
    in_headings = any(each.options[0].item for each in reading.answers[:1])
    return source.rater_column(unused) or (responses[0] if responses and in_headings else None)


def _take(source: Source, unused: list[str], column: str | None) -> list[str]:
    if column is None:
        return [""] * len(source)
    unused.remove(column)
    return source.cells(column)


def _label(cell: str) -> str | None:
    """pandas writes 7 as 7.0 once a column has an empty cell."""
    return re.sub(r"^(\d+)\.0$", r"\1", cell) or None


def _counted(source: Source, reading: Reading, unused: list[str]) -> list[Answered]:
    """The answers, each as often as a column of counts says. One that varies within it does not."""
    for each in reading.answers:
        if len(each.options) > MAX_SHOWN:
            raise source.table.error(each.row, f"A question has a limit of {MAX_SHOWN} options.")
    for column in called(unused, headings.COUNTS):
        cells = source.cells(column)
        if all(len({cells[o.row] for o in each.options}) == 1 for each in reading.answers):
            unused.remove(column)
            counts = whole_numbers(source.table, column, (each.row for each in reading.answers))
            counted = list(zip(reading.answers, counts, strict=True))
            never = (option.row for each, count in counted if not count for option in each.options)
            reading.skip(never, f"had 0 in {column!r}")
            return [each._replace(times=each.times * count) for each, count in counted if count]
    return reading.answers


def _gap_warnings(source: Source, reading: Reading, answered: set[int]) -> Iterator[str]:
    """In a column that spells out its zeros, an empty cell may mean something else."""
    if len(source) and not answered:
        yield f"No row has an answer, read as {reading.layout}."
    for column in reading.zero_if_empty:
        cells = source.cells(column)
        gaps = [row for row in answered if is_missing(cells[row])]
        if gaps and any(as_number(cell) == 0 for cell in set(cells)):
            first = f"{source.table.unit} {source.table.lines[min(gaps)]}"
            yield f"Where {column!r} has no value, as in {first}, it was read as 0."


def _is_harmless(source: Source, column: str, unused: Sequence[str]) -> bool:
    """Whether a column is empty, describes an option, or is known to be an id, a date or a note."""
    sides = (stem for marks in headings.PLACES for mark in marks for stem in stems(column, mark))
    if not any(source.cells(column)) or any(map(source.is_feature, [column, *sides])):
        return True
    if column in source.naming_columns:
        return False
    if called([column], headings.QUESTIONS):  # unless numbered, they may differ in what they ask
        return all(any(map(str.isdigit, cell)) for cell in set(source.cells(column)))
    if column in paired(unused):
        return mentions(column, headings.OPTIONS)
    if not gist(column):  # `n` and `number` may be counts
        return mentions(column, ["id", "name"])
    return set(gist(column).split()) <= set(headings.BOOKKEEPING)
