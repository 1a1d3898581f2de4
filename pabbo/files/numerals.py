"""Numbers written as text, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

from pabbo.files.text import fold

_MISSING = {"", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "none"}


class Unclear(Exception):
    """Cells that seem to hold numbers cannot be read for certain. The message says why."""


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_SIMPLE = re.compile(r"-?[0-9]{1,99}(\.[0-9]+)?")
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}
_WITH_UNIT = re.compile(r"([$€£¥₹]?) ?([+-]?\d(?:[\d., ]*\d)?) ?([^\d\s.,][^\d\s]{0,7})?")


def parse_number(text: str, decimal: str = ".") -> int | float | None:
    """The finite number that `text` spells, or None."""
    if decimal == "." and (simple := _SIMPLE.fullmatch(text)):  # nearly every cell, so kept quick
        return float(text) if simple[1] else int(text)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    plain = text.translate(_TO_PYTHON[decimal])
    number = float(plain)
    if not math.isfinite(number):
        return None
    return int(plain) if len(plain) < 100 and plain.lstrip("+-").isdigit() else number


def loosely(text: str) -> int | float | str:
    """Equal for the spellings that a spreadsheet or a person may give one label."""
    number = parse_number(text, "." if "." in text else ",")
    return fold(text) if number is None else number


def is_missing(text: str) -> bool:
    """Whether `text`, in a column of numbers, says that there is no value."""
    return len(text) < 5 and fold(text) in _MISSING


def evident_decimals(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot be read without: 1,5 shows one, 1,500 does not."""
    marks = set()
    for cell in cells:
        if "," in cell or "." in cell:
            fitting = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(fitting) == 1:
                marks.update(fitting)
    return marks


def parse_quantities(cells: Iterable[str]) -> dict[str, float] | None:
    """The number in each cell, if all of them are numbers with one unit, like $5 or 16 GB."""
    amounts, units = {}, set()
    for cell in cells:
        if not is_missing(cell):
            if not (found := _WITH_UNIT.fullmatch(cell)):
                return None
            amounts[cell] = found[2]
            units.add((found[1], found[3]))
    decimal = "," if evident_decimals(amounts.values()) == {","} else "."
    numbers = {cell: parse_number(amount, decimal) for cell, amount in amounts.items()}
    read = {cell: float(number) for cell, number in numbers.items() if number is not None}
    return read if len(units) == 1 and len(read) == len(numbers) else None
