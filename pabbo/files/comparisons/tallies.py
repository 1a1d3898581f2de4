"""Columns of numbers that say how two options fared: each side's wins, or each side's score."""

from collections.abc import Sequence
from typing import TypeAlias

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called, mentions, words
from pabbo.files.comparisons.reading import (
    BEST,
    MIDDLE,
    NO_ANSWER,
    NO_RIVAL,
    Answered,
    Reading,
    Shown,
    roles_of,
)
from pabbo.files.comparisons.sides import OWN, Lineup
from pabbo.files.comparisons.source import Source, as_number, has_thousands
from pabbo.files.numerals import is_missing

Tally: TypeAlias = dict[str, int]
"""How often a row gives each of the answers a, b and tie."""

_SWAPPED = {"a": "b", "b": "a"}
_STANDINGS = {"a": (BEST, MIDDLE), "b": (MIDDLE, BEST), "tie": (BEST, BEST)}
_LOSSES = ["losses", "loss", "lost", "lose"]
_BESIDE_DRAWS = {*headings.WINS, *headings.COUNTS, "is", "was", "a", "n", "num", "number", "of"}


def draw_column(free: Sequence[str]) -> str | None:
    """The likes of `draw` or `winner_tie`, but not `tie_break`."""
    for column in free:
        own = set(words(column).split()) - _BESIDE_DRAWS
        if (own and own <= set(headings.DRAWS)) or (own in ({"d"}, {"t"}) and called(free, ["w"])):
            return column
    return None


def read_wins(
    source: Source, lineup: Lineup, shown: list[Shown], free: list[str]
) -> Reading | None:
    """Columns such as `win1` and `win2`, or `wins` and `losses`, or a lone `left_won`."""
    candidates = [
        c for c in free if mentions(c, headings.WINS) and not mentions(c, headings.LOSSES)
    ]
    found = _by_side(lineup, candidates)
    losses = called(free, [*_LOSSES, "l"])
    if not found and (wins := called(free, ["wins", "win", "won", "w"])) and losses:
        found = {"a": wins, "b": losses}
    elif len(found) == 1:  # one side's losses are the other's wins
        lost = _by_side(lineup, [column for column in free if mentions(column, _LOSSES)])
        found = {_SWAPPED[side]: lost[side] for side in found if side in lost} | found
    if not found:
        return None
    columns = {answer: names[0] for answer, names in found.items()}
    columns |= {"tie": draws} if (draws := draw_column(free)) else {}
    counts = {answer: _counts(source, column) for answer, column in columns.items()}
    rows = [_tally(source, columns, counts, row) for row in range(len(source))]
    sides = dict(zip("ab", lineup.leading, strict=True))
    meaning = " and ".join(f"the wins of {sides[a]!r} in {columns[a]!r}" for a in found)
    used = list(columns.values())
    roles = {columns[side]: BEST for side in found if not mentions(columns[side], [*_LOSSES, "l"])}
    return _tallied(Reading(meaning, used, roles, zero_if_empty=used), shown, rows)


def read_scores(
    source: Source, lineup: Lineup, shown: list[Shown], free: list[str]
) -> Reading | None:
    """Columns such as `home_score` and `away_score`."""
    found = _by_side(lineup, [column for column in free if mentions(column, headings.SCORES)])
    if [len(names) for names in found.values()] != [1, 1]:
        return None
    columns = [found["a"][0], found["b"][0]]
    first, second = (source.table.numbers(column, missing=True) for column in columns)
    rows: list[Tally] = [
        {"a": int(lead > 0), "b": int(lead < 0), "tie": int(lead == 0)} for lead in first - second
    ]
    meaning = f"the higher of {columns[0]!r} and {columns[1]!r} as the winner"
    return _tallied(Reading(meaning, columns, roles_of(columns)), shown, rows)


def _tallied(reading: Reading, shown: list[Shown], tallies: list[Tally]) -> Reading:
    for row, (options, tally) in enumerate(zip(shown, tallies, strict=True)):
        if len(options) < 2 or not any(tally.values()):
            reading.skip([row], NO_RIVAL if len(options) < 2 else NO_ANSWER)
        else:
            both = list(options.values())
            reading.answers += [
                Answered(both, _STANDINGS[w], times=n) for w, n in tally.items() if n
            ]
    return reading


def _by_side(lineup: Lineup, columns: Sequence[str]) -> dict[str, list[str]]:
    """The columns whose names belong to just one side, the plainest name first."""
    own = [
        {mark, fallback, *([] if lineup.stem else words(column).split())}
        for mark, column, fallback in zip(
            lineup.marks, lineup.leading, ("left", "right"), strict=True
        )
    ]
    if lineup.marks == OWN:
        own[1] |= set(headings.OPPONENTS)
    found: dict[str, list[str]] = {}
    for column in sorted(columns, key=lambda name: len(words(name))):
        first, second = mentions(column, own[0] - own[1]), mentions(column, own[1] - own[0])
        if first != second:
            found.setdefault("a" if first else "b", []).append(column)
    if lineup.marks == OWN and list(found) == ["b"]:  # as in `score` and `opponent_score`
        found["a"] = [column for column in columns if column not in found["b"]]
    return {answer: found[answer] for answer in "ab" if found.get(answer)}


def _counts(source: Source, column: str) -> list[float | None]:
    """Whole numbers or halves, with None for an empty cell."""
    counts = []
    for row, cell in enumerate(source.cells(column)):
        count = as_number(cell)
        if not is_missing(cell) and (
            count is None or count < 0 or count % 0.5 or has_thousands(cell)
        ):
            raise source.table.error(row, _not_a_count(column, cell))
        counts.append(count)
    return counts


def _tally(
    source: Source, columns: dict[str, str], counts: dict[str, list[float | None]], row: int
) -> Tally:
    given = {answer: counts[answer][row] or 0.0 for answer in columns}
    if lone := [answer for answer in "ab" if answer not in columns]:
        (side,) = set("ab") - set(lone)
        if counts[side][row] is None and not given.get("tie") and 0 in counts[side]:
            return {}
        if sum(given.values()) > 1 or not (counts[side][row] is not None or given.get("tie")):
            cell = source.cells(columns[side])[row]
            raise source.table.error(row, f"{columns[side]!r} is {cell!r}, not yes or no.")
        given[lone[0]] = 1 - sum(given.values())
    if given["a"] % 1 and given["b"] % 1 and "tie" not in columns:  # half a win each is a tie
        given = {"a": given["a"] - 0.5, "b": given["b"] - 0.5, "tie": 1}
    for answer, column in columns.items():
        if given[answer] % 1:
            raise source.table.error(row, _not_a_count(column, source.cells(column)[row]))
    return {answer: int(given.get(answer, 0)) for answer in ("a", "b", "tie")}


def _not_a_count(column: str, cell: str) -> str:
    return f"{column!r} is {cell!r}, not yes, no or a plain whole number."
