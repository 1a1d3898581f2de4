"""Turning the columns of an item table into distinct points of the unit cube."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.amounts import read_amounts
from pabbo.files.dates import DateOrder, parse_dates
from pabbo.files.numerals import is_missing, parse_quantities
from pabbo.files.text import fold
from pabbo.space.parameters import MAX_DIMENSIONS, Choice, Float, Parameter, Value
from pabbo.space.product import Parameters, check_dimensions
from pabbo.space.scales import ColumnScale, ScaleName
from pabbo.strategy import Array

ITEM = "(item)"
TWINS = "(order among identical rows)"
CONTENT = "(content {})"
"""The name of each coordinate that comes from an embedding."""
TWIN_SPREAD = 0.3
"""Near enough for twins to share what is learned, and far enough for one to be preferred."""
EXCLUDE_SOME = " Exclude the columns that are not features, or embed one of free text."


Amounts: TypeAlias = Mapping[str, Mapping[str, float]]
"""For each column of prices, quantities or dates, the number that each of its cells stands for."""


class Features(NamedTuple):
    space: Parameters
    """The range or the categories of each column that varies."""
    points: Array
    """One distinct row for each item."""


def find_amounts(
    columns: Mapping[str, Sequence[Value]],
    categorical: Collection[str],
    decimal: str = ".",
    dates: DateOrder | None = None,
) -> Amounts:
    found = {}
    for name, values in columns.items():
        kinds = set(map(type, values))
        if name in categorical or bool in kinds:
            continue
        cells = (str(value) for value in values if value is not None)
        if str in kinds:
            found[name] = read_amounts(name, cells, decimal, dates)
        elif int in kinds and all(
            isinstance(v, int) and v > 10**7 for v in values if v is not None
        ):
            found[name] = parse_dates(dict.fromkeys(cells))  # such as 20250131
    return {name: amounts for name, amounts in found.items() if amounts}


def encode_features(
    columns: Mapping[str, Sequence[Value]],
    categorical: Collection[str],
    ids: Sequence[Value],
    amounts: Amounts | None = None,
    content: Array | None = None,
    scales: Mapping[str, ScaleName] | None = None,
) -> Features:
    """Numbers are scaled, with the median for an empty cell. Anything else is a category.

    The columns of `content` follow, as many as there is room for. `scales` has the scales that the
    user chose.
    """
    amounts = find_amounts(columns, categorical) if amounts is None else amounts
    numbers: dict[str, Array] = {}
    labels: dict[str, Sequence[Value]] = {}
    widths: dict[str, int] = {}
    for name, values in columns.items():
        if name in amounts:
            values = [amounts[name].get(str(value)) for value in values]
        column = None if name in categorical else _as_numbers(name, values)
        if column is None:
            labels[name] = _merge_spellings(values)
            count = len(set(labels[name]))
            widths[name] = count if count > 2 else count - 1
        else:
            numbers[name] = column
            widths[name] = int(column.min() < column.max())
        check_dimensions(widths, EXCLUDE_SOME)
    scales = scales or {}
    if strays := sorted(scales.keys() - numbers.keys()):
        raise PabboError(f"{strays[0]!r} can have no scale, since it is no feature of numbers.")
    room = max(MAX_DIMENSIONS - sum(widths.values()) - 1, 0)  # one is kept for twins
    content = np.empty((len(ids), 0)) if content is None else content[:, :room]
    if not (any(widths.values()) or content.size) and len(ids) <= MAX_DIMENSIONS:
        labels[ITEM], widths[ITEM] = ids, len(ids)  # nothing relates one item to another

    parameters: dict[str, Parameter] = {}
    blocks = [np.empty((len(ids), 0))]
    for name in (name for name, width in widths.items() if width):
        if name in numbers:
            scale = parameters[name] = ColumnScale.of(name, numbers[name], scales.get(name))
            blocks.append(scale.to_unit(numbers[name])[:, None])
        else:
            choice = parameters[name] = Choice(list(dict.fromkeys(labels[name])))
            codes = {label: choice.encode(label) for label in choice.options}
            blocks.append(np.array([codes[label] for label in labels[name]]))
    parameters |= {CONTENT.format(place + 1): Float(0, 1) for place in range(content.shape[1])}
    points = np.hstack([*blocks, content]) + 0.0  # turns -0.0 into 0.0, whose bytes differ
    if (order := _order_among_twins(points)) is not None:
        check_dimensions(widths | {TWINS: 1}, EXCLUDE_SOME)
        parameters[TWINS] = Float(0, 1)
        points = np.column_stack([points, order])
    return Features(Parameters(parameters), points)


def identifying_columns(space: Parameters) -> tuple[int, ...]:
    """The columns that `encode_features` added only to make the points distinct."""
    columns = range(space.dimensions)
    added = (name for name in (ITEM, TWINS) if name in space.columns)
    return tuple(column for name in added for column in columns[space.columns[name]])


def is_added(name: str) -> bool:
    """Whether a feature of this name was made by `encode_features`, and is no user's column."""
    return name in (ITEM, TWINS) or name.startswith(CONTENT.partition("{")[0])


def _as_numbers(name: str, values: Sequence[Value]) -> Array | None:
    """The column as numbers, or None if it holds categories.

    Stored studies are encoded by this again, so a new reading belongs in `find_amounts`.
    """
    kinds = set(map(type, values)) - {type(None)}
    if bool in kinds:
        return None
    if str in kinds:
        words = dict.fromkeys(value for value in values if isinstance(value, str))
        read = parse_quantities(words)
        strays = [word for word in words if not is_missing(word)]
        if read is None and strays:
            numeric = sum(isinstance(value, int | float) for value in values)
            if 2 * numeric <= len(values):
                return None
            raise PabboError(
                f"Row {values.index(strays[0]) + 1}: {strays[0]!r} is not a number, unlike the "
                f"rest of {name!r}. Correct it, or exclude the column, or declare it categorical."
            )
        values = [(read or {}).get(v) if isinstance(v, str) else v for v in values]
    amounts = np.array(values, dtype=float)
    empty = np.isnan(amounts)
    if empty.all():
        return None
    amounts[empty] = np.median(amounts[~empty])
    return amounts


def _merge_spellings(values: Sequence[Value]) -> list[Value]:
    """Kenya, kenya and "Kenya." are one category, but grades like a and A are two."""
    spellings: dict[Value, Value] = {}
    merged = {
        value: spellings.setdefault(fold(value).rstrip("."), value)
        for value in dict.fromkeys(values)
        if isinstance(value, str) and len(value) > 1
    }
    return [merged.get(value, value) if isinstance(value, str) else value for value in values]


def _order_among_twins(points: Array) -> Array | None:
    """One more column that tells items with identical features apart, if there are any."""
    groups: dict[bytes, list[int]] = {}
    for row, point in enumerate(points):
        groups.setdefault(point.tobytes(), []).append(row)
    if len(groups) == len(points):
        return None
    order = np.full(len(points), 0.5)
    for rows in groups.values():
        if len(rows) > 1:
            order[rows] += np.linspace(-TWIN_SPREAD / 2, TWIN_SPREAD / 2, len(rows))
    return order
