"""The group `tables`: real options with a score, as `tables/index.csv` of the data lists them."""

from functools import cache
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.problems.data import data_file
from pabbo.problems.duel import DuelProblem
from pabbo.problems.table import table_problem
from pabbo.space import read_table
from pabbo.storage import file_hash

PREFIX = "table-"
GROUP_NAMES = ("tables", "tables-human", "tables-lab")
"""The groups of all tables, of those scored by people's liking, and of laboratory results."""


def members(group: str) -> list[str]:
    """Return the subgroups of `tables`, or the problems of one subgroup."""
    index = read_table(data_file("tables", "index.csv"), expected=["name", "kind"])
    rows = list(zip(index.values("name"), index.values("kind"), strict=True))
    parts = {
        part: [f"{PREFIX}{name}" for name, kind in rows if part == f"tables-{kind}"]
        for part in GROUP_NAMES[1:]
    }
    if not (found := parts.get(group, [part for part in parts if parts[part]])):
        raise PabboError(f"{index.path} lists nothing for {group}. A kind is human or lab.")
    return found


def listed_table(name: str, seed: int) -> DuelProblem:
    path = data_file("tables", f"{name.removeprefix(PREFIX)}.csv")
    return _read(path, file_hash(path))


@cache
def _read(path: Path, content: str) -> DuelProblem:
    """Read a table once, since that takes longer than a fast run. `content` keys the cache."""
    return table_problem(path, "score", "item")
