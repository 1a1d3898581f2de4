"""What real people said about some items: a folder with `items.csv` and a table that names them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pabbo.errors import PabboError
from pabbo.files.table import Table, read_table
from pabbo.problems.data import data_file
from pabbo.space import Items
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE, Array, Domain

OUTCOMES = {"a": FIRST_WINS, "b": SECOND_WINS, "tie": TIE}


class RecordedDuels(NamedTuple):
    """One person's duels."""

    pairs: NDArray[np.intp]
    """(duels, 2): rows of the pool."""
    outcomes: Array


class Recording(NamedTuple):
    name: str
    domain: Domain
    pool: Array
    people: list[RecordedDuels]


def listed_names(data_set: str) -> list[str]:
    return read_table(data_file(data_set, "index.csv"), expected=["name"]).text("name")


def read_items(folder: Path) -> Items:
    return Items.from_csv(folder / "items.csv", "item")


def item_rows(items: Items, table: Table, column: str) -> NDArray[np.intp]:
    """For each cell of a column, the row of the item that it names."""
    places = {item[items.id]: row for row, item in enumerate(items)}
    cells, rows = table.text(column), {}
    for cell in dict.fromkeys(cells):
        try:
            rows[cell] = places[items.check(cell)[items.id]]
        except PabboError:
            raise table.error(cells.index(cell), f"items.csv has no item {cell!r}") from None
    return np.array([rows[cell] for cell in cells], dtype=np.intp)


def read_recording(folder: Path) -> Recording:
    """The duels of `answers.csv`, which has `person`, `a`, `b` and `answer`. Skips are dropped."""
    items = read_items(folder)
    table = read_table(folder / "answers.csv", expected=["person", "a", "b", "answer"])
    pairs = np.column_stack([item_rows(items, table, side) for side in "ab"])
    words = [word.casefold() for word in table.text("answer")]
    rows: dict[str, list[int]] = {}
    for row, (person, word) in enumerate(zip(table.text("person"), words, strict=True)):
        if word not in (*OUTCOMES, "skip"):
            raise table.error(row, f"the answer {word!r} is none of a, b, tie and skip")
        if word != "skip" and pairs[row, 0] != pairs[row, 1]:
            rows.setdefault(person, []).append(row)
    outcomes = np.array([OUTCOMES.get(word, np.nan) for word in words])
    people = [RecordedDuels(pairs[own], outcomes[own]) for own in rows.values()]
    assert items.domain.pool is not None
    return Recording(folder.resolve().name, items.domain, items.domain.pool, people)
