"""A row for each ranking, which is all in one cell: `Alder > Birch = Cedar`, or a list."""

import re
from collections.abc import Iterator
from itertools import islice, product

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import mentions
from pabbo.files.comparisons.reading import BEST, NO_ANSWER, NO_RIVAL, Answered, Place, Reading
from pabbo.files.comparisons.source import Source

SAMPLE_ROWS = 5


def read(source: Source) -> Iterator[Reading]:
    for column in source.table.columns:
        # A bare list under another name may be the options that were shown, or that were ticked.
        ranks = mentions(f"{column} {source.wording.get(column, '')}", headings.RANKS)
        if separator := list_separator(source, column, ">;|," if ranks else ">"):
            yield _reading(source, column, separator)


def list_separator(source: Source, column: str, separators: str) -> str | None:
    """The one of `separators` that parts a column's first cells into several items, if any."""
    sample = list(islice(filter(None, source.cells(column)), SAMPLE_ROWS))
    for separator, cell in product(separators, sample):
        names = [name for name, _ in listed(cell, separator)]
        if len(names) > 1 and all(map(source.is_item, names)):
            return separator
    return None


def listed(cell: str, separator: str) -> list[tuple[str, int]]:
    """Each name in a cell with its place. Beside >, names that are joined by = share one."""
    tiers = re.split(f"{re.escape(separator)}+", cell.removeprefix("[").removesuffix("]"))
    names = [tier.split("=") if separator == ">" else [tier] for tier in tiers]
    ranks = [(name.strip().strip("\"'"), rank) for rank, tier in enumerate(names) for name in tier]
    return [(name, rank) for name, rank in ranks if name]


def _reading(source: Source, column: str, separator: str) -> Reading:
    reading = Reading(f"rankings in {column!r}, the best first", [column], {column: BEST})
    for row, cell in enumerate(source.cells(column)):
        ranks = [] if source.is_empty(cell) else listed(cell, separator)
        if len({source.key(name) for name, _ in ranks}) < len(ranks):
            raise source.table.error(row, "An option has two places in this ranking.")
        if len(ranks) == 1 and not source.is_item(ranks[0][0]):
            raise source.table.error(row, f"{cell[:80]!r} in {column!r} is no ranking of items.")
        if len(ranks) < 2:
            reading.skip([row], NO_RIVAL if ranks else NO_ANSWER)
        else:
            options = [Place(row, item=name) for name, _ in ranks]
            reading.answers.append(Answered(options, [-rank for _, rank in ranks], ranked=True))
    return reading
