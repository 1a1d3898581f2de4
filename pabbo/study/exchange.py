"""Comparisons as a table: columns `a.NAME` and `b.NAME` for each parameter, and `answer`."""

from collections.abc import Iterable, Sequence
from typing import Any

from pabbo.errors import PabboError
from pabbo.files.numerals import parse_number
from pabbo.files.text import FilePath, fold, tidy
from pabbo.space import Choice, Items, Space, Table, write_table
from pabbo.space.parameters import Value
from pabbo.study.duels import ANSWERS, Comparison, check_answer


def write_comparisons(path: FilePath, space: Space, comparisons: Iterable[Comparison]) -> None:
    names = _identifying_names(space)
    columns = [f"{side}.{name}" for side in "ab" for name in names]
    rows = (
        [*(option[name] for option in (each.a, each.b) for name in names), each.answer]
        for each in comparisons
    )
    write_table(path, [*columns, "answer"], rows)


def read_comparisons(table: Table, space: Space) -> list[Comparison]:
    """Every row of `table` as a comparison in `space`, or an error that names the line."""
    names = _identifying_names(space)
    sides = [{name: _column(table, space, side, name) for name in names} for side in "ab"]
    comparisons = []
    for row, cell in enumerate(table.text("answer")):
        answer: Any = fold(cell) if fold(cell) in ANSWERS else cell
        try:
            check_answer(answer)
            a, b = (space.check({name: side[name][row] for name in names}) for side in sides)
        except PabboError as error:
            raise PabboError(f"{table.path}, line {table.lines[row]}: {error}") from None
        comparisons.append(Comparison(a, b, answer))
    return comparisons


def _identifying_names(space: Space) -> list[str]:
    return [space.id] if isinstance(space, Items) else list(space.parameters)


def _column(table: Table, space: Space, side: str, name: str) -> Sequence[object]:
    column = f"{side}.{name}"
    if isinstance(space, Items):
        plain = side in map(fold, table.columns)  # an item needs only one column: `a` will do
        return _as_labels(table.text(side if plain else column), [row[name] for row in space])
    parameter = space.parameters[name]
    if isinstance(parameter, Choice):
        return _as_labels(table.text(column), parameter.options)
    return table.numbers(column).tolist()


def _as_labels(cells: Sequence[str], labels: Sequence[Value]) -> list[Value]:
    """The label that each cell spells: exactly, or else as a spreadsheet or a person changed it."""
    exact = {"" if label is None else tidy(str(label)): label for label in labels}
    loose: dict[object, list[Value]] = {}
    for label in labels:
        loose.setdefault(_loosely(str(label)), []).append(label)

    def find(cell: str) -> Value:
        matches = [exact[cell]] if cell in exact else loose.get(_loosely(cell), [])
        return matches[0] if len(matches) == 1 else cell

    return [find(cell) for cell in cells]


def _loosely(text: str) -> object:
    number = parse_number(text, "." if "." in text else ",")
    return fold(text) if number is None else number
