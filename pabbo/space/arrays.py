"""Points of the unit cube as a user's utility takes them: one array for each name."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pabbo.space import Choice, Int, Items, Parameters, Space
from pabbo.space.parameters import Parameter
from pabbo.strategy import Array

Columns: TypeAlias = dict[str, NDArray]

_STEP_DIGITS = 12
"""Values in steps are rounded to this many digits of the range, so that 0.1 + 0.2 is 0.3."""


def column_reader(space: Space) -> Callable[[Array], Columns]:
    """A function from legal points, (count, dimensions), to their values in the space's units.

    Where a parameter does not apply, a number is NaN and a choice is None.
    """
    if isinstance(space, Items):
        return _ItemColumns(space)
    return _ParameterColumns(space)


def points_of(space: Parameters, columns: Mapping[str, Any]) -> Array:
    """The inverse of `column_reader`. A number between its steps keeps its place."""
    count = len(next(iter(columns.values())))
    blocks = {
        name: block_of(each, np.asarray(columns[name]))
        if name in columns
        else np.tile(each.neutral, (count, 1))
        for name, each in space.parameters.items()
    }
    for name, applies in space.applying(np.hstack(list(blocks.values()))).items():
        blocks[name][~applies] = space.parameters[name].neutral
    return np.hstack(list(blocks.values()))


class _ParameterColumns:
    def __init__(self, space: Parameters) -> None:
        self._space = space

    def __call__(self, points: Array) -> Columns:
        space = self._space
        columns = {
            name: values_at(parameter, points[:, space.columns[name]])
            for name, parameter in space.parameters.items()
        }
        for name, applies in space.applying(points).items():
            absent = None if isinstance(space.parameters[name], Choice) else np.nan
            columns[name] = np.where(applies, columns[name], np.array(absent))
        return columns


class _ItemColumns:
    """Every column of the table, the id and the excluded ones too."""

    def __init__(self, items: Items) -> None:
        self._domain = items.domain
        self._table = {name: _array(cells) for name, cells in items.describe()["items"].items()}
        self._rows = {(items.encode(item) + 0.0).tobytes(): row for row, item in enumerate(items)}

    def __call__(self, points: Array) -> Columns:
        rows = [self._row(point) for point in points + 0.0]
        return {name: cells[rows] for name, cells in self._table.items()}

    def _row(self, point: Array) -> int:
        if (row := self._rows.get(point.tobytes())) is not None:
            return row
        return self._rows[(self._domain.snap(point[None])[0] + 0.0).tobytes()]


def values_at(parameter: Parameter, block: Array) -> NDArray:
    """A parameter's value at each row of its columns."""
    if isinstance(parameter, Choice):
        return _array(parameter.options)[parameter.indices(block)]
    if not parameter.width:
        return np.full(len(block), parameter.low)
    values = parameter.from_unit(block[:, 0]).clip(parameter.low, parameter.last)
    if parameter.step is None:
        return values
    values = parameter.low + np.rint((values - parameter.low) / parameter.step) * parameter.step
    if isinstance(parameter, Int):
        return values.astype(np.int64)
    return values.round(_STEP_DIGITS - int(np.log10(np.abs([parameter.low, parameter.high]).max())))


def block_of(parameter: Parameter, values: NDArray) -> Array:
    """The inverse of `values_at`. NaN is neutral."""
    if isinstance(parameter, Choice):
        listed = values.tolist()
        codes = {value: parameter.encode(value) for value in set(listed)}
        return np.reshape([codes[value] for value in listed], (len(values), parameter.width))
    positions = parameter.to_unit(values.astype(float))
    return np.where(np.isnan(positions), 0.5, positions)[:, None][:, : parameter.width]


def _array(cells: Sequence[object]) -> NDArray:
    """Numbers as numbers, with NaN for an empty cell, and mixed cells each as it is."""
    kinds = {type(cell) for cell in cells}
    if len(kinds) == 1:
        return np.array(cells)
    return np.array(cells, dtype=float if kinds <= {int, float, type(None)} else object)
