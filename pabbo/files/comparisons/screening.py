"""Leaving out the rows that are no answers: a survey's wording, and those marked as invalid."""

from dataclasses import replace
from typing import NamedTuple

from pabbo.files.comparisons.headings import called, words
from pabbo.files.comparisons.source import Source, are_flags, as_number
from pabbo.files.numerals import is_missing

OFFERED = ["available", "availability", "avail", "av", "offered", "shown", "displayed"]
OFFERED += ["in stock", "on offer"]
_KEEP = [*OFFERED, "valid", "include", "included", "keep", "usable"]
_KEEP += [f"valid {word}" for word in ("vote", "answer", "response", "trial")]
DROPPING = ["invalid", "exclude", "excluded", "deleted", "removed", "discard", "discarded", "spam"]
DROPPING += ["practice", "practice trial", "void", "cancelled", "canceled", "retracted", "skip"]
DROPPING += ["skipped", "unavailable", "not available", "not valid", "not shown", "ignore"]
DROPPING += ["undone", "sold out", "out stock"]

SAMPLE_ROWS = 50
SENTENCE = 4
"""So many words in a column of shorter cells are a question, and no answer."""


class Screened(NamedTuple):
    source: Source
    used: list[str]
    skipped: dict[str, list[int]]
    """The lines that were left out, by the reason."""
    doubts: list[str]


def screen(source: Source) -> Screened:
    """`source` without its rows of wording, and those that a column such as `valid` rules out."""
    lines, skipped, doubts = source.table.lines, {}, []
    if count := _rows_of_wording(source):
        wording = {column: cells[0] for column, cells in source.table.columns.items()}
        skipped["held the questions' wording"] = lines[:count]
        table = source.table.select(range(count, len(source)))
        source, lines = replace(source, table=table, wording=wording), table.lines
    candidates = [column for column in source.table.columns if not source.is_feature(column)]
    used = [c for c in called(candidates, _KEEP + DROPPING) if are_flags(source.cells(c))]
    out: set[int] = set()
    for column in used:
        counting = counting_rows(source, column)
        if rows := [row for row, flag in enumerate(counting) if flag is False and row not in out]:
            skipped[f"ruled out by {column!r}"] = [lines[row] for row in rows]
            out.update(rows)
        if None in counting and any(source.cells(column)):
            doubts.append(f"The rows in which {column!r} is empty were kept.")
    if out:
        source = source.keeping([row for row in range(len(source)) if row not in out])
    return Screened(source, used, skipped, doubts)


def counting_rows(source: Source, column: str) -> list[bool | None]:
    """Whether each row counts. Where only yes or only no is written, a blank is the other."""
    flags = [as_number(cell) for cell in source.cells(column)]
    keeps = not called([column], DROPPING)
    written = set(flags) - {None}
    blank = (written == {0}) == keeps if len(written) == 1 else None
    return [blank if flag is None else bool(flag) == keeps for flag in flags]


def _rows_of_wording(source: Source) -> int:
    """Survey tools put each question's text under its short name, and Qualtrics its id below."""
    columns = source.table.columns
    if len(source) < 2:
        return 0
    if any(cells[1].startswith('{"ImportId"') for cells in columns.values()):
        return 2
    first = [cells[0] for cells in columns.values()]
    if any(source.is_item(cell) or as_number(cell) is not None for cell in first):
        return 0
    return int(any(_is_wording(source, column) for column in columns))


def _is_wording(source: Source, column: str) -> bool:
    """Whether a column's first cell is unlike those below it, in the way that a heading is."""
    first, *rest = source.cells(column)[:SAMPLE_ROWS]
    if is_missing(first) or first in rest or not (rest := [c for c in rest if not is_missing(c)]):
        return False
    if all(as_number(cell) is not None for cell in rest):
        return not any(map(str.isdigit, first)) or len(first.split()) > 1
    if not all(source.is_item(cell) or len(cell.split()) == 1 for cell in rest):
        return False
    echoes = len(column) > 1 and f" {words(column)} " in f" {words(first)} "
    return echoes or first.endswith("?") or len(first.split()) >= SENTENCE
