"""The group `panels`: real people who each rated every item. The seed picks the person."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from pabbo.errors import PabboError
from pabbo.problems.data import data_file
from pabbo.problems.duel import DuelProblem
from pabbo.problems.recorded import item_rows, listed_names, read_items
from pabbo.seeding import named_stream
from pabbo.space import read_table
from pabbo.storage import file_hash
from pabbo.strategy import Array, Domain

PREFIX = "panel-"


def members() -> list[str]:
    return [f"{PREFIX}{name}" for name in listed_names("panels")]


def panelist(name: str, seed: int) -> DuelProblem:
    """A person's ratings as their utilities. The rest of the panel are the earlier people."""
    folder = name.removeprefix(PREFIX)
    files = [data_file("panels", f"{folder}/{file}.csv") for file in ("items", "ratings")]
    domain, ratings = _read(files[0].parent, *map(file_hash, files))
    pool = domain.pool
    assert pool is not None
    own = named_stream(0, name).permutation(len(ratings))[seed % len(ratings)]
    others = named_stream(seed, name, "earlier").permutation(np.delete(ratings, own, axis=0))

    def person(utilities: Array) -> DuelProblem:
        return replace(DuelProblem.from_pool(pool, utilities), domain=domain)

    return replace(person(ratings[own]), crowd=lambda count: [*map(person, others[:count])])


@cache
def _read(folder: Path, *contents: str) -> tuple[Domain, Array]:
    """The items, and the mean ratings (people, items). `contents` only keys the cache."""
    items = read_items(folder)
    table = read_table(folder / "ratings.csv", expected=["person", "item", "rating"])
    people, person = np.unique(table.text("person"), return_inverse=True)
    cells = person, item_rows(items, table, "item")
    totals, counts = np.zeros((2, len(people), len(items)))
    np.add.at(totals, cells, table.numbers("rating"))
    np.add.at(counts, cells, 1)
    if not (complete := counts.all(axis=1)).any():
        raise PabboError(f"Nobody in {table.path} rated all {len(items)} items.")
    return items.domain, totals[complete] / counts[complete]
