"""Dates and times of day written as text."""

import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from pabbo.files.numerals import Unclear

_REMEDY = "Write dates like 2025-01-31"
_MONTH = r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_NAMED = re.compile(rf"(?=.*\d).*{_MONTH}.*", re.IGNORECASE)
_TIME = r"((?:T|,? ).*)?"
_YEAR_FIRST = re.compile(rf"([12]\d{{3}})[-/.年] ?(\d\d?)(?:[-/.月] ?(\d\d?)[日.]?|月)?{_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?([12]\d{{3}}|\d\d){_TIME}")
_SHORT = re.compile(r"(\d\d)[-/]\d\d[-/](\d\d)(?!\d)")
_MONTH_AND_NUMBER = re.compile(
    rf"{_MONTH}(?:t|[a-z]*(?:ary|ch|il|ust|ber)|[ey])?\.?[- /]'?\d\d?", re.IGNORECASE
)
_MONTH_YEAR = re.compile(r"(\d\d?)[-/]([12]\d{3})")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(T.*)?")
_QUARTER = re.compile(r"(?=.*([12]\d{3}))(?=.*Q([1-4]))(?:Q\d[- /]?\d{4}|\d{4}[- /]?Q\d)")
# Versions and decimals, which would pass for dates.
_NO_DATE = re.compile(r"\d+\.\d+|\d\.\d\d?\.\d\d|\d\d\.\d\.\d\d")
_CLOCK = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,4}):([0-5]\d)(?::([0-5]\d))?(\.\d+)? ?(?:([ap])\.?m\.?)?",
    re.IGNORECASE,
)


def parse_dates(cells: Collection[str]) -> dict[str, float] | None:
    """Days since the earliest, if all of `cells` are dates. Raises `Unclear` rather than guess."""
    if len(cells) > 1 and all(map(_MONTH_AND_NUMBER.fullmatch, cells)):
        raise Unclear(f"{next(iter(cells))!r} lacks a day or a year. {_REMEDY}")
    readings = [r for day_first in (True, False) if (r := _read_all(cells, day_first))]
    if not readings:
        return None
    if swapped := [cell for cell in cells if readings[0][cell] != readings[-1][cell]]:
        raise Unclear(f"in {swapped[0]!r} the day and the month could be swapped. {_REMEDY}")
    if _may_begin_with_years(cells):
        raise Unclear(f"in {next(iter(cells))!r} the year could be first or last. {_REMEDY}")
    earliest = min(readings[0].values())
    return {cell: (when - earliest) / timedelta(days=1) for cell, when in readings[0].items()}


def _may_begin_with_years(cells: Collection[str]) -> bool:
    """As in 25-01-05 and 25-03-21, where the first number moves less than the last."""
    found = [match for cell in cells if (match := _SHORT.match(cell))]
    if len(found) < len(cells) or not all(looks_like_date(f"20{match[0]}") for match in found):
        return False
    firsts, lasts = ([int(match[group]) for match in found] for group in (1, 2))
    return max(firsts) - min(firsts) < max(lasts) - min(lasts)


def looks_like_date(cell: str) -> bool:
    return _read(cell, True) is not None or _read(cell, False) is not None


def _read_all(cells: Collection[str], day_first: bool) -> dict[str, datetime] | None:
    dates = {}
    for cell in cells:
        if (when := _read(cell, day_first)) is None:
            return None
        dates[cell] = when if when.tzinfo else when.replace(tzinfo=UTC)
    return dates


def _read(cell: str, day_first: bool) -> datetime | None:
    """dateutil takes almost anything for a date, so it sees only what has the shape of one."""
    if len(cell) > 60 or _NO_DATE.fullmatch(cell):
        return None
    time = ""
    if found := _YEAR_FIRST.fullmatch(cell) or _COMPACT.fullmatch(cell):
        year, month, day, time = found.groups("")
    elif found := _YEAR_LAST.fullmatch(cell):
        month, day, year, time = found.groups("")
        month, day = (day, month) if day_first else (month, day)
        year = year if len(year) == 4 else str(datetime.strptime(year, "%y").year)
    elif found := _MONTH_YEAR.fullmatch(cell):
        month, year, day = found[1], found[2], ""
    elif found := _QUARTER.fullmatch(cell):
        year, month, day = found[1], str(3 * int(found[2]) - 2), ""
    else:
        return _read_freely(cell) if _NAMED.fullmatch(cell) else None
    iso = f"{year}-{month:0>2}-{day or 1:0>2}{time}"
    with suppress(ValueError):
        return datetime.fromisoformat(iso)
    return _read_freely(iso) if time and int(month) <= 12 else None


def _read_freely(text: str) -> datetime | None:
    from dateutil.parser import parse

    # The warning is about a time zone that is not known, which moves a date by less than a day.
    with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
        when = parse(text, default=datetime(4, 1, 1))
        when.utcoffset()  # raises if the offset is impossible
        return when if when.year > 1000 else None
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
