"""Questions in which each option has a cell of its own, with its rank or with a flag."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from pabbo.files.comparisons.phrases import no_winner
from pabbo.files.comparisons.reading import (
    BEST,
    MIDDLE,
    NO_ANSWER,
    WORST,
    Answered,
    Place,
    Reading,
    quoted,
)
from pabbo.files.comparisons.source import Source, as_number
from pabbo.files.numerals import is_missing, loosely
from pabbo.files.text import fold

_STANDINGS = dict.fromkeys(["best", "most", "win", "won", "winner", "w", "chosen"], BEST)
_STANDINGS |= dict.fromkeys(["selected", "picked", "preferred", "d"], BEST)
_STANDINGS |= dict.fromkeys(["loss", "lost", "lose", "loser", "l", "rejected"], MIDDLE)
_STANDINGS |= dict.fromkeys(["not chosen", "not selected", "unselected", "middle"], MIDDLE)
_STANDINGS |= dict.fromkeys(["worst", "least"], WORST)
_NOT_RANKED = (99, 999, 9999)
"""Codes of statistics programs for a missing value."""
_RANK = re.compile(r"(?:rank |[=#])?(\d+(?:[.,]\d+)?)(?:st|nd|rd|th)?[=.]?(?: choice| place)?")


class Marked(NamedTuple):
    """An option, and the column of its rank or flag in the option's own row."""

    option: Place
    column: str

    def cell(self, source: Source) -> str:
        return source.cells(self.column)[self.option.row]


Question: TypeAlias = Sequence[Marked]


def standing(cell: str) -> float | None:
    """What a flag says of its option, or None if it is no flag."""
    if (number := as_number(cell)) is not None:
        return number if number in (BEST, MIDDLE, WORST) else None
    if is_missing(cell):
        return MIDDLE
    return (
        BEST if no_winner(cell) == "tie" and fold(cell) != "neither" else _STANDINGS.get(fold(cell))
    )


def read_flags(source: Source, question: Question) -> list[float]:
    """Each option's standing, from flags or from the name of the pick in each of the rows."""
    cells = [each.cell(source) for each in question]
    flags = [standing(cell) for cell in cells]
    if None in flags and len(named := {source.key(cell) for cell in cells if cell}) == 1:
        own = [source.key(source.name(o)) for o, _ in question]
        if own.count(pick := named.pop()) == 1:
            return [BEST if key == pick else MIDDLE for key in own]
    for each, cell, flag in zip(question, cells, flags, strict=True):
        if flag is None:
            problem = f"{each.column!r} must be 1 for the winner, and else 0, not {cell[:80]!r}."
            raise source.table.error(each.option.row, problem)
    return [flag for flag in flags if flag is not None]


def add_ranked(reading: Reading, source: Source, questions: Sequence[Question]) -> None:
    """Add questions in which the lowest rank is the best. An option without one is left out."""
    ranks = [[_rank(source, each, len(question)) for each in question] for question in questions]
    columns = quoted(dict.fromkeys(each.column for question in questions for each in question))
    if _count_from_zero(ranks):
        reading.doubts.append(
            f"A rank of 0 in {columns} was read as the best. If it means not ranked, empty it."
        )
    elif any(0 in each for each in ranks):
        ranks = [[rank or None for rank in each] for each in ranks]
        reading.doubts.append(
            f"A rank of 0 in {columns} was read as not ranked, and those options were left out. "
            "If they lost to the others, give them the last rank."
        )
    for question, own in zip(questions, ranks, strict=True):
        options = [each.option for each in question]
        ranked = {o: -rank for o, rank in zip(options, own, strict=True) if rank is not None}
        if len(ranked) > 1:
            reading.answers.append(Answered(list(ranked), list(ranked.values()), ranked=True))
            reading.skip((option.row for option in options if option not in ranked), "had no rank")
        elif list(ranked.values()) == [-1]:  # only the favourite was marked
            reading.add_picks(options, [BEST if o in ranked else MIDDLE for o in options])
        else:
            reading.skip((option.row for option in options), NO_ANSWER)


def _rank(source: Source, marked: Marked, shown: int) -> float | None:
    if source.is_unanswered(cell := marked.cell(source)):
        return None
    found = _RANK.fullmatch(fold(cell))
    if isinstance(rank := loosely(found[1] if found else cell), str):
        raise source.table.error(marked.option.row, f"{marked.column!r} is {cell!r}, not a rank.")
    return None if rank < 0 or (rank in _NOT_RANKED and rank > shown) else rank


def _count_from_zero(ranks: Sequence[Sequence[float | None]]) -> bool:
    """Whether every question that was answered has the ranks 0, 1, 2 and so on, once each."""
    given = [sorted(rank for rank in each if rank is not None) for each in ranks]
    return any(given) and all(each == list(range(len(each))) for each in given)
