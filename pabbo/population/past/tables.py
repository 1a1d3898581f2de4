"""Tables of scores or of facts, from a file or from Python, as columns of text."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from pabbo.errors import PabboError
from pabbo.files.labels import Labels
from pabbo.files.sheets import Expected, Row
from pabbo.files.table import Table, find_column, read_table
from pabbo.files.text import name_key, printable, tidy
from pabbo.population.past.sampling import sample_of
from pabbo.space import Choice, Items, Space
from pabbo.space.past_tables import needed_columns
from pabbo.space.records import as_records, id_key, plain

NAMED = 5
"""A warning names so many of the lines or people that it is about."""
PERSON, SCORE = "(person)", "(score)"
"""The columns that a table with a column for each item gets, where the user names none."""


class Layout(NamedTuple):
    """Which columns hold the person and the score. Without the first, each row is a person."""

    space: Space
    task: str | None
    score: str | None

    def is_long(self, headings: Sequence[str]) -> bool:
        """Whether these head a table with a row for each person and option."""
        names = [self.task, self.score, *needed_columns(self.space)]
        return None not in names and _has(headings, *map(str, names))

    def item_columns(self, headings: Sequence[str]) -> dict[str, str]:
        """The item that each heading names, alone or as in "liking [assam]" or "assam_liking"."""
        known, found = Labels(self.labels), {}
        for heading in headings:
            names = [heading, _without(heading, self.score)] if self.score else [heading]
            if heading != self.task and (names := [name for name in names if name in known]):
                found[heading] = names[0]
        return found

    def is_wide(self, headings: Sequence[str]) -> bool:
        return not self.is_long(headings) and len(self.item_columns(headings)) > 1

    def fits(self, headings: Sequence[str]) -> bool:
        return self.is_long(headings) or self.is_wide(headings)

    @property
    def labels(self) -> list[Any]:
        """The options, if one name tells them apart."""
        if isinstance(self.space, Items):
            return [item[self.space.id] for item in self.space]
        (first, *more) = (self.space.parameters[name] for name in needed_columns(self.space))
        return list(first.options) if isinstance(first, Choice) and not more else []


Sieve = Callable[[Sequence[str], Iterator[Any], Callable[[Any, int], str]], Iterable[Any]]
"""From the headings, the rows, and a function that gives a row's cell, to the rows to keep."""


def score_table(source: Any, layout: Layout, reading: Mapping[str, Any]) -> tuple[Table, str, str]:
    """A row for each person and option, and the names of the person's and the score's columns."""
    space, task, score = layout
    name = _name(source)

    def sieve(headings: Sequence[str], rows: Iterator[Any], cell: Any) -> Iterable[Any]:
        column = None if task is None else headings.index(find_column(task, headings, name))
        kept, count = sample_of(
            rows,
            lambda row: "" if column is None else cell(row, column),
            len(headings) if layout.is_wide(headings) else 1,
        )
        if len(kept) < count:
            warnings.warn(
                f"{name}: a sample of {len(kept):,} of its {count:,} rows is used.",
                stacklevel=2,
            )
        return kept

    table = any_table(source, task, layout.fits, sieve, reading)
    if layout.is_wide(list(table.columns)):
        return _lengthened(table, layout), task or PERSON, score or SCORE
    if task is None or score is None:
        raise PabboError(
            f"{table.path} has no column for each item. If it has a row for each person and "
            "option, name the person's column as task= and the score's as score=."
        )
    names = needed_columns(space)
    if len({table.find(each) for each in (task, score, *names)}) < len(names) + 2:
        raise PabboError(
            f"task={task!r} and score={score!r} must be two columns other than {names}."
        )
    return table, task, score


def any_table(
    source: Any, index: str | None, expected: Expected, sieve: Sieve, reading: Mapping[str, Any]
) -> Table:
    """The rows that pass `sieve`, of a file, a DataFrame or some dicts."""
    if isinstance(source, str | os.PathLike):
        return read_table(
            source,
            expected=expected,
            sieve=lambda headings, rows: sieve(headings, rows, _cell_of_row),
            **reading,
        )
    if not hasattr(source, "itertuples") and (
        isinstance(source, bytes | Mapping) or not isinstance(source, Iterable)
    ):
        raise PabboError(f"A table is a file, a DataFrame or a list of dicts, not {source!r:.60}.")
    records = map(_checked, as_records(source, index))
    head = list(islice(records, 1))
    keys = list(head[0]) if head else []
    numbered = enumerate(chain(head, records), start=1)
    headings = [tidy(str(key)) for key in keys]
    kept = list(sieve(headings, numbered, lambda row, n: _text(row[1].get(keys[n]))))
    keys = list(dict.fromkeys(chain(keys, *(record for _, record in kept))))
    columns = {tidy(str(key)): [_text(record.get(key)) for _, record in kept] for key in keys}
    lines = [line for line, _ in kept]
    return Table(Path(_name(source)), columns, lines, decimal=reading.get("decimal"))


def warn(table: Table, what: str, examples: Sequence[str]) -> None:
    listed = "; ".join(map(printable, examples[:NAMED])) + (
        "; ..." if len(examples) > NAMED else ""
    )
    warnings.warn(f"{table.path}: {what} ({listed}).", stacklevel=2)


def _lengthened(table: Table, layout: Layout) -> Table:
    """A table with a column for each item, as one with a row for each filled cell."""
    items = layout.item_columns(list(table.columns))
    people = table.text(layout.task) if layout.task else [f"line {n}" for n in table.lines]
    unused = [h for h in table.columns if h not in items and not _has([h], str(layout.task))]
    if unused and len(items) < len(layout.labels):
        warn(table, "skipped the columns that name no option", [*map(repr, unused)])
    filled = [(row, h) for row in range(len(table)) for h in items if table.columns[h][row]]
    columns = {
        layout.task or PERSON: [people[row] for row, _ in filled],
        needed_columns(layout.space)[0]: [items[heading] for _, heading in filled],
        layout.score or SCORE: [table.columns[heading][row] for row, heading in filled],
    }
    return replace(table, columns=columns, lines=[table.lines[row] for row, _ in filled])


def _without(heading: str, word: str) -> str:
    """A heading less a word at its start or its end, and less what set that word apart."""
    if heading.casefold().startswith(word.casefold()):
        heading = heading[len(word) :]
    elif heading.casefold().endswith(word.casefold()):
        heading = heading[: -len(word)]
    return heading.strip(" _.:-[]()")


def _has(headings: Sequence[str], *names: str) -> bool:
    return set(map(name_key, names)) <= set(map(name_key, headings))


def _name(source: Any) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the table"


def _cell_of_row(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _checked(record: Any) -> Mapping[Any, Any]:
    if type(record) is not dict and not isinstance(record, Mapping):
        raise PabboError("Each row of a table must be a dict from column names to values.")
    return record


def _text(value: Any) -> str:
    return "" if (value := plain(value)) is None else id_key(value)
