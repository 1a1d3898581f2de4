"""A user's table of past tasks: one row for each option tried, with its task and its merit."""

from collections.abc import Collection, Mapping

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.numerals import parse_number
from pabbo.files.text import fold
from pabbo.space import Choice, Parameters, Table
from pabbo.space.features import TWINS, encode_features
from pabbo.space.parameters import Parameter
from pabbo.strategy import Array
from pabbo.tasks.finite import FiniteTask


def table_tasks(
    table: Table,
    task: str,
    merit: str,
    *,
    smaller_is_better: bool = False,
    space: Mapping[str, Parameter] | None = None,
    exclude: Collection[str] = (),
) -> list[FiniteTask]:
    """The tasks named in the column `task`, in the order of their names.

    The inputs are the parameters of `space`, encoded as a study of that space encodes them. Without
    a space they are all other columns but those in `exclude`, scaled over the whole table.
    """
    if table.find(task) == table.find(merit):
        raise PabboError(f"The column {task!r} cannot both name the tasks and score the options.")
    if not len(table):
        raise PabboError(f"{table.path} has no rows.")
    rows: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    for row, name in enumerate(table.text(task)):
        if not name:
            raise PabboError(f"{table.path}, line {table.lines[row]}: {task!r} is empty.")
        rows.setdefault(spellings.setdefault(fold(name), name), []).append(row)
    utilities = table.numbers(merit) * (-1 if smaller_is_better else 1)
    if space is None:
        points = _scaled_inputs(table, {table.find(name) for name in (task, merit, *exclude)})
    else:
        inputs = Parameters(space).parameters.items()
        points = np.hstack([_encoded(table, name, parameter) for name, parameter in inputs])
    return [FiniteTask(name, points[rows[name]], utilities[rows[name]]) for name in sorted(rows)]


def _scaled_inputs(table: Table, others: set[str]) -> Array:
    columns = {name: table.values(name) for name in table.columns if name not in others}
    if not any(len(set(values)) > 1 for values in columns.values()):
        raise PabboError(f"{table.path} has no input column whose values vary.")
    for name, values in columns.items():
        if None in values and not any(isinstance(value, str) for value in values):
            table.numbers(name)  # Refuses the gap: a made-up input would be learned from.
    space, points = encode_features(columns, (), table.lines)
    # Different tasks share points, so nothing needs to tell equal rows apart.
    return points[:, :-1] if TWINS in space.columns else points


def _encoded(table: Table, name: str, parameter: Parameter) -> Array:
    values: list[object]
    if isinstance(parameter, Choice):
        options = {fold(str(option)): option for option in parameter.options}
        options |= {str(option): option for option in parameter.options}
        values = [
            options.get(cell, options.get(fold(cell), parse_number(cell) or cell))
            for cell in table.text(name)
        ]
    else:
        values = table.numbers(name).tolist()
    encoded = []
    for line, value in zip(table.lines, values, strict=True):
        try:
            encoded.append(parameter.encode(parameter.check(value, name)))
        except PabboError as error:
            raise PabboError(f"{table.path}, line {line}: {error}") from None
    return np.array(encoded, dtype=float)
