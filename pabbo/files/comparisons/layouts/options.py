"""A row for each option shown: `task, name, chosen`, with flags for best and worst, or ranks."""

from collections.abc import Iterator, Sequence

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.grouping import group_rows
from pabbo.files.comparisons.headings import called, is_serial, mentions
from pabbo.files.comparisons.marks import Marked, add_ranked, read_flags, standing
from pabbo.files.comparisons.reading import (
    BEST,
    BEST_AND_WORST,
    MIDDLE,
    WORST,
    Place,
    Reading,
    quoted,
    roles_of,
)
from pabbo.files.comparisons.source import Source
from pabbo.files.comparisons.verdicts import find_verdicts, named_verdicts
from pabbo.files.text import name_key


def read(source: Source) -> Iterator[Reading]:
    if not (columns := _option_columns(source)):
        return
    free = source.others(columns)
    if any(mentions(column, headings.OPPONENTS) for column in source.item_columns):
        return
    ranks = called(free, headings.RANKS)[:1]
    best, worst = ([], []) if ranks else _flag_columns(source, free)
    if not (marking := ranks or best + worst):
        return
    if not (groups := group_rows(source, columns, marking, ranked=bool(ranks))):
        return
    roles = {"ranks": ranks, "best" if worst else "choice": best, "worst": worst}
    meaning = " and ".join(f"the {role} in {quoted(own)}" for role, own in roles.items() if own)
    layout = f"a row for each option, {groups.meaning}, with {meaning}"
    used = [*columns, *marking, *groups.used]
    reading = Reading(layout, used, roles_of(ranks + best, worst), raters=groups.raters)
    reading.zero_if_empty = best + worst
    # A row without an option stands for the choice of none.
    absent = {row for row in range(len(source)) if not source.has_option(row, columns)}
    reading.skip(absent, "named no option")
    questions = [[Place(r, columns) for r in rows if r not in absent] for rows in groups.rows]
    if ranks:
        add_ranked(reading, source, [[Marked(o, ranks[0]) for o in each] for each in questions])
    else:
        for options in questions:
            _add_flagged(reading, source, options, best, worst)
        if questions and not reading.answers and not source.unscreened:
            raise source.table.error(0, f"{marking[0]!r} must be 1 for the winner, but never is.")
    yield reading


def _option_columns(source: Source) -> tuple[str, ...]:
    """The columns that are called as the study's are, or else the only one that holds items."""
    present = source.table.columns
    by_key = {name_key(column): column for column in present}
    columns = tuple(n if n in present else by_key.get(name_key(n), "") for n in source.names)
    if source.items is not None and not (columns[0] and source.count_items(columns[0])):
        roles = headings.VERDICTS + headings.WORST + headings.RANKS
        roles += headings.QUESTIONS + headings.RATERS
        holding = source.naming_columns or source.item_columns
        if len(holding := [column for column in holding if not called([column], roles)]) == 1:
            columns = tuple(holding)
    return columns if all(columns) else ()


def _flag_columns(source: Source, free: Sequence[str]) -> tuple[list[str], list[str]]:
    """The column that marks the best, and the one that marks the worst. Either may be lacking."""
    flags = [c for c in free if _flags(source, c) and not (source.is_feature(c) or is_serial(c))]
    named = sorted(named_verdicts(free), key=lambda column: column not in flags)[:1]
    others = [c for c in free if c in flags or mentions(c, headings.WORST)]
    best, worst = find_verdicts(source, [*named, *others], lambda c: any(source.cells(c)))
    return named or best[:1], worst


def _flags(source: Source, column: str) -> bool:
    return None not in map(standing, set(source.cells(column)))


def _add_flagged(
    reading: Reading, source: Source, options: list[Place], best: list[str], worst: list[str]
) -> None:
    tops, bottoms = (
        read_flags(source, [Marked(o, own[0]) for o in options]) if own else [MIDDLE] * len(options)
        for own in (best, worst)
    )
    flags = list(zip(tops, bottoms, strict=True))
    if any(top == BEST and bottom for top, bottom in flags):
        reading.skip((o.row for o in options), BEST_AND_WORST)
    else:
        reading.add_picks(options, [WORST if bottom else top for top, bottom in flags])
