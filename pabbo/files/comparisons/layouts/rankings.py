"""A row for each ranking: with a column for each place, or for each item, or all in one cell."""

import re
from collections.abc import Iterable, Iterator

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import gist, mentions, words
from pabbo.files.comparisons.marks import Marked, add_ranked
from pabbo.files.comparisons.reading import NO_RIVAL, Answered, Place, Reading, quoted, roles_of
from pabbo.files.comparisons.source import Source, as_number
from pabbo.files.labels import tokens

_STEMS = ["", *headings.RANKS, "choice", "preference", "pick", "favourite", "favorite", "best"]
_NUMBERED = [*headings.RANKS, "preference", "pref", "top"]
"""A bare number tells a place only after these: `item1` and `choice1` are just options."""
_ORDINAL = re.compile(rf"\b(?:{'|'.join(headings.ORDINALS)}|(\d+)(?: (?:st|nd|rd|th))?)\b")
_SHORT_SCALE = ["best", "middle", "worst"]


def read_places(source: Source) -> Iterator[Reading]:
    """`first, second, third`, or `rank1, rank2`."""
    if len(source.names) == 1 and (columns := _place_columns(source)):
        rankings = (
            [(Place(row, (c,)), n) for n, c in enumerate(columns) if source.has_option(row, [c])]
            for row in range(len(source))
        )
        yield _reading(source, columns, rankings)


def read_lists(source: Source) -> Iterator[Reading]:
    """`Alder > Birch = Cedar`. A bare list may be the options shown, unless it is called a rank."""
    for column in source.table.columns:
        ranks = mentions(f"{column} {source.heading(column)}", headings.RANKS)
        if mark := source.separator(column, ">;|," if ranks else ">"):
            rankings = (
                [(Place(row, item=name), rank) for name, rank in source.listed(row, column, mark)]
                for row in range(len(source))
            )
            yield _reading(source, [column], rankings)


def read_grids(source: Source) -> Iterator[Reading]:
    """`Rank [Alder]`. With items down the side too, it is a matrix of wins, and is not read."""
    if source.naming_columns or not (grids := _grids(source)):
        return
    columns = [column for _, grid in grids for column in grid.values()]
    layout = f"ranks in {quoted(columns, most=4)}, the lowest being the best"
    reading, questions = Reading(layout, columns, roles_of(columns)), []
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


def _reading(
    source: Source, columns: list[str], rankings: Iterable[list[tuple[Place, int]]]
) -> Reading:
    layout = f"rankings in {quoted(columns, most=4)}, the best first"
    reading = Reading(layout, columns, roles_of(columns[:1]))
    for row, ranking in enumerate(rankings):
        options, standings = [option for option, _ in ranking], [-rank for _, rank in ranking]
        names = [source.name(option) for option in options]
        if len(set(map(source.key, names))) < len(names):
            raise source.table.error(row, "An option has two places in this ranking.")
        if len(names) > 1:
            reading.answers.append(Answered(options, standings, ranked=True))
        elif names and options[0].item and not source.is_item(names[0]):
            raise source.table.error(row, f"{names[0][:80]!r} is no ranking of items.")
        else:
            reading.skip([row], NO_RIVAL)
    return reading


def _place_columns(source: Source) -> list[str]:
    """The columns from the first place on. Two that are called first and second may be sides."""
    columns = source.table.columns if source.items is None else source.item_columns
    by_gist = {gist(column): column for column in columns}
    if by_gist.keys() >= set(_SHORT_SCALE):
        return [by_gist[name] for name in _SHORT_SCALE]
    by_stem: dict[str, dict[int, str]] = {}
    for column in columns:
        if found := _ORDINAL.search(name := words(column)):
            stem = gist(f"{name[: found.start()]} {name[found.end() :]}")
            stems = _NUMBERED if found[0].isdigit() else _STEMS
            if stem in stems or (not found[0].isdigit() and mentions(stem, headings.RANKS)):
                place = int(found[1]) if found[1] else headings.ORDINALS.index(found[0]) + 1
                by_stem.setdefault(stem, {})[place] = column
    for stem, places in by_stem.items():
        if len(places) >= (2 if stem else 3):
            return [places[place] for place in sorted(places)]
    return []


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
