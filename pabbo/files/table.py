"""Reading a table however it was saved, and writing one that is safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.json_rows import is_json, json_columns, json_records
from pabbo.files.layout import find_header, named_columns, without_footer, without_headings
from pabbo.files.numerals import evident_decimals, is_missing, parse_number
from pabbo.files.sheets import (
    FRAMING_ROWS,
    MAX_COLUMNS,
    Expected,
    Row,
    Uncomputed,
    find_separator,
    text_rows,
)
from pabbo.files.text import MEGABYTE, FilePath, as_path, decode, name_key, read_bytes
from pabbo.files.workbook import WORKBOOK_MARK, workbook_rows
from pabbo.storage import atomic_path
from pabbo.strategy import Array

MAX_TABLE_BYTES = 100 * MEGABYTE
MAX_BLANK_CELLS = 100_000
"""In a workbook, where each takes as long to read as a filled one."""
HEAD_ROWS = 200

# A spreadsheet runs a cell that starts like this, unless an apostrophe goes before it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def find_column(name: str, columns: Iterable[str], source: object) -> str:
    """The column called `name`, in whatever letter case and spacing."""
    columns = list(columns)
    if name in columns:
        return name
    matches = [column for column in columns if name_key(column) == name_key(str(name))]
    if len(matches) != 1:
        problem = "several columns like" if matches else "no column"
        listed = ", ".join(map(repr, matches or columns[:30]))
        raise PabboError(f"{source} has {problem} {name!r}. It has {listed}.")
    return matches[0]


@dataclass(frozen=True)
class Table:
    """Named columns of text. The methods find a column in any letter case."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    """Where each row is in the file."""
    separator: str = ","
    decimal: str | None = None
    unit: str = "line"
    """What `lines` counts: in JSON, the records."""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str:
        """The file's own spelling of a column's name."""
        return find_column(name, self.columns, self.path)

    def text(self, name: str) -> list[str]:
        return self.columns[self.find(name)]

    def select(self, rows: Sequence[int]) -> "Table":
        """A table of these rows alone."""
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def error(self, row: int, problem: str) -> PabboError:
        return PabboError(f"{self.path}, {self.unit} {self.lines[row]}: {problem}")

    def lacks_results(self, name: str) -> str | None:
        """What to tell the user if a column has formulas that were never calculated."""
        if Uncomputed not in set(map(type, self.text(name))):
            return None
        return (
            f"{self.path}: the formulas in {name!r} have no stored values. "
            "Open the workbook in a spreadsheet program and save it again."
        )

    def numbers(self, name: str, missing: bool = False) -> Array:
        """A column of finite numbers. With `missing`, cells may be empty and become NaN."""
        read = self.numbers_by_cell(name)
        for row, cell in enumerate(self.text(name)):
            if cell not in read and not (missing and is_missing(cell)):
                raise self.error(row, f"{name!r} is {cell!r}, not a number.")
        return np.array([read.get(cell, np.nan) for cell in self.text(name)], dtype=float)

    def values(self, name: str) -> list[int | float | str | None]:
        """A column as numbers if most of its cells are numbers, else as text. Empty is None."""
        cells, read = self.text(name), self.numbers_by_cell(name)
        words = [cell for cell in cells if cell not in read and not is_missing(cell)]
        if sum(cell in read for cell in cells) <= len(words):
            return [cell or None for cell in cells]
        if words:
            raise self.error(
                cells.index(words[0]),
                f"{words[0]!r} is not a number, unlike the rest of {name!r}. Correct it, or "
                "exclude the column, or declare it categorical.",
            )
        if any(isinstance(number, float) for number in read.values()):
            read = {cell: float(number) for cell, number in read.items()}
        return [read.get(cell) for cell in cells]

    @property
    def likely_decimal(self) -> str:
        """The decimal mark of a column that does not show its own."""
        if self.decimal or len(self._evident_decimals) == 1:
            return self.decimal or next(iter(self._evident_decimals))
        return "," if self.separator == ";" else "."

    def numbers_by_cell(self, name: str) -> dict[str, int | float]:
        """The number that each cell of a column spells, for those that spell one."""
        if problem := self.lacks_results(name):
            raise PabboError(problem)
        cells = dict.fromkeys(self.text(name))
        decimal = self.decimal or self._find_decimal(name, cells)
        numbers = ((cell, parse_number(cell, decimal)) for cell in cells)
        return {cell: number for cell, number in numbers if number is not None}

    def _find_decimal(self, name: str, cells: Iterable[str]) -> str:
        """The column's own decimal mark, else the file's, else the one its separator implies."""
        if self.separator != ";" and not any("," in cell for cell in cells):
            return "."
        for marks in (evident_decimals(cells), self._evident_decimals):
            if len(marks) == 1:
                return next(iter(marks))
        usual = "," if self.separator == ";" else "."
        for cell in cells:
            readings = {parse_number(cell, mark) for mark in ".,"}
            if usual not in cell and None not in readings and len(readings) == 2:
                raise self.error(
                    self.text(name).index(cell),
                    f"{cell!r} in {name!r} could be {' or '.join(sorted(map(str, readings)))}. "
                    "Name the decimal mark, or write the number without a thousands separator.",
                )
        return usual

    @cached_property
    def _evident_decimals(self) -> set[str]:
        return evident_decimals(cell for cells in self.columns.values() for cell in cells[:1000])


def read_table(
    path: FilePath,
    *,
    expected: Expected = (),
    max_rows: int | None = None,
    limit: str | None = None,
    check_head: Callable[[dict[str, list[str]]], None] | None = None,
    sieve: Callable[[list[str], Iterator[Row]], Iterable[Row]] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a CSV, TSV, JSON or xlsx file. Column names in `expected` help to find its header.

    `check_head` sees the first rows of a long table, and may refuse it before the rest is parsed.
    `sieve` gets the header's cells and the rows as they are read, and gives those to keep. JSON
    does not go through it. `limit` is what a refusal calls `max_rows`.
    """
    path, expected = as_path(path), expected if callable(expected) else list(expected)
    if decimal not in (None, ".", ","):
        raise PabboError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    content, separator = read_bytes(path, MAX_TABLE_BYTES), ","
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise PabboError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if content.startswith(WORKBOOK_MARK):
        source = workbook_rows(content, path, sheet, expected)
    else:
        text = decode(content, path, encoding)
        if is_json(text, path):
            records = list(islice(json_records(text, path), max_rows and max_rows + 1))
            _check_length(len(records), max_rows, limit, path)
            numbers = list(range(1, len(records) + 1))
            return Table(path, json_columns(records, path), numbers, ",", decimal, "record")
        separator = find_separator(text)
        source = text_rows(text, separator, path)
    with closing(source):
        filled = _filled(source, path)
        if not (head := list(islice(filled, HEAD_ROWS))):
            raise PabboError(f"{path} is empty.")
        header, *rows = head[find_header(head, expected, path) :]
        if check_head and len(head) == HEAD_ROWS:
            check_head(named_columns(header, without_headings(header, rows), path))
        body = chain(rows, filled)
        kept = sieve(header.cells, body) if sieve else body
        rows = list(islice(kept, max_rows and max_rows + FRAMING_ROWS))
    rows = without_footer(without_headings(header, rows), len(header.cells))
    _check_length(len(rows), max_rows, limit, path)
    columns = named_columns(header, rows, path)
    return Table(path, columns, [row.line for row in rows], separator, decimal)


def _filled(rows: Iterable[Row], path: Path) -> Iterator[Row]:
    blank = filled = 0
    for row in rows:
        line, cells, _ = row
        if not any(cells):
            if (blank := blank + len(cells)) > MAX_BLANK_CELLS + 10 * filled:
                raise PabboError(f"{path} has too many blank rows by line {line:,}. Delete them.")
            continue
        while not cells[-1]:
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise PabboError(f"{path} has more than the limit of {MAX_COLUMNS:,} columns.")
        filled += len(cells)
        if "'" in "".join(cells):
            cells[:] = [c[1:] if c[:1] == "'" and _FORMULA.match(c) else c for c in cells]
        yield row


def _check_length(count: int, most: int | None, limit: str | None, path: Path) -> None:
    if most is not None and count > most:
        raise PabboError(f"{path} has more than the limit of {limit or f'{most:,} rows'}.")


def spreadsheet_safe(value: object) -> object:
    """`value`, marked as text if a spreadsheet would run it. `read_table` removes the mark."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_table(
    path: FilePath, columns: Sequence[str], rows: Iterable[Iterable[object]], separator: str = ","
) -> None:
    """Write a UTF-8 CSV file atomically, with no cell that a spreadsheet would run."""
    with (
        atomic_path(as_path(path)) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, delimiter=separator)
        writer.writerow(map(spreadsheet_safe, columns))
        writer.writerows(map(spreadsheet_safe, row) for row in rows)
