"""A fixed set of options: the rows of a table."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, Self, get_args

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.dates import DATE_ORDERS, DateOrder
from pabbo.files.embedding import Embed, Request, vectors_of
from pabbo.files.folder import FILE_COLUMN, media_names
from pabbo.files.numerals import parse_number
from pabbo.files.table import HEAD_ROWS, find_column, read_table
from pabbo.files.text import FilePath, as_path, name_key
from pabbo.options import require_choice
from pabbo.space.columns import typed_columns
from pabbo.space.content import Content
from pabbo.space.features import (
    EXCLUDE_SOME,
    Amounts,
    encode_features,
    find_amounts,
    identifying_columns,
)
from pabbo.space.parameters import Value
from pabbo.space.product import Option, check_dimensions
from pabbo.space.records import as_records, cells_of, columns_of, id_key, rows_of
from pabbo.space.scales import ScaleName
from pabbo.strategy import Array, Domain

MAX_ITEMS = 100_000


class Items:
    """The rows of a table as the options. `rows` is a DataFrame or some dicts.

    The column `id` names each item, and every other is a feature. Columns in `exclude` are still
    shown but not learned from. Those in `categorical` are categories even if they hold numbers.
    A column's scale follows the bulk of its values, unless `scale` maps it to "linear" or "log".
    `dates` is "dmy", "mdy" or "ymd", for dates such as 01/02/25 that leave their order open.

    `embed` names a column of texts or of files, whose content a pretrained model then turns into
    features. It may also be a pair of that column and your own encoder, or an array with a row for
    each item. An encoder is a model's name, or a function from a list to such an array.
    """

    def __init__(
        self,
        rows: Any,
        id: str,
        *,
        exclude: Iterable[str] = (),
        categorical: Iterable[str] = (),
        scale: Mapping[str, ScaleName] | None = None,
        dates: DateOrder | None = None,
        embed: Embed = None,
    ) -> None:
        self._load(rows, id, exclude, categorical, scale, dates=dates, embed=embed)

    def _load(
        self,
        rows: Any,
        id: str,
        exclude: Iterable[str],
        categorical: Iterable[str],
        scale: Mapping[str, ScaleName] | None,
        *,
        amounts: Amounts | None = None,
        decimal: str = ".",
        dates: DateOrder | None = None,
        embed: Embed = None,
        content: Content | None = None,
    ) -> Self:
        require_choice([*DATE_ORDERS, None], dates=dates)
        exclude, records = _listed(exclude), as_records(rows, id)
        head = list(islice(records, HEAD_ROWS))
        _check_width(columns_of(head), [id, *exclude])
        rows = [*head, *islice(records, MAX_ITEMS)]
        _check_count(len(rows))
        self._table = columns_of(rows)
        self.id = find_column(id, self._table, "The table")
        request = Request.for_table(embed, self._table)
        exclude += _read_by(request, self.id)
        self._exclude = _find_columns(exclude, self._table, "The table")
        self._categorical = _find_columns(categorical, self._table, "The table")
        self._scale = _checked_scale(scale, self._table)
        self._row_of_id = _index_ids(self._table[self.id], self.id)
        features = {
            name: values
            for name, values in self._table.items()
            if name != self.id and name not in self._exclude
        }
        if amounts is None:
            amounts = find_amounts(features, self._categorical, decimal, dates)
        self._amounts, ids = amounts, self._table[self.id]
        if request is not None:
            cells = self._table[request.column or self.id]
            content = Content.of(request.column, vectors_of(request, [*self._row_of_id], cells))
        self.content = content
        places = None if content is None else content.points(self._row_of_id)
        space, self._points = encode_features(
            features, self._categorical, ids, amounts, places, self._scale
        )
        self._points.flags.writeable = False
        self._row_of_point = {point.tobytes(): row for row, point in enumerate(self._points)}
        self.parameters, self.columns = space.parameters, space.columns
        self.domain = Domain(
            space.dimensions,
            self._points,
            categories=space.categories,
            identifiers=identifying_columns(space),
        )
        return self

    @classmethod
    def restore(cls, described: Mapping[str, Any]) -> Self:
        """The inverse of `describe`. Cells keep the meaning that they had then."""
        id, exclude, categorical = (described[role] for role in ("id", "exclude", "categorical"))
        rows, amounts = rows_of(described["items"]), described.get("amounts", {})
        content = Content(**described["content"]) if "content" in described else None
        roles = id, exclude, categorical, described.get("scale")
        return cls.__new__(cls)._load(rows, *roles, amounts=amounts, content=content)

    @classmethod
    def from_csv(
        cls,
        path: FilePath,
        id: str,
        *,
        exclude: Iterable[str] = (),
        categorical: Iterable[str] = (),
        scale: Mapping[str, ScaleName] | None = None,
        dates: DateOrder | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        embed: Embed = None,
    ) -> Self:
        """Read a CSV, TSV or xlsx file. `encoding`, `decimal` and `sheet` settle what is unclear.

        The files that an `embed` column names are looked for beside the table.
        """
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
        request = Request.for_table(embed, table.columns, as_path(path).parent)
        exclude += _read_by(request, table.find(id))
        columns = typed_columns(table, table.find(id), exclude, categorical)
        try:
            return cls.__new__(cls)._load(
                *(rows_of(columns), id, exclude, categorical, scale),
                decimal=table.likely_decimal,
                dates=dates,
                embed=request,
            )
        except PabboError as error:
            raise PabboError(f"{path}: {error}") from None

    @classmethod
    def from_folder(cls, path: FilePath, *, embed: Embed = None) -> Self:
        """An item for each picture, sound and video below a folder, or failing those each text.

        The column "file" holds its path from the folder. A warning names each file that is left
        out, with the reason. With `embed=True` a pretrained model, downloaded on first use, turns
        the files' content into features. `embed` may also be another model's name, a function from
        a list of paths to an array, a dict of vectors by file, or an array in the items' order.
        """
        rows = [{FILE_COLUMN: name} for name in media_names(path, MAX_ITEMS)]
        return cls(rows, FILE_COLUMN, embed=Request.for_folder(embed, as_path(path)))

    def __len__(self) -> int:
        return len(self._points)

    def __iter__(self) -> Iterator[Option]:
        return map(self._row, range(len(self)))

    def __repr__(self) -> str:
        return f"<Items: {len(self):,} rows of {list(self._table)}>"

    def _row(self, row: int) -> Option:
        return {name: values[row] for name, values in self._table.items()}

    def check(self, option: Any) -> Option:
        """The row that `option` stands for: an id, a dict that has one, or a DataFrame's row."""
        given, labels = cells_of(option, self.id)
        if self.id not in given and labels:
            known = [label for label in labels if id_key(label) in self._row_of_id]
            given[self.id] = (known if len(known) == 1 else labels)[0]
        if self.id not in given:
            raise PabboError(f"The option has no {self.id!r} to say which item it is.")
        row = self._row_of_id.get(id_key(given[self.id]))
        if row is None:
            raise PabboError(f"The table has no item whose {self.id} is {given[self.id]!r}.")
        item = self._row(row)
        for name, value in given.items():
            if name in self.parameters and not _agree(value, item.get(name)):
                raise PabboError(f"{name} of {item[self.id]!r} is {item[name]!r}, not {value!r}.")
        return item

    def encode(self, option: Option) -> Array:
        """The point of an option that came from `check` or `decode`."""
        return self._points[self._row_of_id[id_key(option[self.id])]]

    def decode(self, point: Array) -> Option:
        """The item nearest to `point`."""
        row = self._row_of_point.get(point.tobytes())
        if row is None:
            row = self._row_of_point[self.domain.snap(point[None])[0].tobytes()]
        return self._row(row)

    def identify(self, option: Option) -> Option:
        """As much of an option as `check` needs to give it back."""
        return {self.id: option[self.id]}

    def are_near_duplicates(self, first: Option, second: Option) -> bool:
        """Whether two items were embedded, and hardly differ in content or in any other feature."""
        ids = {id_key(option[self.id]) for option in (first, second)}
        if self.content is None or not ids <= self.content.coordinates.keys():
            return False
        gap = np.delete(self.encode(first) - self.encode(second), self.domain.identifiers)
        return bool(np.linalg.norm(gap) < self.content.near_distance)

    def describe(self) -> dict[str, Any]:
        """This table in JSON's types, for `restore_space`."""
        roles = {"id": self.id, "exclude": self._exclude, "categorical": self._categorical}
        amounts = {"amounts": self._amounts} if self._amounts else {}
        content = {"content": self.content.describe()} if self.content else {}
        scale = {"scale": self._scale} if self._scale else {}
        return {"items": self._table, **roles, **scale, **amounts, **content}


def _read_by(request: Request | None, id: str) -> list[str]:
    """The column that is embedded, which is then no feature itself."""
    return [request.column] if request and request.column and request.column != id else []


def _listed(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(() if names is None else names)


def _find_columns(names: Iterable[str], columns: Iterable[str], source: object) -> list[str]:
    return sorted({find_column(name, columns, source) for name in _listed(names)})


def _checked_scale(scale: object, columns: Iterable[str]) -> dict[str, ScaleName]:
    if not isinstance(scale, Mapping | None):
        raise PabboError(f"scale must be a dict such as {{'price': 'log'}}, not {scale!r}.")
    for name, kind in (scale or {}).items():
        require_choice(get_args(ScaleName), **{f"The scale of {name!r}": kind})
    return {find_column(name, columns, "The table"): kind for name, kind in (scale or {}).items()}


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


def _index_ids(ids: list[Value], column: str) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, value in enumerate(ids):
        if value is None:
            raise PabboError(f"Item {row + 1} has no id: its {column!r} is empty.")
        if (first := rows.setdefault(id_key(value), row)) != row:
            raise PabboError(
                f"The id {value!r} is repeated, in items {first + 1} and {row + 1}. "
                f"Each needs a {column!r} of its own."
            )
    return rows


def _agree(given: Value, stored: Value) -> bool:
    """Another reader of the same file may have made other types of the same cell."""
    texts = [str(value).casefold().removesuffix(" 00:00:00") for value in (given, stored)]
    if given is None or stored is None or texts[0] == texts[1]:
        return True
    first, second = map(parse_number, texts)
    return first is not None and second is not None and math.isclose(first, second)
