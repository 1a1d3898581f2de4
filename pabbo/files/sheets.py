"""Rows of cells before anything is made of them, and how delimited text is cut into them."""

import csv
import io
import re
from collections.abc import Callable, Generator, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.text import name_key, tidy

MAX_COLUMNS = 1_000
FRAMING_ROWS = 60
"""The most that titles, the header and notes are taken to add to a table."""

HeaderTest: TypeAlias = Callable[[Sequence[str]], bool]
Expected: TypeAlias = Iterable[str] | HeaderTest
"""Some names that a header has, or a test of its cells."""

SEPARATORS = ",;\t|"
SAMPLE_CHARACTERS = 10_000
"""How much of a file shows its separator."""

_END = "\0"
"""A last line that no decoded text has. A cell whose quotation mark is never closed swallows it."""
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
    """What parts the cells, unless a first line such as `sep=;` says so. One column has a comma."""
    from clevercsv.consistency import ConsistencyDetector
    from clevercsv.dialect import SimpleDialect

    if declared := _EXCEL_SEPARATOR.match(text):
        return declared[1]
    sample = text.lstrip()[:SAMPLE_CHARACTERS]
    dialects = [SimpleDialect(separator, '"', "") for separator in SEPARATORS]
    scores = ConsistencyDetector().compute_consistency_scores(sample, dialects)
    return max(dialects, key=lambda dialect: scores[dialect].Q or 0).delimiter or ","


def text_rows(text: str, separator: str, path: Path) -> Generator[Row, None, None]:
    """The rows of delimited text, but for blank ones and the fences of a paste from a web page."""
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    reader = csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    usual, line = csv.field_size_limit(max(len(text), csv.field_size_limit())), 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if (joined := "".join(cells)).endswith(_END):
                raise PabboError(f"{path}, line {line}: a quotation mark is never closed.")
            if joined.strip() and not (len(cells) == 1 and joined.startswith("```")):
                yield Row(line, list(map(tidy, cells)))
            line = reader.line_num + 1
    finally:
        csv.field_size_limit(usual)  # It holds for the whole process.
