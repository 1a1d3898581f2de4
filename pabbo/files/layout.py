"""Finding the table on a sheet, among titles, notes, totals and row numbers."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.files.numerals import parse_number
from pabbo.files.sheets import FRAMING_ROWS, Row
from pabbo.files.text import fold, name_key

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale"}


def find_header(rows: Sequence[Row], expected: Iterable[str], path: Path) -> int:
    """The position of the header: the first row with a name over every well-filled column."""
    filled = [
        {place for place, cell in enumerate(row.cells) if cell} for row in rows[:FRAMING_ROWS]
    ]
    body = filled[len(filled) // 2 :]
    counts = Counter(place for places in body for place in places)
    # The first column may go unnamed, as row labels do in files from pandas and R.
    needed = {place for place, count in counts.items() if place and 2 * count > len(body)}
    least = min(2, max(map(len, filled)))
    wide = [position for position, places in enumerate(filled) if len(places) >= least]
    covering = [position for position in wide if needed <= filled[position]]
    if keys := {name_key(name) for name in expected}:
        for position in covering + wide:
            if keys <= {name_key(cell) for cell in rows[position].cells}:
                return position
    # Rather than take data for a header, fall back on a row of words that lacks a name.
    for position in covering[:1] + wide[:1]:
        if all(parse_number(cell) is None for cell in rows[position].cells):
            return position
    line, cells = rows[wide[0]]
    if all(parse_number(cell) is not None for cell in cells if cell):
        raise PabboError(f"{path} has no header: line {line} holds numbers, not column names.")
    return wide[0]


def without_footer(rows: list[Row], width: int) -> list[Row]:
    """`rows` without the notes and the row of totals below them."""
    end = len(rows)
    while width > 2 and end > 1 and not any(rows[end - 1].cells[1:]):
        end -= 1
        if rows[end].line > rows[end - 1].line + 1:  # a note stands apart from the table
            rows = rows[:end]
    return rows[:-1] if len(rows) > 2 and _is_total(rows[-1], rows[:-1]) else rows


def _is_total(last: Row, above: Sequence[Row]) -> bool:
    """The label alone is not enough, since an item may be called Total."""
    if not any(fold(cell).rstrip(":") in _TOTALS for cell in last.cells):
        return False
    for place, cell in enumerate(last.cells):
        column = [row.cells[place] for row in above if place < len(row.cells)]
        for decimal in ".,":
            if total := parse_number(cell, decimal):
                parts = [part for text in column if (part := parse_number(text, decimal))]
                if len(parts) > 1 and math.isclose(total, sum(parts), rel_tol=1e-3):
                    return True
    return False


def named_columns(header: Row, rows: Sequence[Row], path: Path) -> dict[str, list[str]]:
    """The cells under each name. Short rows are padded, and row numbers are dropped."""
    columns: dict[str, list[str]] = {}
    for place in range(max(len(row.cells) for row in (header, *rows))):
        name = header.cells[place] if place < len(header.cells) else ""
        cells = [row.cells[place] if place < len(row.cells) else "" for row in rows]
        if name in columns:
            raise PabboError(f"{path}, line {header.line}: two columns are called {name!r}.")
        if name:
            columns[name] = cells
        elif place == 0:
            if not all(cell.isdigit() or not cell for cell in cells):
                columns["column 1"] = cells
        elif any(cells):
            line, cell = next((r.line, c) for r, c in zip(rows, cells, strict=True) if c)
            raise PabboError(
                f"{path}, line {line}: {cell!r} is in column {place + 1}, which has no name on "
                f"line {header.line}. Name it, or put quotes around cells that hold the separator."
            )
    return columns
