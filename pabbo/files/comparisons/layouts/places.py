"""A row for each ranking, and a column for each place: `first, second, third` or `rank1, rank2`."""

import re
from collections.abc import Iterator

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import gist, mentions, words
from pabbo.files.comparisons.reading import BEST, NO_RIVAL, Answered, Place, Reading, quoted
from pabbo.files.comparisons.source import Source

_STEMS = ["", *headings.RANKS, "choice", "preference", "pick", "favourite", "favorite", "best"]
_NUMBERED = [*headings.RANKS, "preference", "pref", "top"]
"""A bare number tells a place only after these: `item1` and `choice1` are just options."""
_ORDINAL = re.compile(rf"\b(?:{'|'.join(headings.ORDINALS)}|(\d+)(?: (?:st|nd|rd|th))?)\b")
_SHORT_SCALE = ["best", "middle", "worst"]


def read(source: Source) -> Iterator[Reading]:
    if len(source.names) > 1 or not (columns := _place_columns(source)):
        return
    roles = {columns[0]: BEST}
    reading = Reading(f"rankings in {quoted(columns, most=4)}, the best first", columns, roles)
    for row in range(len(source)):
        places = [Place(row, (column,)) for column in columns if source.has_option(row, [column])]
        keys = [source.key(source.cells(place.columns[0])[row]) for place in places]
        if len(set(keys)) < len(keys):
            raise source.table.error(row, "An option has two places in this ranking.")
        if len(places) < 2:
            reading.skip([row], NO_RIVAL)
        else:
            reading.answers.append(Answered(places, range(0, -len(places), -1), ranked=True))
    yield reading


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
