"""A row for each person, and a column for each item, which holds the rank that they gave it."""

from collections.abc import Iterator

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import mentions
from pabbo.files.comparisons.marks import Marked, add_ranked
from pabbo.files.comparisons.reading import Place, Reading, quoted, roles_of
from pabbo.files.comparisons.source import Source, as_number
from pabbo.files.labels import tokens


def read(source: Source) -> Iterator[Reading]:
    """With items down the side as well, it is a matrix of wins, which could be read either way."""
    grids = [] if source.naming_columns else _grids(source)
    if not grids:
        return
    columns = [column for _, grid in grids for column in grid.values()]
    layout = f"ranks in {quoted(columns, most=4)}, the lowest being the best"
    reading = Reading(layout, columns, roles_of(columns))
    questions = []
    for row in range(len(source)):
        for stem, grid in grids:
            questions.append([Marked(Place(row, item=i), column) for i, column in grid.items()])
            cells = [each.cell(source) for each in questions[-1]]
            if not mentions(stem, headings.RANKS) and not _are_ranks(cells):
                raise source.table.error(
                    row,
                    f"{quoted(grid.values(), most=4)} could hold ranks or ratings. "
                    "If they are ranks, put the word 'rank' before each name.",
                )
    add_ranked(reading, source, questions)
    yield reading


def _grids(source: Source) -> list[tuple[str, dict[str, str]]]:
    """The column of each item, for each question: its headings differ only in the item."""
    grids: list[tuple[str, dict[str, str]]] = []
    for column in source.table.columns:
        if named := _item_in(source, column) or _item_in(source, source.wording.get(column, "")):
            item, stem = named
            grid = next((g for own, g in grids if own == stem and item not in g), None)
            if grid is None:
                grids.append((stem, grid := {}))
            grid[item] = column
    return [(stem, grid) for stem, grid in grids if len(grid) > 1]


def _item_in(source: Source, heading: str) -> tuple[str, str] | None:
    """The item at the start or the end of a heading such as `Rank [Alder]`, and the rest of it."""
    if source.is_item(heading):
        return heading, ""
    parts = tokens(heading)
    for item, start, end in reversed(source.items.mentions(heading) if source.items else []):
        if (start == 0 or end == len(parts)) and as_number(item) is None:
            return item, " ".join(parts[:start] + parts[end:])
    return None


def _are_ranks(cells: list[str]) -> bool:
    """Whether the numbers are 1, 2, 3 and so on, where tied ones share the mean of their places."""
    ranks = sorted(filter(None, map(as_number, cells)))
    means = [ranks.index(rank) + (ranks.count(rank) + 1) / 2 for rank in ranks]
    return ranks == means and len(ranks) != 1
