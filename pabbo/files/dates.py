"""Dates and times of day written as text."""

import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal, TypeAlias, get_args

from pabbo.errors import PabboError
from pabbo.files.numerals import Unclear

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
NO_YEAR = 4
"""The year of a date that names none. It is a leap year, so that it has every day."""

_OPEN_ORDER = re.compile(r"(\d\d?)[-/.] ?\d\d?[-/.] ?\d\d")
_NUMBER_OR_VERSION = re.compile(r"(?!(19|20)\d{6}$)[+-]?\d*[.,]?\d+|(\d\.\d\d?|\d\d\.\d)\.\d\d?")
_EAST_ASIAN_MARKS = str.maketrans("年月日", "-- ")
_CLOCK = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,4}):([0-5]\d)(?::([0-5]\d))?(\.\d+)? ?(?:([ap])\.?m\.?)?",
    re.IGNORECASE,
)


def parse_dates(cells: Collection[str], order: DateOrder | None = None) -> dict[str, float] | None:
    """Days since the earliest, if all of `cells` are dates. One like 01/02/25 may need `order`."""
    is_open = not order and any(map(_OPEN_ORDER.match, cells))
    orders = DATE_ORDERS if is_open else (order or "mdy",)
    readings = {each: dates for each in orders if (dates := _read_all(cells, each))}
    if len(readings) > 1 and min(readings, key=lambda each: _span(readings[each])) != "ymd":
        readings.pop("ymd", None)  # as in 15/01/25 and 21/03/25, which are hardly six years apart
    if not readings:
        return None
    dates, *others = readings.values()
    if doubtful := next((c for other in others for c in cells if other[c] != dates[c]), None):
        choices = " or ".join(f"dates={each!r}" for each in readings)
        raise PabboError(
            f"In {doubtful!r} the order of day, month and year is unclear. Give {choices} "
            "(--dates), or write dates like 2025-01-31, or declare the column categorical."
        )
    if yearless := next((cell for cell in cells if dates[cell].year == NO_YEAR), None):
        raise Unclear(f"{yearless!r} lacks a day or a year. Write dates like 2025-01-31")
    earliest = min(dates.values())
    return {cell: (when - earliest) / timedelta(days=1) for cell, when in dates.items()}


def looks_like_date(cell: str) -> bool:
    return any(_read(cell, order) for order in DATE_ORDERS)


def _span(dates: dict[str, datetime]) -> timedelta:
    return max(dates.values()) - min(dates.values())


def _read_all(cells: Collection[str], order: DateOrder) -> dict[str, datetime] | None:
    dates = {}
    for cell in cells:
        if (when := _read(cell, order)) is None:
            return None
        dates[cell] = when
    return dates


def _read(cell: str, order: DateOrder) -> datetime | None:
    """A date has a month, and a year unless the month is a word. dateutil would supply either."""
    if len(cell) > 60 or not any(map(str.isdigit, cell)) or _NUMBER_OR_VERSION.fullmatch(cell):
        return None
    from dateutil.parser import parse

    text, lead = cell.translate(_EAST_ASIAN_MARKS), _OPEN_ORDER.match(cell)
    first = order[0] if lead else "m"

    def parsed(month: int) -> datetime:
        default = datetime(NO_YEAR, month, 1, tzinfo=UTC)
        return parse(text, default=default, dayfirst=first == "d", yearfirst=first == "y")

    # The warning is about a time zone that is not known, which moves a date by less than a day.
    with suppress(ValueError, ArithmeticError), warnings.catch_warnings(action="ignore"):
        when = parsed(1)
        when = when if when.utcoffset() is not None else when.replace(tzinfo=UTC)
        has_month = when.month != 1 or parsed(3).month == 1
        has_year = 1000 < when.year < 3000 or (when.year == NO_YEAR and cell[0].isalpha())
        parts = {"d": when.day, "m": when.month, "y": when.year % 100}
        if has_month and has_year and (not lead or int(lead[1]) == parts[first]):
            return when
    return None


def parse_clocks(cells: Collection[str]) -> dict[str, float] | None:
    """Times of day or durations, in the unit before the first colon."""
    matches = [found for cell in cells if (found := _CLOCK.fullmatch(cell))]
    if len(matches) < len(cells):
        return None
    if len({found[4] is None for found in matches}) > 1:
        short = next(found[0] for found in matches if found[4] is None)
        raise Unclear(f"{short!r} could be hours or minutes. Write every time like 0:05:30")
    times = {}
    for found in matches:
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups()[:4])
        if found[6]:
            hours = hours % 12 + 12 * (found[6].lower() == "p")
        fraction = float(found[5] or 0) / (3600 if found[4] else 60)
        times[found[0]] = 24 * days + hours + minutes / 60 + seconds / 3600 + fraction
    return times
