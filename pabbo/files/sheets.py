"""The cells of a CSV file or a workbook, row by row, before anything is made of them."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pabbo.errors import PabboError
from pabbo.files.text import MEGABYTE, fold, name_key, tidy

MAX_UNPACKED_BYTES = 500 * MEGABYTE
FRAMING_ROWS = 60
"""The most that titles, the header and notes are taken to add to a table."""

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def find_separator(text: str) -> str:
    """The separator that cuts most of the first rows into equally many cells."""
    if declared := _EXCEL_SEPARATOR.match(text):
        return declared[1]

    def agreement(separator: str) -> int:
        rows = csv.reader(_lines(text[:100_000]), delimiter=separator, skipinitialspace=True)
        widths = Counter(len(row) for row in islice(rows, 100) if len(row) > 1)
        return max(widths.values(), default=0)

    # A draw goes to the earlier one: commas also occur inside numbers and names.
    best = max("\t;,|", key=agreement)
    return best if agreement(best) else ","


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in _LINE.finditer(text))


def text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    """The rows of delimited text."""
    past_the_end = []

    def lines() -> Iterator[str]:
        yield from _lines(text)
        past_the_end.append(True)

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if past_the_end:  # the reader has swallowed the rest of the file into one cell
                raise csv.Error("a quotation mark is never closed")
            framing = line == 1 and _EXCEL_SEPARATOR.match(text)
            if not framing and not (len(cells) == 1 and cells[0].startswith("```")):
                yield Row(line, [tidy(cell) for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise PabboError(f"{path}, line {line}: {error}.") from None


def workbook_rows(
    content: bytes, path: Path, sheet: str | None, expected: Iterable[str]
) -> Iterator[Row]:
    """The rows of the named sheet of an xlsx file, or of the first with the expected columns."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // MEGABYTE
                raise PabboError(f"{path} unpacks to more than the limit of {limit} MB.")
        chosen = _choose_sheet(_worksheets(content, computed=False), path, sheet, expected)
        computed = _computed_rows(content, chosen.title)  # lazy, so read only if there are formulas
        for line, values in enumerate(chosen.values, start=1):
            if any(_is_formula(value) for value in values):
                results = next(row for number, row in computed if number == line)
                values = tuple(v if r is None else r for v, r in zip(values, results, strict=True))
            yield Row(line, [_cell_text(value) for value in values])
    except PabboError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zipfile, XML or openpyxl
        raise PabboError(f"{path} is not a readable xlsx workbook: {error}.") from error


def _worksheets(content: bytes, computed: bool) -> list[Any]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
        sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=computed).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record a wrong size
    return list(sheets)


def _choose_sheet(sheets: list[Any], path: Path, name: str | None, expected: Iterable[str]) -> Any:
    if name is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(name):
                return sheet
        raise PabboError(f"{path} has no sheet {name!r}, only {[s.title for s in sheets]}.")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    keys = set(map(name_key, expected))
    for sheet in visible:
        for values in islice(sheet.values, FRAMING_ROWS):
            names = {name_key(str(value)) for value in values if value is not None}
            if len(names) > 1 and keys <= names:
                return sheet
    return visible[0]


def _computed_rows(content: bytes, title: str) -> Iterator[tuple[int, tuple[object, ...]]]:
    sheet = next(sheet for sheet in _worksheets(content, computed=True) if sheet.title == title)
    yield from enumerate(sheet.values, start=1)


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _cell_text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return "" if value is None else tidy(str(value))
