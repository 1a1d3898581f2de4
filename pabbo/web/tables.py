"""The tables that the results page offers to download."""

import tempfile
from collections.abc import Callable
from dataclasses import astuple, fields
from pathlib import Path

from pabbo.files.table import write_table
from pabbo.files.text import name_key
from pabbo.space import Items, Option
from pabbo.study import Ranked, Study
from pabbo.study.panel import Rater

_SCORES = ["utility", "deviation", "low", "high", "shown"]


def _ranking(study: Study, file: Path) -> None:
    rows = _ranked_rows(study, study.ranking() if study.answered else [])
    write_table(file, ["rank", *_option_columns(study, "rank", *_SCORES), *_SCORES], rows)


def _camps(study: Study, file: Path) -> None:
    """Each camp's own ranking, one after another."""
    camps = sorted({row.camp for row in study.panel() if row.camp})
    rows = ([n, *row] for n in camps for row in _ranked_rows(study, study.ranking(camp=n)))
    options = _option_columns(study, "camp", "rank", *_SCORES)
    write_table(file, ["camp", "rank", *options, *_SCORES], rows)


def _raters(study: Study, file: Path) -> None:
    """Where each rater seeks their own best, that follows in the last columns."""
    columns, personal = [field.name for field in fields(Rater)], study.goal == "personal"
    columns += [f"best.{name}" for name in _names(study) if personal]
    rows = (
        [*astuple(row), *(_cells(study, study.best(rater=row.rater)) if personal else ())]
        for row in study.panel()
    )
    write_table(file, columns, rows)


TABLES: dict[str, Callable[[Study, Path], None]] = {
    "answers.csv": Study.export_csv,
    "ranking.csv": _ranking,
    "raters.csv": _raters,
    "camps.csv": _camps,
}
"""The name of each download, and the function that writes it."""
NAMING_RATERS = ("answers.csv", "raters.csv")


def table(study: Study, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        TABLES[name](study, file := Path(folder, name))
        return file.read_bytes()


def _ranked_rows(study: Study, ranking: list[Ranked]) -> list[list[object]]:
    names = _names(study)
    return [
        [rank, *(row.option[name] for name in names), *(getattr(row, name) for name in _SCORES)]
        for rank, row in enumerate(ranking, 1)
    ]


def _names(study: Study) -> list[str]:
    """What tells options apart: an item's id, or else every parameter."""
    return [space.id] if isinstance(space := study.space, Items) else list(space.parameters)


def _cells(study: Study, option: Option) -> list[object]:
    return [option[name] for name in _names(study)]


def _option_columns(study: Study, *taken: str) -> list[str]:
    return [f"option.{name}" if name_key(name) in taken else name for name in _names(study)]
