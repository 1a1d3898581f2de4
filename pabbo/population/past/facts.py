"""What was known of past people before they answered: their facts and their start."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.table import Table, find_column
from pabbo.files.text import fold, name_key
from pabbo.population.past.extremes import codes_among
from pabbo.population.past.sampling import person_key
from pabbo.population.past.tables import Layout, any_table, warn
from pabbo.space import Choice, Float, Option
from pabbo.space.parameters import MAX_DIMENSIONS, Value
from pabbo.space.past_tables import START, columns_after, fact_values, starts_in

FEW_CHOICES = 5
"""A text with more values than this must share them among people, or it is a name or a remark."""


class Background(NamedTuple):
    """One person's. A fact that is unknown is absent."""

    facts: Mapping[str, Value] = {}
    start: Option | None = None


def read_backgrounds(
    source: Any,
    layout: Layout,
    people: Collection[str],
    reading: Mapping[str, Any],
) -> list[Background]:
    """Those of `people`, from a table that names them as the table of scores does.

    It may be that table itself, whose scores and options are then no facts.
    """
    if (task := layout.task) is None:
        raise PabboError("With facts=, give task= too: the person's column in both tables.")

    def sieve(headings: Sequence[str], rows: Iterator[Any], cell: Any) -> Iterable[Any]:
        column = headings.index(find_column(task, headings, "The table of facts"))
        return (row for row in rows if person_key(cell(row, column)) in people)

    table = any_table(source, task, [task], sieve, reading)
    if not len(table):
        raise PabboError(f"{table.path} names none of the people who gave scores, in {task!r}.")
    names = [*map(person_key, table.text(task))]
    if unlisted := sorted(set(people) - set(names)):
        warn(table, f"it has no facts of {len(unlisted):,} of the people", unlisted)
    facts = {
        column: _by_person(table, column, names, _facts(table, column))
        for column in _fact_columns(table, layout)
    }
    starts = _by_person(table, "start", names, starts_in(table, layout.space))
    return [
        Background({n: each[name] for n, each in facts.items() if name in each}, starts.get(name))
        for name in people
    ]


def declared_facts(backgrounds: Sequence[Background]) -> dict[str, Float | Choice]:
    """A parameter for each fact that can tell people apart. A range has room for new people."""
    declared: dict[str, Float | Choice] = {}
    unused, room = [], MAX_DIMENSIONS
    for name in dict.fromkeys(name for each in backgrounds for name in each.facts):
        parameter = _parameter([each.facts[name] for each in backgrounds if name in each.facts])
        if parameter is None or parameter.width > room:
            unused.append(name)
        else:
            declared[name], room = parameter, room - parameter.width
    if unused:
        warnings.warn(
            f"The facts {unused} are left out. Each is the same for everybody, or is a text that "
            f"few people share, or is past the limit of {MAX_DIMENSIONS} encoded dimensions.",
            stacklevel=4,
        )
    return declared


def _parameter(values: list[Value]) -> Float | Choice | None:
    distinct = list(dict.fromkeys(values))
    if len(distinct) < 2:
        return None
    if all(type(value) in (int, float) for value in distinct):
        low, high = np.quantile(np.array(distinct, dtype=float), [0, 1]).tolist()
        return Float(low - (high - low), high + (high - low))
    shared = len(distinct) <= min(max(len(values) / 2, FEW_CHOICES), MAX_DIMENSIONS)
    return Choice(sorted(distinct, key=str)) if shared else None


def _fact_columns(table: Table, layout: Layout) -> list[str]:
    headings, space = list(table.columns), layout.space
    others = [layout.task, *columns_after(START, headings).values()]
    if layout.is_wide(headings):
        others += layout.item_columns(headings)
    elif layout.is_long(headings):
        others += [layout.score, getattr(space, "id", None), *space.parameters]
    keys = {name_key(name) for name in others if name}
    return [heading for heading in headings if name_key(heading) not in keys]


def _facts(table: Table, column: str) -> list[Value]:
    """Texts that differ only in letter case or spacing are one, in its first spelling."""
    values = fact_values(table, column)
    if any(isinstance(value, str) for value in values):
        spellings: dict[str, Value] = {}
        return [x and spellings.setdefault(fold(str(x)), x) for x in values]
    if codes := codes_among(np.array(values, dtype=float)):
        listed = [f"{code:g}" for code in codes]
        warn(table, f"took numbers far off the rest of {column!r} to mean 'unknown'", listed)
    return [None if value in codes else value for value in values]


def _by_person(table: Table, what: str, names: list[str], values: list[Any]) -> dict[str, Any]:
    """Nothing if the value changes between someone's rows, as the time of a score does."""
    found: dict[str, Any] = {}
    for row, (name, value) in enumerate(zip(names, values, strict=True)):
        if value is not None and found.setdefault(name, value) != value:
            where = [f"line {table.lines[row]}"]
            warn(table, f"skipped {what!r}, which differs between the rows of one person", where)
            return {}
    return found
