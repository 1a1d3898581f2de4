"""JSON Lines, or a JSON list of objects, as the columns of a table."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pabbo.errors import PabboError
from pabbo.files.sheets import MAX_COLUMNS
from pabbo.files.text import tidy

MAX_CELLS = 50_000_000
"""Objects with different names fill a table that is far larger than their file."""

_SUFFIXES = (".json", ".jsonl", ".ndjson")
_START = re.compile(r'\s*(?:\{|\[\s*[{\[])\s*"')
_BETWEEN = re.compile(r"(?:[\s,\ufeff]++|```.*|//.*)*+")


def is_json(text: str, path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES or bool(_START.match(text))


def json_records(text: str, path: Path) -> Iterator[dict[str, str]]:
    """The cells of each object. What is nested gets a longer name, such as `a.gain`."""
    values = list(_values(text, path))
    if len(values) == 1:
        values = _unwrapped(values[0])
    for number, value in enumerate(values, start=1):
        if not isinstance(value, dict):
            raise PabboError(f"{path}, record {number}: expected an object with named values.")
        if any((cells := dict(_cells(value))).values()):
            yield cells


def json_columns(records: list[dict[str, str]], path: Path) -> dict[str, list[str]]:
    """A name that a record lacks is an empty cell."""
    names = dict.fromkeys(name for record in records for name in record)
    if not names:
        raise PabboError(f"{path} is empty.")
    if len(names) > MAX_COLUMNS or len(names) * len(records) > MAX_CELLS:
        raise PabboError(
            f"{path} has more than the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells."
        )
    return {name: [record.get(name, "") for record in records] for name in names}


def _values(text: str, path: Path) -> Iterator[Any]:
    """Numbers stay as they are written, since an id may be 1.10."""
    decoder = json.JSONDecoder(
        object_pairs_hook=partial(_unique, path),
        parse_float=str,
        parse_int=str,
        parse_constant=lambda name: None if name == "NaN" else name,
        strict=False,
    )
    position = 0
    while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
        try:
            value, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            problem = f"line {error.lineno}, is not valid JSON: {error.msg}"
            raise PabboError(f"{path}, {problem}.") from None
        except RecursionError:
            raise PabboError(f"{path} is nested too deeply.") from None
        yield value


def _unique(path: Path, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, value in pairs:
        if entries.setdefault(tidy(name), value) != value:
            raise PabboError(f"{path} gives {name[:100]!r} twice in one object.")
    return entries


def _unwrapped(value: Any) -> list[Any]:
    """The records of a file's one value, which may be an envelope such as {"data": [...]}."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else [value]
    if by_row := _transposed(value):
        return by_row
    lists = [each for each in value.values() if isinstance(each, list) and each]
    tables = [each for each in lists if all(isinstance(record, dict) for record in each)]
    # A lone record may hold a conversation, whose turns are not the table.
    if len(tables) == 1 and not any("role" in record for record in tables[0]):
        return tables[0]
    return [value]


def _transposed(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """The records of an object that has a list, or numbered cells, for each column."""
    rows: dict[str, dict[str, Any]] = {}
    for name, cells in columns.items():
        if isinstance(cells, list) and not any(isinstance(cell, dict) for cell in cells):
            cells = {str(number): cell for number, cell in enumerate(cells)}
        if len(columns) < 2 or not isinstance(cells, dict) or not all(map(str.isdigit, cells)):
            return []
        for number, cell in cells.items():
            rows.setdefault(number, {})[name] = cell
    return list(rows.values())


def _cells(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _cells(value, f"{prefix}{name}.")
        elif value is None or isinstance(value, str):
            yield prefix + name, tidy(value or "")
        else:
            yield prefix + name, json.dumps(value, ensure_ascii=False)
