"""A fixed set of options: the rows of a table."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, Self

from pabbo.errors import PabboError
from pabbo.files.numerals import parse_number
from pabbo.files.table import HEAD_ROWS, Table, find_column, read_table
from pabbo.files.text import FilePath, name_key, tidy
from pabbo.space.features import EXCLUDE_SOME, encode_features, identifying_columns
from pabbo.space.parameters import Value
from pabbo.space.product import Option, check_dimensions
from pabbo.space.records import as_records, columns_of, plain, rows_of
from pabbo.strategy import Array, Domain

MAX_ITEMS = 100_000


class Items:
    """The rows of a table as the options. `rows` is a DataFrame or some dicts.

    The column `id` names each item, and every other is a feature. Columns in `exclude` are still
    shown but not learned from. Those in `categorical` are categories even if they hold numbers.
    """

    def __init__(
        self, rows: Any, id: str, *, exclude: Iterable[str] = (), categorical: Iterable[str] = ()
    ) -> None:
        exclude, records = _listed(exclude), as_records(rows)
        head = list(islice(records, HEAD_ROWS))
        _check_width(columns_of(head), [id, *exclude])
        rows = [*head, *islice(records, MAX_ITEMS)]
        _check_count(len(rows))
        self._table = columns_of(rows)
        self.id = find_column(id, self._table, "The table")
        self._exclude = _find_columns(exclude, self._table, "The table")
        self._categorical = _find_columns(categorical, self._table, "The table")
        self._row_of_id = _index_ids(self._table[self.id], self.id)
        features = {
            name: values
            for name, values in self._table.items()
            if name != self.id and name not in self._exclude
        }
        space, self._points = encode_features(features, self._categorical, self._table[self.id])
        self._points.flags.writeable = False
        self._row_of_point = {point.tobytes(): row for row, point in enumerate(self._points)}
        self.parameters, self.columns = space.parameters, space.columns
        self.domain = Domain(
            space.dimensions,
            self._points,
            categories=space.categories,
            identifiers=identifying_columns(space),
        )

    @classmethod
    def from_csv(
        cls,
        path: FilePath,
        id: str,
        *,
        exclude: Iterable[str] = (),
        categorical: Iterable[str] = (),
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """Read a CSV, TSV or xlsx file. The last three arguments settle what it leaves open."""
        exclude = _listed(exclude)
        table = read_table(
            path,
            check_head=lambda head: _check_width(head, [id, *exclude]),
            expected=[str(id)],
            max_rows=MAX_ITEMS,
            encoding=encoding,
            decimal=decimal,
            sheet=sheet,
        )
        exclude = _find_columns(exclude, table.columns, path)
        categorical = _find_columns(categorical, table.columns, path)
        labels = {table.find(id), *categorical}
        columns = {
            name: _labels(table, name, exact=name in labels)
            if name in labels or name in exclude
            else table.values(name)
            for name in table.columns
        }
        try:
            return cls(rows_of(columns), id, exclude=exclude, categorical=categorical)
        except PabboError as error:
            raise PabboError(f"{path}: {error}") from None

    def __len__(self) -> int:
        return len(self._points)

    def __iter__(self) -> Iterator[Option]:
        return map(self._row, range(len(self)))

    def __repr__(self) -> str:
        return f"<Items: {len(self):,} rows of {list(self._table)}>"

    def _row(self, row: int) -> Option:
        return {name: values[row] for name, values in self._table.items()}

    def check(self, option: Any) -> Option:
        """The row that `option` stands for: an id, or a dict that has one."""
        cells = option.items() if hasattr(option, "items") else [(self.id, option)]
        given = {tidy(str(name)): plain(value) for name, value in cells}
        if self.id not in given:
            raise PabboError(f"The option has no {self.id!r} to say which item it is.")
        row = self._row_of_id.get(_id_key(given[self.id]))
        if row is None:
            raise PabboError(f"The table has no item whose {self.id} is {given[self.id]!r}.")
        item = self._row(row)
        for name, value in given.items():
            if name in self.parameters and not _agree(value, item.get(name)):
                raise PabboError(f"{name} of {item[self.id]!r} is {item[name]!r}, not {value!r}.")
        return item

    def encode(self, option: Option) -> Array:
        """The point of an option that came from `check` or `decode`."""
        return self._points[self._row_of_id[_id_key(option[self.id])]]

    def decode(self, point: Array) -> Option:
        """The item nearest to `point`."""
        row = self._row_of_point.get(point.tobytes())
        if row is None:
            row = self._row_of_point[self.domain.snap(point[None])[0].tobytes()]
        return self._row(row)

    def identify(self, option: Option) -> Option:
        """As much of an option as `check` needs to give it back."""
        return {self.id: option[self.id]}

    def describe(self) -> dict[str, Any]:
        """This table in JSON's types, for `restore_space`."""
        roles = {"id": self.id, "exclude": self._exclude, "categorical": self._categorical}
        return {"items": self._table, **roles}


def _listed(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(() if names is None else names)


def _find_columns(names: Iterable[str], columns: Iterable[str], source: object) -> list[str]:
    return sorted({find_column(name, columns, source) for name in _listed(names)})


def _labels(table: Table, name: str, exact: bool) -> list[Value]:
    """A column that need not be numeric. It stays text if numbers would lose a zero, as in 007.

    An `exact` one stays text if they would change any cell, since 1.10 and 1.1 may be two labels.
    """
    cells = table.text(name)
    with suppress(PabboError):
        values = table.values(name)
        if exact:
            intact = all(cell in ("", _id_key(v)) for cell, v in zip(cells, values, strict=True))
        else:
            intact = not any(cell[:1] == "0" and cell[1:2].isdigit() for cell in cells)
        if intact:
            return list(values)
    return [cell or None for cell in cells]


def _check_width(head: Mapping[str, Iterable[Value]], others: Iterable[str]) -> None:
    """Refuse on its first rows a table with more features than there may be dimensions."""
    ignored = {name_key(str(name)) for name in others}
    features = (name for name in head if name_key(name) not in ignored)
    check_dimensions({n: int(len(set(head[n]) - {None, ""}) > 1) for n in features}, EXCLUDE_SOME)


def _check_count(count: int) -> None:
    if count < 2:
        found = "only one row" if count else "no rows"
        raise PabboError(f"The table has {found}, and a comparison needs at least two.")
    if count > MAX_ITEMS:
        raise PabboError(f"The table has more than the limit of {MAX_ITEMS:,} items.")


def _id_key(value: Value) -> str:
    """7, 7.0 and "7" name the same item, since a file cannot tell them apart."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _index_ids(ids: list[Value], column: str) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, value in enumerate(ids):
        if value is None:
            raise PabboError(f"Item {row + 1} has no id: its {column!r} is empty.")
        if (first := rows.setdefault(_id_key(value), row)) != row:
            raise PabboError(
                f"The id {value!r} is repeated, in items {first + 1} and {row + 1}. "
                f"Each needs a {column!r} of its own."
            )
    return rows


def _agree(given: Value, stored: Value) -> bool:
    """Another reader of the same file may have made other types of the same cell."""
    if given is None or stored is None or str(given).casefold() == str(stored).casefold():
        return True
    first, second = parse_number(str(given)), parse_number(str(stored))
    return first is not None and second is not None and math.isclose(first, second)
