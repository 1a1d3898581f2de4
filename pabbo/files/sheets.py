"""Rows of cells before anything is made of them, and how delimited text is cut into them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.text import MEGABYTE, name_key, tidy

MAX_COLUMNS = 1_000
FRAMING_ROWS = 60
"""The most that titles, the header and notes are taken to add to a table."""

HeaderTest: TypeAlias = Callable[[Sequence[str]], bool]
Expected: TypeAlias = Iterable[str] | HeaderTest
"""Some names that a header has, or a test of its cells."""

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_QUOTED = re.compile(r'(?<![^\t;,|\r\n ])"(?:[^"]++|"")*+(?:"|\Z)')
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    spans: tuple[range, ...] = ()
    """The places of each cell that is merged across columns. Its text is in the first."""


class Uncomputed(str):
    """A formula whose result the workbook does not hold."""


def header_test(expected: Expected) -> HeaderTest | None:
    if callable(expected):
        return expected
    keys = set(map(name_key, expected))
    return (lambda cells: keys <= set(map(name_key, cells))) if keys else None


def find_separator(text: str) -> str:
    """The separator that cuts most of the first rows into equally many cells."""
    if declared := _EXCEL_SEPARATOR.match(text):
        return declared[1]
    # A quoted cell may hold many lines of prose or code, whose own separators must not vote.
    sample = _QUOTED.sub("cell", text.lstrip("\r\n")[:MEGABYTE])[:100_000]

    def agreement(separator: str) -> int:
        lines = (found[0] for found in _LINE.finditer(sample))
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        widths = Counter(len(row) for row in islice(rows, 100) if len(row) > 1 and any(row))
        return max(widths.values(), default=0)

    # A draw goes to the earlier one: commas also occur inside numbers and names.
    best = max("\t;,|", key=agreement)
    return best if agreement(best) else ","


def text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    """The rows of delimited text. Runs of blank ones are passed over without being parsed."""
    blank = re.compile(rf'(?:[\s{re.escape(separator)}]++|"")++')
    position, line = 0, 1

    def lines() -> Iterator[str]:
        nonlocal position, line
        while found := _LINE.match(text, position):
            position, line = found.end(), line + 1
            yield found[0]
        raise csv.Error("a quotation mark is never closed")  # one cell has swallowed the rest

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    while position < len(text):
        if run := blank.match(text, position):
            end = run.end()
            if end < len(text):  # back to the start of the line that has something
                end = max(position, *(text.rfind(mark, position, end) + 1 for mark in "\r\n"))
            feeds, returns, both = (text.count(m, position, end) for m in ("\n", "\r", "\r\n"))
            position, line = end, line + feeds + returns - both
            if position == len(text):
                return
        start = line
        try:
            cells = _next_row(reader, len(text))
        except csv.Error as error:
            raise PabboError(f"{path}, line {start}: {error}.") from None
        framing = start == 1 and _EXCEL_SEPARATOR.match(text)
        if not framing and not (len(cells) == 1 and cells[0].startswith("```")):
            yield Row(start, [tidy(cell) for cell in cells])


def _next_row(reader: Iterator[list[str]], longest: int) -> list[str]:
    """The csv module limits a cell's length for the whole process, so that is put back."""
    usual = csv.field_size_limit(max(longest, csv.field_size_limit()))
    try:
        return next(reader)
    finally:
        csv.field_size_limit(usual)
