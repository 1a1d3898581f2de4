"""A row for each question, with all of its options listed in one cell, and the best or worst."""

from collections.abc import Iterator

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import mentions
from pabbo.files.comparisons.layouts.lists import list_separator, listed
from pabbo.files.comparisons.phrases import no_winner
from pabbo.files.comparisons.reading import (
    BEST,
    MIDDLE,
    NO_RIVAL,
    WORST,
    Answered,
    Place,
    Reading,
    quoted,
)
from pabbo.files.comparisons.source import Source
from pabbo.files.comparisons.verdicts import named_verdicts


def read(source: Source) -> Iterator[Reading]:
    picking = dict.fromkeys(named_verdicts(source.naming_columns)[:1], BEST)
    picking |= {c: WORST for c in source.naming_columns if mentions(c, headings.WORST)}
    for column in source.others(picking) if picking else ():
        if not mentions(column, headings.RANKS) and (mark := list_separator(source, column, ";|,")):
            yield _reading(source, column, mark, picking)


def _reading(source: Source, column: str, separator: str, picking: dict[str, int]) -> Reading:
    layout = f"galleries listed in {column!r}, with the picks in {quoted(picking)}"
    reading = Reading(layout, [column, *picking], picking)
    for row, cell in enumerate(source.cells(column)):
        shown = {source.key(name): Place(row, item=name) for name, _ in listed(cell, separator)}
        standings, word = dict.fromkeys(shown, MIDDLE), ""
        for name, standing in picking.items():
            if (key := source.key(pick := source.cells(name)[row])) in shown:
                standings[key] += standing
            elif not source.is_empty(pick) and not (word := no_winner(pick)):
                raise source.table.error(row, f"{pick!r} in {name!r} is not among {column!r}.")
        if len(shown) < 2:
            reading.skip([row], NO_RIVAL)
        elif word == "skip":
            reading.answers.append(Answered(list(shown.values()), None))
        else:
            rest = BEST if word == "tie" else MIDDLE
            reading.add_picks(list(shown.values()), [own or rest for own in standings.values()])
    return reading
