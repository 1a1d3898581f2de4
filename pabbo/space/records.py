"""Rows that come from Python, as dicts or a DataFrame, brought into JSON's types."""

import math
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.text import tidy
from pabbo.space.parameters import Value


def as_records(rows: Any) -> Iterator[Any]:
    """The rows one by one, so that a table past a limit need not be loaded."""
    if hasattr(rows, "itertuples"):
        if not rows.columns.is_unique:
            raise PabboError("The table has two columns of the same name.")
        indexed = rows.index.name is not None and rows.index.name not in rows.columns
        names = [rows.index.name] * indexed + list(rows.columns)
        return (dict(zip(names, row, strict=True)) for row in rows.itertuples(indexed, None))
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise PabboError("Items takes a list of dicts or a DataFrame. For a file, use from_csv.")
    return iter(rows)


def rows_of(columns: Mapping[str, Iterable[Value]]) -> Iterator[dict[str, Value]]:
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def columns_of(rows: list[Any]) -> dict[str, list[Value]]:
    """The inverse of `rows_of`. A key that a row lacks is an empty cell."""
    if not all(isinstance(row, Mapping) for row in rows):
        raise PabboError("Each row of a table must be a dict from column names to values.")
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {tidy(str(name)): [plain(row.get(name)) for row in rows] for name in names}
    if len(columns) < len(names):
        raise PabboError("The table has two columns of the same name.")
    for name, values in columns.items():
        if math.inf in values or -math.inf in values:
            raise PabboError(f"The column {name!r} holds an infinite number.")
    return columns


def plain(value: Any) -> Value:
    """A cell in JSON's types, with None for every way of being empty."""
    if type(value) is float:  # nearly every cell of a large table, so tried first
        return None if math.isnan(value) else value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return tidy(value) or None
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Real | Decimal):
        return None if math.isnan(value) else float(value)
    return None if str(value) in ("<NA>", "NaT") else str(value)
