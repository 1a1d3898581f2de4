"""Rows that sum up a table, such as its totals or averages, and are not among its items."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pabbo.files.numerals import is_missing, parse_number
from pabbo.files.sheets import Row, Uncomputed
from pabbo.files.text import fold

Statistic = Callable[[list[float]], float | np.floating]

_TOTALS = ["total", "totals", "sum", "summe", "gesamt", "totaal", "totale"]
_MEANS = ["average", "averages", "avg", "mean", "means", "durchschnitt", "mittelwert", "moyenne"]
_MEANS += ["promedio", "media", "gemiddelde", "\u00f8", "\u5e73\u5747"]
_STATISTICS: dict[str, Statistic] = {
    **dict.fromkeys(_TOTALS, np.sum),
    **dict.fromkeys(_MEANS, np.mean),
    **dict.fromkeys(["min", "minimum"], np.min),
    **dict.fromkeys(["max", "maximum"], np.max),
    **dict.fromkeys(["sd", "std", "stdev"], lambda values: np.std(values, ddof=1)),
    "median": np.median,
    "count": len,
}
_QUALIFIERS = {"grand", "overall", "all", "of", "and", "column", "value", "values", "price", "dev"}
_MOST_SUMMARIES = 8
_AMOUNT = re.compile(r"\D{0,3}?([+-]?[\d.,]*\d(?:[ '][\d.,]*\d)*(?:[eE][+-]?\d\d?)?) ?\D{0,12}")


def is_summary_label(cell: str) -> bool:
    return bool(_named_statistics(cell))


def without_summaries(rows: list[Row]) -> list[Row]:
    """`rows` without those at the foot, or the one at the head, that sum up the others."""
    for _ in range(2):  # a total may have taken in the average above it
        for count in range(min(_MOST_SUMMARIES, len(rows) - 2), 0, -1):
            if all(_sums_up(row, rows[:-count]) for row in rows[-count:]):
                rows = rows[:-count]
                break
    if len(rows) > 3 and _sums_up(rows[0], rows[1:]):
        rows = rows[1:]
    if len(rows) > 2 and any(_fitting_cells(rows[-1], rows[:-1])):
        warnings.warn(
            f"Line {rows[-1].line} looks in part like a summary of the rows above, but is read "
            "like them. If it is one, delete it.",
            stacklevel=2,
        )
    return rows


def _named_statistics(cell: str) -> list[Statistic]:
    words = set(re.findall(r"\w+", fold(cell).partition("(")[0])) - _QUALIFIERS
    return [_STATISTICS[word] for word in words] if words <= _STATISTICS.keys() else []


def _sums_up(row: Row, body: Sequence[Row]) -> bool:
    """The label alone is not enough, since an item may be called Total or Average."""
    fits = _fitting_cells(row, body)
    # No item has the sum of the others by chance, but one may well lie in the middle.
    return any(fits) and (all(fits) or np.sum in _named_statistics(_label(row)))


def _label(row: Row) -> str:
    return next(filter(is_summary_label, row.cells), "")


def _fitting_cells(row: Row, body: Sequence[Row]) -> list[bool]:
    """Whether each filled cell of `row` is the statistic of `body` that its label names."""
    if not (label := _label(row)):
        return []
    statistics = _named_statistics(label)
    return [
        isinstance(cell, Uncomputed) or any(_fits(cell, statistics, _column(body, place)))
        for place, cell in enumerate(row.cells)
        if cell != label and not is_missing(cell) and cell != "#DIV/0!"
    ]


def _column(rows: Sequence[Row], place: int) -> list[str]:
    return [row.cells[place] for row in rows if place < len(row.cells)]


def _fits(cell: str, statistics: list[Statistic], column: list[str]) -> Iterator[bool]:
    """Whether `cell` is each statistic of `column`, to as many digits as it shows."""
    digits, *others = (m[1] if (m := _AMOUNT.fullmatch(c)) else "" for c in [cell, *column])
    for decimal in ".,":
        shown = parse_number(digits, decimal)
        parts = [part for text in others if (part := parse_number(text, decimal)) is not None]
        if shown is None or len(parts) < 2:
            continue
        mantissa, _, exponent = digits.lower().partition("e")
        rounding = 0.5001 * 10.0 ** (int(exponent or 0) - len(mantissa.partition(decimal)[2]))
        for statistic in statistics:
            if statistic is np.sum:
                several = np.count_nonzero(parts) > 1
                yield bool(several and shown and math.isclose(shown, sum(parts), rel_tol=1e-3))
            else:
                yield math.isclose(shown, statistic(parts), abs_tol=rounding)
