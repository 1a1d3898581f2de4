"""Bringing quantities into one unit. pint is loaded only if a column really has several."""

import re
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from typing import Any

from pabbo.files.text import fold

# People write these in any letter case, which to pint would be other units: ML, Mm, gb.
_SPELLINGS = {
    "mm cm km in ft yd mi mg g kg lb oz ml cl dl l gal qt tsp tbsp ms s min h": None,
    "m metre meter": "meter",
    'inch " \u2033': "inch",
    "foot feet ' \u2032": "foot",
    "gr gm gram gramme": "gram",
    "kilo": "kilogram",
    "mcg": "microgram",
    "t tonne": "metric_ton",
    "ltr lt litre liter": "liter",
    "floz": "fluid_ounce",
    "pt": "pint",
    "sec": "second",
    "hr": "hour",
    "d": "day",
    "wk": "week",
    "mo mth": "month",
    "y yr": "year",
    "b byte": "byte",
    "kb": "kilobyte",
    "mb": "megabyte",
    "gb": "gigabyte",
    "tb": "terabyte",
    "pb": "petabyte",
    "kib": "kibibyte",
    "mib": "mebibyte",
    "gib": "gibibyte",
    "tib": "tebibyte",
    "kbps": "kilobit/second",
    "mbps": "megabit/second",
    "gbps": "gigabit/second",
    "hz": "hertz",
    "khz": "kilohertz",
    "mhz": "megahertz",
    "ghz": "gigahertz",
    "m2 sqm": "meter**2",
    "ft2 sqft": "foot**2",
    "m3": "meter**3",
    "cm3": "centimeter**3",
    "°c": "degC",
    "°f": "degF",
}
_EVERYDAY = {word: unit or word for words, unit in _SPELLINGS.items() for word in words.split()}
_SECOND_MEANINGS = {"m": "minute", "w": "week", "oz": "fluid_ounce", "c": "degC", "f": "degF"}
"""What a symbol stands for when its first meaning does not fit the rest of its column."""
_IRREGULAR = {"people": "person", "children": "child", "feet": "foot", "loaves": "loaf"}
_IRREGULAR |= {"leaves": "leaf", "shelves": "shelf", "teeth": "tooth", "men": "man"}
_IRREGULAR |= {"knives": "knife", "lives": "life", "halves": "half", "women": "woman"}
_IRREGULAR |= {"mice": "mouse", "geese": "goose", "draws": "die", "pence": "penny"}
_ENDINGS = {"s": "", "es": "", "ies": "y", "(s)": "", "e": "", "en": "", "n": ""}


def is_everyday(unit: str) -> bool:
    return _everyday(unit) is not None


def conversions(units: Collection[str]) -> dict[str, tuple[float, float]] | None:
    """The factor and offset that take each unit to the smallest. None if they do not convert."""
    if set.intersection(*map(_singulars, units)):
        return dict.fromkeys(units, (1.0, 0.0))
    meanings = {unit: _meanings(unit) for unit in units}
    # Tried in a fixed order, so that the result does not depend on that of the rows.
    for wanted in (meaning for unit in sorted(units) for meaning in meanings[unit]):
        fitting = {
            unit: next((m for m in options if m.dimensionality == wanted.dimensionality), None)
            for unit, options in meanings.items()
        }
        if all(meaning is not None for meaning in fitting.values()):
            smallest = min(fitting.values(), key=lambda meaning: _line(meaning, wanted)[0])
            return {unit: _line(meaning, smallest) for unit, meaning in fitting.items()}
    return None


def _line(unit: Any, target: Any) -> tuple[float, float]:
    zero, one = (_registry().Quantity(x, unit).to(target).magnitude for x in (0.0, 1.0))
    return one - zero, zero


def _singulars(unit: str) -> set[str]:
    """What `unit` may be the plural of, word by word, and the everyday unit that it is."""
    if everyday := _everyday(unit):
        return {everyday}
    if rate := re.fullmatch(r"(?:/ ?|per |a )(.+)", unit, re.IGNORECASE):  # /mo is per month
        return {f"/{form}" for form in _singulars(rate[1])}
    if unit[:1] in "mM" and unit[1:2].isupper() and len(unit) < 4:  # mW is not MW
        return {unit}
    forms = {""}
    for word in fold(unit).rstrip(".").split():
        stems = {word, _IRREGULAR.get(word, word)}
        for ending, singular in _ENDINGS.items():
            if word.endswith(ending) and len(word) > len(ending) + 1:
                stems.add(word.removesuffix(ending) + singular)
        forms = {f"{form} {stem}".strip() for form in forms for stem in stems}
    return forms | {_EVERYDAY[form] for form in forms if form in _EVERYDAY}


def _everyday(unit: str) -> str | None:
    key = fold(unit).replace(".", "").replace(" ", "")
    return _EVERYDAY.get(key) or (_EVERYDAY.get(key.removesuffix("s")) if len(key) > 2 else None)


def _meanings(unit: str) -> list[Any]:
    spelled_out = unit.lower() if len(unit) > 3 else None
    meanings = []
    for name in (_everyday(unit) or unit, spelled_out, _SECOND_MEANINGS.get(fold(unit))):
        with suppress(Exception):  # pint's parser raises errors of many kinds
            meanings += [_registry().parse_units(name.replace(" ", "_"))] if name else []
    return meanings


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
