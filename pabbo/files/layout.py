"""Finding the table on a sheet, among titles, notes, totals and row numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.files.numerals import is_missing, parse_number
from pabbo.files.sheets import FRAMING_ROWS, Expected, Row, header_test
from pabbo.files.summaries import without_summaries
from pabbo.files.units import is_everyday

_UNIT = re.compile(r"[%$€£¥]|USD|EUR|GBP|\[\D+\]|\(\D+\)")


def find_header(rows: Sequence[Row], expected: Expected, path: Path) -> int:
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
    if is_header := header_test(expected):
        for position in covering + wide:
            if is_header(rows[position].cells):
                return position
    # Rather than take data for a header, fall back on a row of words that lacks a name.
    for position in covering[:1] + wide[:1]:
        if all(parse_number(cell) is None for cell in rows[position].cells):
            return position
    line, cells, _ = rows[wide[0]]
    if all(parse_number(cell) is not None for cell in cells if cell):
        raise PabboError(f"{path} has no header: line {line} holds numbers, not column names.")
    return wide[0]


def without_footer(rows: list[Row], width: int) -> list[Row]:
    """`rows` without the notes and the rows of totals or averages below them."""
    end = len(rows)
    while width > 2 and end > 1 and not any(rows[end - 1].cells[1:]):
        end -= 1
        if rows[end].line > rows[end - 1].line + 1:  # a note stands apart from the table
            rows = rows[:end]
    return without_summaries(rows)


def without_headings(header: Row, rows: list[Row]) -> list[Row]:
    """`rows` without a row of units, repeats of the header, and remarks merged across the table."""
    named = [place for place, name in enumerate(header.cells) if name]
    if len(rows) > 1 and _holds_units(rows[0], rows[1]):
        rows = rows[1:]

    def is_remark(row: Row) -> bool:
        return len(named) > 1 and any(named[0] in s and named[-1] in s for s in row.spans)

    return [r for r in rows if not is_remark(r) and (len(named) < 2 or r.cells != header.cells)]


def _holds_units(row: Row, below: Row) -> bool:
    """Whether `row` has nothing but dashes and the likes of `kg` or `[mm]`, above numbers."""
    filled = [(place, cell) for place, cell in enumerate(row.cells) if not is_missing(cell)]
    return (
        len(row.cells) > 1
        and is_missing(row.cells[0])
        and all(
            (is_everyday(cell) or _UNIT.fullmatch(cell))
            and any(map(str.isdigit, "".join(below.cells[place : place + 1])))
            for place, cell in filled
        )
    )


def named_columns(header: Row, rows: Sequence[Row], path: Path) -> dict[str, list[str]]:
    """The cells under each name. Short rows are padded, and row numbers are dropped."""
    columns: dict[str, list[str]] = {}
    merged = [(position, row) for position, row in enumerate(rows) if row.spans]
    for place in range(max(len(row.cells) for row in (header, *rows))):
        name = header.cells[place] if place < len(header.cells) else ""
        cells = [row.cells[place] if place < len(row.cells) else "" for row in rows]
        if name in columns:
            raise PabboError(f"{path}, line {header.line}: two columns are called {name!r}.")
        if name:
            for position, row in merged:
                for span in row.spans:
                    if place in span and span[0] < len(row.cells):
                        cells[position] = row.cells[span[0]]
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
