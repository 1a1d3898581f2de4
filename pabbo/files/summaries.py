"""Rows that sum up a table, such as its totals or averages, and are not among its items."""

import math
import re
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
_AMOUNT = re.compile(r"\D{0,3}?([+-]?[\d.,]*\d(?:[ '][\d.,]*\d)*) ?\D{0,12}")


def is_summary_label(cell: str) -> bool:
    return bool(_named_statistics(cell))


def without_summaries(rows: list[Row]) -> list[Row]:
    """`rows` without those at the foot, or the one at the head, that sum up the others."""
    for count in range(min(_MOST_SUMMARIES, len(rows) - 2), 0, -1):
        if all(_sums_up(row, rows[:-count]) for row in rows[-count:]):
            return rows[:-count]
    return rows[1:] if len(rows) > 3 and _sums_up(rows[0], rows[1:]) else rows


def _named_statistics(cell: str) -> list[Statistic]:
    words = set(re.findall(r"\w+", fold(cell).partition("(")[0])) - _QUALIFIERS
    return [_STATISTICS[word] for word in words] if words <= _STATISTICS.keys() else []


def _sums_up(row: Row, body: Sequence[Row]) -> bool:
    """The label alone is not enough, since an item may be called Total or Average."""
    label = next(filter(is_summary_label, row.cells), None)
    if label is None:
        return False
    statistics = _named_statistics(label)
    fits = [
        isinstance(cell, Uncomputed) or any(_fits(cell, statistics, _column(body, place)))
        for place, cell in enumerate(row.cells)
        if cell != label and not is_missing(cell) and cell != "#DIV/0!"
    ]
    # No item has the sum of the others by chance, but one may well lie in the middle.
    return any(fits) if np.sum in statistics else bool(fits) and all(fits)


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
        rounding = 0.5001 * 10.0 ** -len(digits.partition(decimal)[2])
        for statistic in statistics:
            if statistic is np.sum:
                several = np.count_nonzero(parts) > 1
                yield bool(several and shown and math.isclose(shown, sum(parts), rel_tol=1e-3))
            else:
                yield math.isclose(shown, statistic(parts), abs_tol=rounding)
