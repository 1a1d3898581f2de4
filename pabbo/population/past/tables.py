"""A table with a row for each person and option, as each person's scores."""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.labels import Labels
from pabbo.files.numerals import parse_quantities
from pabbo.files.table import Table, read_table
from pabbo.files.text import fold
from pabbo.space import Choice, Items, Space
from pabbo.space.records import as_records, columns_of, id_key
from pabbo.strategy import Array

NAMED = 5
"""A warning names so many of the lines or people that it is about."""


class Scores(NamedTuple):
    """One person's. Higher is better."""

    points: Array
    values: Array


def read_scores(
    source: Any, space: Space, task: str, score: str, minimize: bool, **reading: str | None
) -> list[Scores]:
    """Everybody who told two options apart, in the order of their names."""
    names = [space.id] if isinstance(space, Items) else list(space.parameters)
    table = _table(source, [task, score, *names], reading)
    if len({table.find(name) for name in (task, score, *names)}) < len(names) + 2:
        raise PabboError(
            f"task={task!r} and score={score!r} must be two columns other than {names}."
        )
    values, point_at = _numbers(table, score) * (-1 if minimize else 1), _points(table, space)
    rated: dict[str, list[tuple[Array, float]]] = {}
    skipped: dict[int, str] = {}
    for row, person in enumerate(table.text(task)):
        if np.isnan(values[row]):
            continue
        try:
            if not person:
                raise PabboError(f"{task!r} is empty.")
            entry = point_at(row), values[row]
        except PabboError as error:
            skipped[row] = str(error)
        else:
            rated.setdefault(fold(person).rstrip("."), []).append(entry)
    _report(table, score, np.flatnonzero(np.isnan(values)).tolist(), skipped, bool(rated))
    people = {name: Scores(*map(np.array, zip(*rated[name], strict=True))) for name in rated}
    flat = [name for name, each in people.items() if not _tells_apart(each)]
    if len(flat) == len(people):
        raise PabboError(
            f"Nobody in {table.path} gave two options different scores. It needs a row for each "
            f"person and option, with the person in {task!r} and the score in {score!r}."
        )
    if flat:
        _warn(table, f"{len(flat):,} of the people, who scored no option above another", flat)
    return [people[name] for name in sorted(people.keys() - set(flat))]


def _table(source: Any, columns: Sequence[str], reading: dict[str, Any]) -> Table:
    if isinstance(source, str | os.PathLike):
        return read_table(source, expected=[str(name) for name in columns], **reading)
    try:
        records = list(as_records(source, columns[0]))
    except PabboError as error:
        if hasattr(source, "itertuples"):
            raise
        raise PabboError("The scores must be a file, a DataFrame or a list of dicts.") from error
    cells = {
        name: ["" if value is None else id_key(value) for value in values]
        for name, values in columns_of(records).items()
    }
    lines = list(range(1, len(records) + 1))
    return Table(Path("the table"), cells, lines, decimal=reading["decimal"])


def _numbers(table: Table, name: str) -> Array:
    """NaN stands for an empty cell. A unit that all cells share, as in 80%, is dropped."""
    try:
        return table.numbers(name, missing=True)
    except PabboError:
        if table.lacks_results(name) or not (read := parse_quantities(table.text(name))):
            raise
        return np.array([read.get(cell, np.nan) for cell in table.text(name)])


def _points(table: Table, space: Space) -> Callable[[int], Array]:
    """Gives the point of a row's option, or raises if the space has no such option."""
    if isinstance(space, Items):
        columns = {space.id: _labels(table, space.id, [item[space.id] for item in space])}
    else:
        columns = {
            name: _labels(table, name, parameter.options)
            if isinstance(parameter, Choice)
            else _numbers(table, name).tolist()
            for name, parameter in space.parameters.items()
        }
    options = list(zip(*columns.values(), strict=True))

    @cache
    def point(values: tuple[Any, ...]) -> Array:
        return space.encode(space.check(dict(zip(columns, values, strict=True)))) + 0.0

    return lambda row: point(options[row])


def _labels(table: Table, name: str, labels: Sequence[Any]) -> list[Any]:
    """A cell that spells none of the labels stays as it is."""
    known = Labels(labels)
    return [known.fitting(cell)[0] if cell in known else cell for cell in table.text(name)]


def _tells_apart(scores: Scores) -> bool:
    return bool(np.ptp(scores.values)) and bool(np.ptp(scores.points, axis=0).any())


def _report(
    table: Table, score: str, empty: list[int], skipped: dict[int, str], any_left: bool
) -> None:
    if skipped and not any_left:
        row, cause = next(iter(skipped.items()))
        raise table.error(row, f"{cause} No other row fits the space either.")
    if empty and any_left:
        lines = [f"line {table.lines[row]}" for row in empty]
        _warn(table, f"{len(empty):,} of the rows, whose {score!r} is empty", lines)
    if skipped:
        causes = {cause: row for row, cause in reversed(skipped.items())}
        first = sorted((table.lines[row], cause.rstrip(".")) for cause, row in causes.items())
        lines = [f"line {line}: {cause}" for line, cause in first]
        _warn(table, f"{len(skipped):,} of its {len(table):,} rows", lines)


def _warn(table: Table, what: str, examples: list[str]) -> None:
    listed = "; ".join(examples[:NAMED]) + ("; ..." if len(examples) > NAMED else "")
    warnings.warn(f"{table.path}: skipped {what} ({listed}).", stacklevel=2)
