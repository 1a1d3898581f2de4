"""The options and the facts that a table of past people holds."""

import warnings
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.labels import Labels
from pabbo.files.numerals import is_missing, loosely, parse_quantities
from pabbo.files.table import Table
from pabbo.files.text import name_key
from pabbo.space.changes import past_option
from pabbo.space.definition import Space
from pabbo.space.items import Items
from pabbo.space.parameters import Choice, NotInSpace, Parameter, Value
from pabbo.space.product import Option
from pabbo.strategy import Array

FACTS, START = "facts.", "start."
"""What goes before the name of a fact, and of a value of someone's start, in a column's heading."""
MOST_NUMBERED_TEXTS = 5
"""A column of texts may hold so many numbers, as in 0, 1, 2 and "3 or more"."""


def needed_columns(space: Space) -> list[str]:
    """The names without which a table cannot say which option is meant."""
    if isinstance(space, Items):
        return [space.id]
    return [name for name, each in space.parameters.items() if each.count != 1 and not each.when]


def columns_after(prefix: str, headings: Iterable[str]) -> dict[str, str]:
    """The headings that begin with `prefix`, each by the rest of it."""
    return {h[len(prefix) :]: h for h in headings if h.casefold().startswith(prefix)}


def option_reader(table: Table, space: Space, prefix: str = "") -> Callable[[int], Option]:
    """A function from a row to its option, as `past_option` reads it. Equal rows share one."""
    if isinstance(space, Items):
        ids = [item[space.id] for item in space]
        columns = {space.id: _labels(table.text(prefix + space.id), ids)}
    else:
        present, needed = set(map(name_key, table.columns)), needed_columns(space)
        columns = {
            name: _values(table, prefix + name, parameter)
            for name, parameter in space.parameters.items()
            if name in needed or name_key(prefix + name) in present
        }
    rows = list(zip(*columns.values(), strict=True)) or [()] * len(table)

    @cache
    def option(values: tuple[Any, ...]) -> Option:
        cells = {name: x for name, x in zip(columns, values, strict=True) if x is not ...}
        return past_option(space, cells)

    return lambda row: option(rows[row])


def options_in(table: Table, space: Space, prefix: str) -> list[Option | None]:
    """Each row's option, or None where the space lacks it."""
    option_at = option_reader(table, space, prefix)
    options: list[Option | None] = [None] * len(table)
    for row in range(len(table)):
        try:
            options[row] = option_at(row)
        except NotInSpace:
            continue
        except PabboError as error:
            raise table.error(row, str(error)) from None
    return options


def starts_in(table: Table, space: Space) -> list[Option | None]:
    """Each row's start, or None where it has none that lies in the space."""
    columns = [table.columns[heading] for heading in columns_after(START, table.columns).values()]
    rows = [row for row in range(len(table)) if any(not _is_unknown(c[row]) for c in columns)]
    options = options_in(table.select(rows), space, START) if rows else []
    starts = dict(zip(rows, options, strict=True))
    if outside := [table.lines[row] for row in rows if starts[row] is None]:
        warnings.warn(
            f"{table.path}: skipped the start on {len(outside):,} rows, since the space lacks it. "
            f"The first is on line {outside[0]}.",
            stacklevel=2,
        )
    return [starts.get(row) for row in range(len(table))]


def quantities(table: Table, column: str) -> Array:
    """NaN stands for an empty cell. A unit that all cells share, as in 80%, is dropped."""
    try:
        return table.numbers(column, missing=True)
    except PabboError:
        if table.lacks_results(column) or not (read := parse_quantities(table.text(column))):
            raise
        return np.array([read.get(cell, np.nan) for cell in table.text(column)])


def fact_values(table: Table, column: str) -> list[Value]:
    """A column as numbers or as texts, with None for what is unknown. "None" itself is a text."""
    try:
        numbers = quantities(table, column).tolist()
    except PabboError:
        distinct = [loosely(cell) for cell in set(table.text(column))]
        if sum(not isinstance(each, str) for each in distinct) > MOST_NUMBERED_TEXTS:
            raise
        return [None if _is_unknown(cell) else cell for cell in table.text(column)]
    return [None if x != x else int(x) if x.is_integer() else x for x in numbers]


def _is_unknown(text: str) -> bool:
    return is_missing(text) and text.casefold() != "none"


def _values(table: Table, column: str, parameter: Parameter) -> list[Any]:
    """With `...` for an empty cell, since None may be a choice."""
    if not isinstance(parameter, Choice):
        return [... if x != x else x for x in quantities(table, column).tolist()]
    labels = _labels(table.text(column), parameter.options)
    if parameter.ordered and parameter.numeric:  # whose values may lie between the options
        labels = [loosely(x) if isinstance(x, str) else x for x in labels]
    return [... if x == "" and x not in parameter.options else x for x in labels]


def _labels(cells: list[str], labels: Iterable[Value]) -> list[Any]:
    """A cell that spells none of the labels stays as it is."""
    known = Labels(labels)
    meant = {cell: known.fitting(cell)[0] for cell in set(cells) if cell in known}
    return [meant.get(cell, cell) for cell in cells]
