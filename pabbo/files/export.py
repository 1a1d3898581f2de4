"""Exporting a table in the format that its name asks for, and over nothing but its like."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.files.sheets import find_separator, text_rows
from pabbo.files.table import MAX_TABLE_BYTES, spreadsheet_safe, write_table
from pabbo.files.text import FilePath, as_path, read_bytes
from pabbo.files.workbook import WORKBOOK_MARK, open_workbook
from pabbo.storage import atomic_path

_OTHER_FORMATS = {".xls", ".xlsb", ".xlsm", ".ods", ".numbers", ".parquet", ".json"}


def export_table(
    path: FilePath,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    is_export: Callable[[Sequence[str]], bool],
) -> None:
    """Write a workbook for `.xlsx`, tabs for `.tsv`, and else CSV.

    A file that is there is replaced only if it is empty, or `is_export` holds for its header.
    """
    path = as_path(path)
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise PabboError(f"Cannot write {path}: a table is exported as .csv, .tsv or .xlsx.")
    if not _is_vacant(path) and not is_export(_header(path)):
        raise PabboError(
            f"{path} is already there, and is not an earlier export of this kind. "
            "Choose another name, or delete it first."
        )
    if suffix == ".xlsx":
        _write_workbook(path, [columns, *rows])
    else:
        write_table(path, columns, rows, separator="\t" if suffix == ".tsv" else ",")


def _is_vacant(path: Path) -> bool:
    try:
        return path.stat().st_size == 0 and path.is_file()
    except OSError:  # if it is not simply absent, writing will name the cause
        return True


def _header(path: Path) -> list[str]:
    """The first row of a file that holds one table and nothing else. Otherwise no cells."""
    # Any failure to read it shows that it is no export.
    with suppress(Exception):
        if not path.is_file():
            return []
        content = read_bytes(path, MAX_TABLE_BYTES)
        if content.startswith(WORKBOOK_MARK):
            (sheet,) = open_workbook(content, path, computed=False).worksheets
            return [str(value) for value in next(sheet.values)]
        text = content.decode("utf-8-sig", errors="replace")
        return next(text_rows(text, find_separator(text), path)).cells
    return []


def _write_workbook(path: Path, rows: Iterable[Sequence[object]]) -> None:
    from openpyxl import Workbook
    from openpyxl.utils.exceptions import IllegalCharacterError

    book = Workbook()
    sheet = book.worksheets[0]
    for line, row in enumerate(rows, start=1):
        for place, value in enumerate(row, start=1):
            cell = sheet.cell(line, place)
            if isinstance(value, str):
                try:
                    # Its type keeps text from being run, but reading takes one apostrophe off.
                    cell.value = spreadsheet_safe(value) if value[:1] == "'" else value
                except IllegalCharacterError:
                    raise PabboError(f"A workbook cannot hold {value!r}. Use .csv.") from None
                cell.data_type, cell.quotePrefix = "s", value != spreadsheet_safe(value)
            elif isinstance(value, float):  # openpyxl would drop the seventeenth digit
                cell.value, cell.data_type = repr(float(value)), "n"
            else:  # a spreadsheet would round a long id
                cell.value = str(value) if isinstance(value, int) and abs(value) > 1e15 else value
    with atomic_path(path) as scratch:
        book.save(scratch)
