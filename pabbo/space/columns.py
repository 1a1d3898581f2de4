"""The columns of a file of items, turned from text into numbers where they are numbers."""

import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from pabbo.errors import PabboError
from pabbo.files.amounts import reads_as_amounts
from pabbo.files.numerals import is_missing, loosely
from pabbo.files.sheets import Uncomputed
from pabbo.files.table import Table
from pabbo.space.parameters import Value
from pabbo.space.records import id_key


def typed_columns(
    table: Table, id: str, exclude: Collection[str], categorical: Collection[str]
) -> dict[str, list[Value]]:
    """Prices, quantities and dates stay as they are written, which is how they are shown."""
    columns = {}
    for name in table.columns:
        if name not in exclude and (problem := table.lacks_results(name)):
            if name != id:
                cells = ["" if isinstance(cell, Uncomputed) else cell for cell in table.text(name)]
                table = replace(table, columns=table.columns | {name: cells})
                problem += " Until then they count as empty."
            warnings.warn(problem, stacklevel=3)
        if name == id or name in categorical or name in exclude:
            columns[name] = _labels(table, name, exact=name == id or name in categorical)
        else:
            columns[name] = _feature(table, name)
    return columns


def _feature(table: Table, name: str) -> list[Value]:
    try:
        return list(table.values(name))
    except PabboError:  # a word among the numbers may be one too, as Free is
        cells = table.text(name)
        words = [c for c in cells if isinstance(loosely(c), str) and not is_missing(c)]
        if not words or not reads_as_amounts(cells):
            raise
        return [cell or None for cell in cells]


def _labels(table: Table, name: str, exact: bool) -> list[Value]:
    """A column that need not be numeric. It stays text if numbers would lose a zero, as in 007.

    An `exact` one stays text if they would change any cell, since 1.10 and 1.1 may be two labels.
    """
    cells = table.text(name)
    with suppress(PabboError):
        values = table.values(name)
        if exact:
            intact = all(cell in ("", id_key(v)) for cell, v in zip(cells, values, strict=True))
        else:
            intact = not any(cell[:1] == "0" and cell[1:2].isdigit() for cell in cells)
        if intact:
            return list(values)
    return [cell or None for cell in cells]
