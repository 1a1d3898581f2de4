"""Columns of text that stand for numbers: prices, quantities with units, dates and times."""

import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable
from typing import NamedTuple

from pabbo.errors import PabboError
from pabbo.files.dates import DateOrder, looks_like_date, parse_clocks, parse_dates
from pabbo.files.numerals import (
    Unclear,
    evident_decimals,
    is_missing,
    parse_number,
    parse_quantities,
)
from pabbo.files.text import fold
from pabbo.files.units import conversions, is_everyday

_ZEROS = {"free", "gratis", "gratuit", "kostenlos", "no charge", "free of charge", "zero", "nil"}
_CODES = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£", "jpy": "¥", "inr": "₹"}
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪฿]|USD|EUR|GBP|JPY|INR|CHF|CAD|AUD|CNY|SEK|NOK|DKK|PLN|kr|Rs\.?"
_NUMBER = r"(?:\d+ )?\d+/[1-9]\d*|(?:\d(?:[\d.,]|[ '\u2019](?=\d{3}))*|[.,]\d+)(?:[eE][+-]?\d+)?"
_WORD = r"[^\d\s.,+*^-][^\d\s,*^]{0,14}"
_TERM = re.compile(
    rf"((?>{_NUMBER}))(?:-(?=[^\W\d])| ?)({_WORD}(?: {_WORD}){{0,2}}(?:(?<=[mt])[23]$)?)?,? ?"
)
_START = re.compile(rf"([+-]?) ?({_CURRENCY})? ?([+-]?)(?=[.,]?\d)")
_TRAILING_CURRENCY = re.compile(rf" ?({_CURRENCY})$")
_FRACTION = re.compile(r"(?<=\d)(?=[¼-¾\u2150-\u215e])")
_MULTIPLES = {"k": 1e3, "K": 1e3, "thousand": 1e3, "M": 1e6, "million": 1e6, "B": 1e9, "bn": 1e9}
_MULTIPLES |= {"billion": 1e9, "": 1.0}
_ORDINALS = {"st", "nd", "rd", "th"}
_MOST_UNITS = 20


class _Quantity(NamedTuple):
    sign: int
    currency: str
    terms: list[tuple[str, str]]
    """Digits and their unit. There are two in `1 h 30 min`."""


def read_amounts(
    name: str, cells: Iterable[str], decimal: str = ".", dates: DateOrder | None = None
) -> dict[str, float] | None:
    """The number that each cell of the column `name` stands for, or None if they are labels.

    `decimal` holds unless the cells show another mark. A doubt is named in a warning.
    """
    cells = dict.fromkeys(cells)
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return None
    try:
        return (
            parse_dates(filled, dates) or parse_clocks(filled) or _quantities(name, cells, decimal)
        )
    except PabboError as error:
        raise PabboError(f"The column {name!r}: {error}") from None
    except Unclear as doubt:
        # One suffix throughout, however odd, is taken for a unit when the column is encoded.
        if len(filled) > 1 and parse_quantities(filled) is None:
            _warn(name, f"is read as categories: {doubt}, or declare the column categorical")
        return None


def reads_as_amounts(cells: Iterable[str]) -> bool:
    with warnings.catch_warnings(action="ignore"):
        return read_amounts("", cells) is not None


def _warn(name: str, problem: str) -> None:
    warnings.warn(f"The column {name!r} {problem}.", stacklevel=2)


def _quantities(name: str, cells: Collection[str], decimal: str) -> dict[str, float] | None:
    zeros = [cell for cell in cells if fold(cell).rstrip("!") in _ZEROS]
    filled = [cell for cell in cells if not is_missing(cell) and cell not in zeros]
    numeric = sum(
        bool(_START.match(_plain(cell))) or looks_like_date(cell) for cell in filled[:200]
    )
    if not numeric or 2 * numeric < len(filled[:200]):
        return None
    if any(map(looks_like_date, filled[:20])) and not all(map(parse_number, filled[:20])):
        odd = next((cell for cell in filled if not looks_like_date(cell)), None)
        cause = (
            f"{odd!r} is not a date"
            if odd
            else "its dates do not all fit the order of day and month"
        )
        raise Unclear(f"{cause}. Write dates like 2025-01-31")
    quantities = {cell: _split(cell) for cell in filled}
    digits = [digits for quantity in quantities.values() for digits, _ in quantity.terms]
    if len(marks := evident_decimals(digits)) == 1:
        (decimal,) = marks
    elif decimal == "," and (dotted := next((text for text in digits if "." in text), None)):
        _warn(name, f"has {dotted!r}, whose point is taken for a thousands separator")
    scales = _scales(name, quantities, decimal)
    amounts = dict.fromkeys(zeros, 0.0)
    for cell, (sign, _, terms) in quantities.items():
        total = 0.0
        for text, unit in terms:
            factor, offset = scales[unit]
            total += sign * _number(text, decimal, cell) * factor + offset
        amounts[cell] = float(f"{total:.15g}" if len(scales) == 1 else f"{total:.12g}")
    if any(scales) and (nones := [cell for cell in cells if fold(cell) == "none"]):
        _warn(name, f"has {nones[0]!r}, which is taken for 0. If it is unknown, leave it empty")
        amounts |= dict.fromkeys(nones, 0.0)
    return amounts


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell
    text = unicodedata.normalize("NFKC", _FRACTION.sub(" ", cell))
    return text.replace("\u2212", "-").replace("\u2044", "/")


def _split(cell: str) -> _Quantity:
    text, terms = _plain(cell), []
    if len(text) < 100 and (start := _START.match(text)):
        currency, position = start[2] or "", start.end()
        if not currency and (trailing := _TRAILING_CURRENCY.search(text)):
            currency, text = trailing[1], text[: trailing.start()]
        while term := _TERM.match(text, position):
            unit = (term[2] or "").removesuffix(" and")
            terms.append((term[1], "th" if unit in _ORDINALS else unit))
            position = term.end()
        units = [unit for _, unit in terms]
        # Without a unit, 1/5 may be a date or a score. With one unit twice, it is no sum.
        bare_fraction = "/" in cell and not any(units)
        compound = all(map(is_everyday, units)) and len(set(units)) == len(units)
        if position == len(text) and not bare_fraction and (len(terms) == 1 or compound):
            sign = -1 if "-" in start[1] + start[3] else 1
            return _Quantity(sign, _CODES.get(currency.lower(), currency), terms)
    raise Unclear(f"{cell!r} is not a number, with or without a unit. Correct it")


def _number(text: str, decimal: str, cell: str) -> float:
    if "/" in text:
        *whole, numerator, denominator = map(float, re.split("[ /]", text))
        return sum(whole) + numerator / denominator
    if (number := parse_number(text, decimal)) is None or abs(number) > 1e200:
        raise Unclear(f"{cell!r} is not a number. Correct it")
    return number


def _scales(
    name: str, quantities: dict[str, _Quantity], decimal: str
) -> dict[str, tuple[float, float]]:
    """The factor and offset for each unit of a column."""
    currencies = sorted({quantity.currency for quantity in quantities.values()} - {""})
    if len(currencies) > 1:
        raise Unclear(f"it has both {currencies[0]} and {currencies[1]}. Use one currency")
    units = sorted({unit for quantity in quantities.values() for _, unit in quantity.terms})
    if len(units) > 1 and set(units) <= _MULTIPLES.keys():
        return {unit: (_MULTIPLES[unit], 0.0) for unit in units}
    named = [unit for unit in units if unit]
    if not named:
        return {"": (1.0, 0.0)}
    if (scales := conversions(named) if len(named) <= _MOST_UNITS else None) is None:
        raise Unclear(f"its units {named[:6]} do not convert into each other. Use one unit")
    if "" not in units:
        return scales
    bare = [
        cell
        for cell, (_, _, [(text, unit), *_]) in quantities.items()
        if not unit and _number(text, decimal, cell)
    ]
    if bare:
        known = named[0] == "%" or is_everyday(named[0]) or 2 * len(bare) < len(quantities)
        if len(set(scales.values())) > 1 or not known:
            raise Unclear(f"{bare[0]!r} has no unit, unlike other cells. Add it")
        _warn(name, f"has {bare[0]!r} without a unit, which is taken to be {named[0]!r}")
    return scales | {"": (1.0, 0.0)}
