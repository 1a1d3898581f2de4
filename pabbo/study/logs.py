"""The log of an exported policy: a table with the columns of `Study.export_csv`.

Columns such as `facts.age` and `start.warmth` may add what was known of each rater beforehand.
"""

from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

from pabbo.errors import PabboError
from pabbo.files.table import Table, read_table
from pabbo.files.text import name_key
from pabbo.space import Items, Option, Space
from pabbo.space.past_tables import (
    FACTS,
    columns_after,
    fact_values,
    needed_columns,
    options_in,
    starts_in,
)
from pabbo.study.duels import check_answer
from pabbo.study.ledger import rater_key

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


class Pair(NamedTuple):
    """One comparison. An option is None if today's space has nothing like it."""

    a: Option | None
    b: Option | None
    answer: str
    question: Hashable
    """The same for the pairs that one gallery implies."""


class Answered(NamedTuple):
    """One rater's comparisons, and the `facts`, `start` and other hints of their study."""

    pairs: list[Pair]
    known: dict[str, Any]


def read_log(path: Path, space: Space) -> dict[str | None, Answered]:
    """Each rater's answers."""
    table = read_table(path, expected=["answer"])
    _check_columns(table, space)
    sides = [options_in(table, space, prefix) for prefix in ("a.", "b.")]
    raters, galleries = (_optional(table, name) for name in ("rater", "gallery"))
    facts = {n: fact_values(table, h) for n, h in columns_after(FACTS, table.columns).items()}
    starts = starts_in(table, space)
    found: dict[str | None, Answered] = {}
    for row, word in enumerate(table.text("answer")):
        try:
            answer = check_answer(word)
        except PabboError as error:
            raise table.error(row, str(error)) from None
        pairs, known = found.setdefault(rater_key(raters[row]) or None, Answered([], {"facts": {}}))
        known["facts"] |= {name: x[row] for name, x in facts.items() if x[row] is not None}
        if starts[row] is not None:
            known["start"] = starts[row]
        if answer != "skip":
            pairs.append(Pair(sides[0][row], sides[1][row], answer, galleries[row] or row))
    return found


def _check_columns(table: Table, space: Space) -> None:
    theirs = {name_key(name): name for name in columns_after("a.", table.columns)}
    lacking = [name for name in needed_columns(space) if name_key(name) not in theirs]
    further = theirs.keys() - set(map(name_key, space.parameters))
    if lacking:
        raise PabboError(
            f"{table.path} is no log of this space: it has no column 'a.{lacking[0]}'. It needs "
            "the columns that Study.export_csv writes."
        )
    if further and not isinstance(space, Items):
        name = theirs[min(further)]
        raise PabboError(f"{table.path} has another space: it has the further parameter {name!r}.")


def _optional(table: Table, name: str) -> list[str]:
    return table.text(name) if name in map(name_key, table.columns) else [""] * len(table)
