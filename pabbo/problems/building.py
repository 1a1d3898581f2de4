"""Converting downloaded files to the layouts of `tables` and `answers`, replacing no file."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean

from pabbo.space import read_table, write_table


def build_tables(folder: Path, signs: Mapping[str, int]) -> None:
    """Each source's last column is its result, times its sign. Repeated settings are averaged."""
    for name, sign in signs.items():
        rows = _rows(folder / f"{name}.source")
        results = defaultdict(list)
        for *setting, result in rows[rows[0][0][0].isalpha() :]:  # Some have a header.
            results[tuple(map(float, setting))].append(sign * float(result))
        columns = ["item", *(f"x{place}" for place in range(1, len(rows[0]))), "score"]
        table = ([item, *x, fmean(found)] for item, (x, found) in enumerate(results.items()))
        _write_new(folder / f"{name}.csv", columns, table)
    _list(folder, signs, "lab")


def build_light_fields(folder: Path) -> None:
    """An item is a scene, a kind of distortion and its level."""
    items: dict[tuple[str, ...], int] = {}
    answers = []
    for _, person, _, scene, *shown, selected in _rows(folder / "light_fields.source")[1:]:
        sides = [items.setdefault((scene, *shown[at : at + 2]), len(items)) for at in (0, 2)]
        answers.append([person, *sides, "a" if selected == "1" else "b"])
    table = ([item, *features] for features, item in items.items())
    _write_new(folder / "light_fields/items.csv", ["item", "scene", "distortion", "level"], table)
    _write_new(folder / "light_fields/answers.csv", ["person", "a", "b", "answer"], answers)
    _list(folder, ["light_fields"], "human")


def _rows(path: Path) -> list[list[str]]:
    return [row for row in csv.reader(path.read_text("utf-8-sig").splitlines()) if row]


def _write_new(path: Path, columns: list[str], rows: Iterable[Sequence[object]]) -> None:
    if not path.exists():
        write_table(path, columns, rows)


def _list(folder: Path, names: Iterable[str], kind: str) -> None:
    """Add to the folder's index those names that it lacks."""
    columns, rows, listed = ["name", "kind"], [], []
    if (index := folder / "index.csv").exists():
        table = read_table(index, expected=columns)
        columns, listed = list(table.columns), table.text("name")
        rows = list(zip(*map(table.text, columns), strict=True))
    if new := [{"name": name, "kind": kind} for name in names if name not in listed]:
        added = [tuple(row.get(column.casefold(), "") for column in columns) for row in new]
        write_table(index, columns, rows + added)
