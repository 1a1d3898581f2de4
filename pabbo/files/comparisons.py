"""The layouts of a table of comparisons: a row for each question, or for each option shown."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, groupby
from typing import NamedTuple

from pabbo.errors import PabboError
from pabbo.files import headings
from pabbo.files.headings import Sides, called, find_sides, further_sides, mentions, words
from pabbo.files.numerals import loosely
from pabbo.files.table import Table
from pabbo.files.text import name_key
from pabbo.files.verdicts import read_picks, read_verdicts, whole_numbers

MAX_SHOWN = 9
"""The most options that one question can have: those of the largest gallery."""


class Place(NamedTuple):
    """Where an option is written: its row, and a column for each name that identifies it."""

    row: int
    columns: tuple[str, ...]


class Match(NamedTuple):
    a: Place
    b: Place
    answer: str
    times: int = 1
    rater: str | None = None
    gallery: str | None = None
    """The same for the pairs that one question implies."""


def find_matches(
    table: Table, names: Sequence[str], is_item: Callable[[str], bool] | None
) -> list[Match]:
    """The comparisons in `table`, whose options are identified by their values of `names`.

    Items have `is_item`, which tells their ids, so that their columns may be called anything.
    """
    for first, second, sides in _side_columns(table, names, is_item):
        further = further_sides(first, sides, table.columns)
        if is_item:
            further = {m: c for m, c in further.items() if any(map(is_item, table.text(c[0])))}
        if further:
            shown = dict(zip(sides.marks, (first, second), strict=True)) | further
            matches = _row_for_each_gallery(table, shown)
        else:
            matches = _row_for_each_pair(table, first, second, sides)
        if matches is not None:
            return matches
    if (matches := _row_for_each_option(table, names, is_item)) is not None:
        return matches
    if is_item:
        others = [c for c in table.columns if c not in called(table.columns, headings.VERDICTS)]
        holding = [column for column in others if all(map(is_item, table.text(column)))]
        if len(holding) == 2:
            sides = Sides(holding[0], holding[1], ("a", "b"), "")
            if matches := _row_for_each_pair(table, (sides.first,), (sides.second,), sides):
                return matches
    wanted = [*(f"{side}.{name}" for side in "ab" for name in names), "answer"]
    present = set(map(name_key, table.columns))
    if any(_side_columns(table, names, is_item)):
        wanted = wanted[-1:]
    lacking = next((name for name in wanted if name_key(name) not in present), "answer")
    raise PabboError(
        f"{table.path} has no column {lacking!r}. It has {list(table.columns)[:30]}. Comparisons "
        "can also be in the likes of winner, loser; of left, right, winner; or, with a row for "
        f"each option, of task, {', '.join(names)}, selected."
    )


def _side_columns(
    table: Table, names: Sequence[str], is_item: Callable[[str], bool] | None
) -> Iterator[tuple[tuple[str, ...], tuple[str, ...], Sides]]:
    """The columns that may hold the two options of a row, the likeliest first."""
    first, second = (tuple(f"{side}.{name}" for name in names) for side in "ab")
    if {*first, *second} <= table.columns.keys():
        yield first, second, Sides(first[0], second[0], ("a", "b"), words(names[0]))
    pairs = list(find_sides(table.columns))
    stems = [words(name) for name in names]
    for marks in dict.fromkeys(pair.marks for pair in pairs):
        by_stem = {pair.stem: pair for pair in pairs if pair.marks == marks}
        if len(set(stems)) == len(stems) and by_stem.keys() >= set(stems):
            found = [by_stem[stem] for stem in stems]
            yield tuple(p.first for p in found), tuple(p.second for p in found), found[0]
    if is_item:
        known = {p: sum(map(is_item, table.text(p.first) + table.text(p.second))) for p in pairs}
        most = max(known.values(), default=0)
        pairs = [pair for pair in pairs if known[pair] == most]
        if not most:  # wrong names are best reported by line, unless these are no options at all
            pairs = [pair for pair in pairs if not pair.stem or len(known) == 1]
    else:
        pairs = [pair for pair in pairs if len(names) == 1 and not headings.gist(pair.stem)]
    for pair in sorted(pairs, key=lambda pair: mentions(pair.stem, headings.WINS)):
        yield (pair.first,), (pair.second,), pair


def _row_for_each_pair(
    table: Table, first: tuple[str, ...], second: tuple[str, ...], sides: Sides
) -> list[Match] | None:
    free = [column for column in table.columns if column not in first + second]
    if (verdicts := read_verdicts(table, sides, free)) is None:
        return None
    tallies, used = verdicts
    free = [column for column in free if column not in used]
    raters, galleries = _labels(table, free, headings.RATERS), _labels(table, free, ["gallery"])
    counts = _counts(table, free)
    return [
        Match(Place(row, first), Place(row, second), answer, times, raters[row], galleries[row])
        for row, tally in enumerate(tallies)
        for answer in tally
        if (times := tally[answer] * counts[row])
    ]


def _row_for_each_gallery(table: Table, shown: dict[str, tuple[str, ...]]) -> list[Match] | None:
    """`shown` gives the columns of the option at each mark. A row may leave some empty."""
    free = [c for c in table.columns if not any(c in columns for columns in shown.values())]
    picks = read_picks(table, {mark: columns[0] for mark, columns in shown.items()}, free)
    if picks is None:
        return None
    raters, counts, matches = _labels(table, free, headings.RATERS), _counts(table, free), []
    for row, pick in enumerate(picks):
        marks = [m for m, columns in shown.items() if any(table.text(c)[row] for c in columns)]
        if not 2 <= len(marks) <= MAX_SHOWN:
            raise table.error(row, f"Each row needs 2 to {MAX_SHOWN} options.")
        gallery = str(row) if len(marks) > 2 else None
        for a, b in combinations(marks, 2):
            if (answer := {a: "a", b: "b"}.get(pick)) or pick not in shown:
                places = Place(row, shown[a]), Place(row, shown[b])
                matches.append(Match(*places, answer or pick, counts[row], raters[row], gallery))
    return matches


def _labels(table: Table, free: Sequence[str], meanings: Sequence[str]) -> list[str | None]:
    """pandas writes 7 as 7.0 once a column has an empty cell."""
    if not (columns := called(free, meanings)):
        return [None] * len(table)
    return [re.sub(r"^(\d+)\.0$", r"\1", cell) or None for cell in table.text(columns[0])]


def _counts(table: Table, free: Sequence[str]) -> list[int]:
    """How often each row counts. A column that only may say so is named in a warning."""
    if columns := called(free, headings.COUNTS):
        return whole_numbers(table, columns[0])
    paired = {column for sides in find_sides(free) for column in sides[:2]}
    known = {*headings.BOOKKEEPING, *headings.RATERS, *headings.QUESTIONS, *headings.VERDICTS}
    for column in free:
        named = mentions(column, [*headings.COUNTS, *headings.WEIGHTS])
        explained = column in paired or (mentions(column, known) and not named)
        if not explained and _may_count(table.text(column), named):
            warnings.warn(
                f"{table.path}: the column {column!r} was not used. If it says how often each "
                "row happened, call it 'count'.",
                stacklevel=2,
            )
    return [1] * len(table)


def _may_count(cells: Sequence[str], named: bool) -> bool:
    """Under a name that suggests it, any number but 1 may. Else only what looks like counts."""
    values = [loosely(cell) for cell in cells if cell]
    numbers = [value for value in values if not isinstance(value, str) and value >= 0]
    if named:
        return any(number != 1 for number in numbers)
    row_numbers = len(numbers) > 2 and numbers == list(range(1, len(numbers) + 1))
    whole = len(numbers) == len(values) and not any(number % 1 for number in numbers)
    return whole and max(numbers, default=0) > 1 and not row_numbers


def _row_for_each_option(
    table: Table, names: Sequence[str], is_item: Callable[[str], bool] | None
) -> list[Match] | None:
    by_key = {name_key(column): column for column in table.columns}
    columns = tuple(n if n in table.columns else by_key.get(name_key(n), "") for n in names)
    free = [column for column in table.columns if column not in columns]
    marking, questions = (
        called(free, ["rank", *headings.VERDICTS]),
        called(free, headings.QUESTIONS),
    )
    if is_item and not (columns[0] and any(map(is_item, table.text(columns[0])))):
        others = [c for c in free if c not in marking + questions + called(free, headings.RATERS)]
        holding = [c for c in others if any(map(is_item, table.text(c)))]
        columns = tuple(holding) if len(holding) == 1 else columns
    if not questions:
        questions = [c for c in free if c not in columns and words(c) in ("id", "case", "order")]
    if not (all(columns) and marking):
        return None
    if not questions:
        questions = [c for c in free if c not in columns and _parts_questions(table, c, marking[0])]
    if not questions:
        return None
    raters = _labels(table, free, headings.RATERS)
    shown: dict[tuple[object, ...], list[int]] = {}
    cells = [""] * len(questions)
    for row in range(len(table)):  # a question's number may be on its first row alone
        cells = [table.text(c)[row] or above for c, above in zip(questions, cells, strict=True)]
        shown.setdefault((raters[row], *map(loosely, cells)), []).append(row)
    ranked = headings.gist(marking[0]) == "rank"
    merits = whole_numbers(table, marking[0], flags=not ranked)
    # A column that differs between the options of a question describes them, and counts nothing.
    shared = [
        c for c in free if all(len({table.text(c)[r] for r in rs}) == 1 for rs in shown.values())
    ]
    counts = _counts(table, [column for column in shared if column not in marking])
    matches = []
    for number, rows in enumerate(shown.values()):
        options = {tuple(table.text(column)[row] for column in columns) for row in rows}
        if not 2 <= len(options) == len(rows) <= MAX_SHOWN:
            raise table.error(
                rows[-1], f"Each {questions[0]!r} needs 2 to {MAX_SHOWN} rows of different options."
            )
        if not ranked and max(merits[row] for row in rows) != 1:
            raise table.error(rows[0], f"{marking[0]!r} must be 1 for the winner, and else 0.")
        times, gallery = counts[rows[0]], str(number) if len(rows) > 2 else None
        for a, b in combinations(rows, 2):
            lead = merits[b] - merits[a] if ranked else merits[a] - merits[b]
            if ranked or merits[a] or merits[b]:
                answer = "tie" if not lead else "a" if lead > 0 else "b"
                places = Place(a, columns), Place(b, columns)
                matches.append(Match(*places, answer, times, raters[a], gallery))
    return matches


def _parts_questions(table: Table, column: str, marking: str) -> bool:
    """Whether each run of equal cells in `column` has several rows and a single winner."""
    cells, marks = table.text(column), table.text(marking)
    runs = [list(rows) for _, rows in groupby(range(len(table)), key=cells.__getitem__)]
    winners = [sum(loosely(marks[row]) in (1, "true", "yes") for row in rows) for rows in runs]
    return set(winners) == {1} and min(map(len, runs)) > 1
