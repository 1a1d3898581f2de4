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


def as_records(rows: Any, id: str | None = None) -> Iterator[Any]:
    """The rows one by one, so that a table past a limit need not be loaded."""
    if hasattr(rows, "itertuples"):
        if not rows.columns.is_unique:
            raise PabboError("The table has two columns of the same name.")
        if rows.index.nlevels > 1 and id in rows.index.names and id not in rows.columns:
            rows = rows.reset_index([name for name in rows.index.names if name is not None])
        indexed = rows.index.name is not None and rows.index.name not in rows.columns
        names = [rows.index.name] * indexed + list(rows.columns)
        return (dict(zip(names, row, strict=True)) for row in rows.itertuples(indexed, None))
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise PabboError("Items takes a list of dicts or a DataFrame. For a file, use from_csv.")
    return iter(rows)


def cells_of(option: Any, id: str) -> tuple[dict[str, Value], list[Value]]:
    """The cells of a dict, a DataFrame's row or a bare id, and the row's labels in its index."""
    if hasattr(option, "itertuples"):
        if len(option) != 1:
            raise PabboError(f"An option is one row of a table, not {len(option):,} rows.")
        option = option.astype(object).iloc[0]
    label = option.name if hasattr(option, "iloc") else None
    if hasattr(option, "_asdict"):  # from itertuples
        option = option._asdict()
        label = option.get("Index")
    cells = option.items() if hasattr(option, "items") else [(id, option)]
    labels = [] if label is None else label if isinstance(label, tuple) else [label]
    return {tidy(str(name)): plain(value) for name, value in cells}, list(map(plain, labels))


def id_key(value: Value) -> str:
    """7, 7.0 and "7" name the same item, since a file cannot tell them apart."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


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
