"""What a reader is given: a table of answers, and what is known of the options that it names."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import accumulate, islice, product
from typing import Any, Self

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called, words
from pabbo.files.comparisons.reading import Place
from pabbo.files.labels import Labels
from pabbo.files.numerals import is_missing, loosely
from pabbo.files.table import Table
from pabbo.files.text import fold, name_key

SAMPLE_ROWS = 5

_FLAGS = dict.fromkeys(["true", "yes", "y", "t", "x", "\u2713", "wahr", "ja", "vrai", "oui"], 1)
_FLAGS |= dict.fromkeys(["false", "no", "n", "f", "falsch", "nein", "faux", "non"], 0)
_UNANSWERED = re.compile(
    r"no (?:answer|response|vote|choice|result)|(?:not |un)(?:answered|ranked|played)|missing"
    r"|timed? ?out|undervote|overvote|dn[fs]|postponed|\*|-99"
)
"""What tools write in place of an answer or a rank, such as chess's * and Qualtrics's -99."""


@lru_cache(maxsize=65_536)
def as_number(cell: str) -> float | None:
    """The number in a cell, where yes is 1 and no is 0."""
    value = _FLAGS.get(fold(cell), loosely(cell))
    return None if isinstance(value, str) else value


@lru_cache(maxsize=65_536)
def _lacks_answer(cell: str) -> bool:
    return is_missing(cell) or bool(_UNANSWERED.fullmatch(fold(cell).replace("_", " ")))


def _or_above(above: str, cell: str) -> str:
    return cell or above


def are_flags(cells: Iterable[str]) -> bool:
    """Whether every cell that is filled says yes or no."""
    return all(as_number(cell) in (0, 1) or is_missing(cell) for cell in set(cells))


@dataclass(frozen=True)
class Source:
    """A table whose options are identified by their values of `names`."""

    table: Table
    names: Sequence[str]
    items: Labels[Any] | None = None
    """The ids of a study's items, by which their columns are found, whatever those are called."""
    features: Collection[str] = ()
    """The other columns of the study's own table of items."""
    blank_is_option: bool = False
    wording: Mapping[str, str] = field(default_factory=dict)
    """What a survey's second header row says of each column."""
    unscreened: "tuple[Source, Sequence[int]] | None" = None
    """The source before some rows were left out, and which of its rows these are."""

    def __len__(self) -> int:
        return len(self.table)

    def cells(self, column: str) -> list[str]:
        return self.table.columns[column]

    def heading(self, column: str) -> str:
        """What the people who answered saw above a column."""
        return self.wording.get(column) or column

    def others(self, taken: Iterable[str]) -> list[str]:
        """The columns that are not among `taken`."""
        taken = set(taken)
        return [column for column in self.table.columns if column not in taken]

    def keeping(self, rows: Sequence[int]) -> Self:
        return replace(self, table=self.table.select(rows), unscreened=(self, rows))

    def filled_down(self, column: str) -> list[str]:
        """A column in which an empty cell repeats the one above, even if that row was left out."""
        if self.unscreened:
            whole, rows = self.unscreened
            return list(map(whole.filled_down(column).__getitem__, rows))
        return list(accumulate(self.cells(column), _or_above))

    def is_item(self, cell: str) -> bool:
        return self.items is not None and cell in self.items

    def is_empty(self, cell: str) -> bool:
        """Without a list of items, a code such as -99 may be a parameter's value."""
        return is_missing(cell) if self.items is None else self.is_unanswered(cell)

    def is_unanswered(self, cell: str) -> bool:
        """Whether a cell that should hold an answer or a rank says that there is none."""
        return _lacks_answer(cell) and not self.is_item(cell)

    def has_option(self, row: int, columns: Sequence[str]) -> bool:
        return self.blank_is_option or not all(self.is_empty(self.cells(c)[row]) for c in columns)

    def key(self, cell: str) -> Hashable:
        """Equal for two cells that name one option."""
        if self.items is not None and cell in self.items:
            return "item", self.items.fitting(cell)[0]
        return loosely(cell)

    def name(self, option: Place) -> str:
        """How an option is written. Of several parameters, that is its first."""
        return self.cells(option.columns[0])[option.row] if option.item is None else option.item

    def separator(self, column: str, separators: str) -> str | None:
        """The one of `separators` that parts a column's first cells into several items, if any."""
        filled = (row for row, cell in enumerate(self.cells(column)) if cell)
        for separator, row in product(separators, list(islice(filled, SAMPLE_ROWS))):
            names = [name for name, _ in self.listed(row, column, separator)]
            if len(names) > 1 and all(map(self.is_item, names)):
                return separator
        return None

    def listed(self, row: int, column: str, separator: str) -> list[tuple[str, int]]:
        """Each name in a cell with its place. Beside >, names that are joined by = share one."""
        cell = "" if self.is_empty(cell := self.cells(column)[row]) else cell
        tiers = re.split(f"{re.escape(separator)}+", cell.removeprefix("[").removesuffix("]"))
        names = [tier.split("=") if separator == ">" else [tier] for tier in tiers]
        ranks = [(n.strip().strip("\"'"), rank) for rank, tier in enumerate(names) for n in tier]
        return [(name, rank) for name, rank in ranks if name]

    def count_items(self, column: str) -> int:
        return self._item_counts[column]

    def is_feature(self, column: str) -> bool:
        return name_key(column) in map(name_key, [*self.names, *self.features])

    def rater_column(self, free: Sequence[str]) -> str | None:
        """A column that is just called `name` has the raters if its names recur."""
        if columns := called([c for c in free if not self.is_feature(c)], headings.RATERS):
            return next((column for column in columns if any(self.cells(column))), columns[0])
        named = (c for c in free if words(c) in ("name", "full name") and not self.count_items(c))
        return next((c for c in named if 2 * len(set(self.cells(c))) <= len(self)), None)

    @cached_property
    def item_columns(self) -> list[str]:
        """The columns that mostly name items. Where ids are numbers, that may be by chance."""
        return [
            column
            for column, cells in self.table.columns.items()
            if 2 * self.count_items(column) > sum(not self.is_empty(cell) for cell in cells)
        ]

    @cached_property
    def naming_columns(self) -> list[str]:
        """The item columns that hold more than numbers and flags, and so are so for certain."""
        return [c for c in self.item_columns if any(map(self._is_name, set(self.cells(c))))]

    def _is_name(self, cell: str) -> bool:
        return self.is_item(cell) and as_number(cell) is None

    @cached_property
    def _item_counts(self) -> dict[str, int]:
        return {name: sum(map(self.is_item, cells)) for name, cells in self.table.columns.items()}


def whole_numbers(table: Table, column: str, rows: Iterable[int]) -> list[int]:
    """The counts in some rows of a column."""
    counts = []
    for row in rows:
        count = loosely(cell := table.columns[column][row])
        if isinstance(count, str) or count < 0 or count % 1 or has_thousands(cell):
            raise table.error(row, f"{column!r} is {cell!r}, not a plain whole number.")
        counts.append(int(count))
    return counts


def has_thousands(cell: str) -> bool:
    """A count of 1,000 would pass for 1 if it were read as a decimal."""
    return cell[-4:] in (",000", ".000")
