"""The cells of an xlsx workbook as a person sees them, with merged cells and formulas' results."""

import io
import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pabbo.errors import PabboError
from pabbo.files.sheets import FRAMING_ROWS, MAX_COLUMNS, Expected, Row, Uncomputed, header_test
from pabbo.files.text import MEGABYTE, fold, tidy

WORKBOOK_MARK = b"PK\x03\x04"
MAX_UNPACKED_BYTES = 500 * MEGABYTE

_MERGE = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_ROW_NUMBER = re.compile(rb"<row r=\"(\d+)\"")


class _Merge(NamedTuple):
    places: range
    last_line: int


def open_workbook(content: bytes, path: Path, computed: bool) -> Any:
    """An openpyxl workbook that streams its formulas, or their `computed` results."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // MEGABYTE
            raise PabboError(f"{path} unpacks to more than the limit of {limit} MB.")
    with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
    return book


def workbook_rows(
    content: bytes, path: Path, sheet: str | None, expected: Expected
) -> Generator[Row, None, None]:
    """The rows of the named sheet, or of the first with the expected columns."""
    try:
        sheets = open_workbook(content, path, computed=False).worksheets
        chosen = _choose_sheet(sheets, path, sheet, expected)
        last_line, merges = _outline(chosen)
        yield from _unmerged(_rows(chosen, last_line, content, path), merges)
    except PabboError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zipfile, XML or openpyxl
        raise PabboError(f"{path} is not a readable xlsx workbook: {error}.") from error


def _choose_sheet(sheets: list[Any], path: Path, name: str | None, expected: Expected) -> Any:
    if name is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(name):
                return sheet
        raise PabboError(f"{path} has no sheet {name!r}, only {[s.title for s in sheets]}.")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    is_header = header_test(expected) or bool
    for least in (2, 1):  # a lone cell on a cover sheet may happen to be a column's name
        for sheet in visible:
            for values in islice(sheet.values, FRAMING_ROWS):
                names = [str(value) for value in values if value is not None]
                if len(names) >= least and is_header(names):
                    return sheet
    return visible[0]


def _outline(sheet: Any) -> tuple[int | None, dict[int, list[_Merge]]]:
    """The last line that holds anything, if it is evident, and the merges by their first line.

    openpyxl gives neither while it streams, and is slow over a million rows of mere formatting.
    """
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        xml = source.read()
    end = xml.rfind(b"sheetData")
    merges: dict[int, list[_Merge]] = {}
    for found in _MERGE.finditer(xml, end):
        left, top, right, bottom = range_boundaries(found[1].decode())
        merges.setdefault(top, []).append(_Merge(range(left - 1, min(right, MAX_COLUMNS)), bottom))
    last_value = max(xml.rfind(tag, 0, end) for tag in (b"</v>", b"</is>", b"</f>"))
    last_row = _ROW_NUMBER.match(xml, xml.rfind(b"<row ", 0, max(last_value, 0)))
    return int(last_row[1]) if last_row else None, merges


def _rows(sheet: Any, last_line: int | None, content: bytes, path: Path) -> Iterator[Row]:
    results = _results(content, path, sheet.title)  # lazy, so read only if there are formulas
    for line, cells in enumerate(sheet.iter_rows(max_row=last_line), start=1):
        texts = [_cell_text(cell.value) for cell in cells]
        if formulas := [place for place, cell in enumerate(cells) if cell.data_type == "f"]:
            stored = next(row for number, row in results if number == line)
            for place in formulas:
                formula = Uncomputed(getattr(cells[place].value, "text", texts[place]))
                texts[place] = formula if stored[place] is None else _cell_text(stored[place])
        if texts:
            yield Row(line, texts)


def _results(content: bytes, path: Path, title: str) -> Iterator[tuple[int, list[object]]]:
    """Each line's stored values, with None where a formula has none."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        settings = [archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml")]
    # A program that cannot calculate may store 0, and ask the next reader to do the work.
    placeholders = (None, 0) if b'fullCalcOnLoad="1"' in b"".join(settings) else (None,)

    def result(cell: Any) -> object:
        if cell.data_type == "str":  # a result that is an empty text
            return ""
        return None if cell.data_type == "n" and cell.value in placeholders else cell.value

    sheet = open_workbook(content, path, computed=True)[title]
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        yield line, [result(cell) for cell in cells]


def _unmerged(rows: Iterator[Row], merges: dict[int, list[_Merge]]) -> Iterator[Row]:
    """A merged cell's text goes to each of its rows. Its width is left for the header to judge."""
    current: list[tuple[_Merge, str]] = []
    for line, cells, _ in rows:
        current = [(merge, text) for merge, text in current if line <= merge.last_line]
        for merge in merges.get(line, ()):
            if merge.places and merge.places[0] < len(cells):
                current.append((merge, cells[merge.places[0]]))
        if any(cells):
            for merge, text in current:
                cells += [""] * (merge.places[0] + 1 - len(cells))
                cells[merge.places[0]] = text
        yield Row(line, cells, tuple(m.places for m, _ in current if len(m.places) > 1))


def _cell_text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return "" if value is None else tidy(str(value))
