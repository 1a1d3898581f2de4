"""A row for each duel or gallery, with its options in columns or listed in one cell."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called, mentions
from pabbo.files.comparisons.marks import Marked, add_ranked, read_flags
from pabbo.files.comparisons.phrases import no_winner
from pabbo.files.comparisons.reading import NO_RIVAL, Place, Reading, Shown, quoted, roles_of
from pabbo.files.comparisons.sides import (
    OWN,
    Lineup,
    lineups,
    marked_columns,
    offered,
    unnamed_lineups,
)
from pabbo.files.comparisons.source import Source, are_flags, as_number
from pabbo.files.comparisons.tallies import draw_column, read_scores, read_wins
from pabbo.files.comparisons.verdicts import (
    agreed_picks,
    find_verdicts,
    named_verdicts,
    read_picks,
    reads_as_picks,
)


def read(source: Source) -> Iterator[Reading]:
    for column in source.others(source.naming_columns):
        if not mentions(column, headings.RANKS) and (mark := source.separator(column, ";|,")):
            shown = [
                {name: Place(row, item=name) for name, _ in source.listed(row, column, mark)}
                for row in range(len(source))
            ]
            if reading := _picked(source, None, shown, source.naming_columns):
                yield reading.of(f"galleries listed in {column!r}", [column])
    yield from _readings(source, lineups(source))


def read_unnamed(source: Source) -> Iterator[Reading]:
    """The same for two columns of items whose names mark no sides."""
    return _readings(source, unnamed_lineups(source))


def _readings(source: Source, candidates: Iterable[Lineup]) -> Iterator[Reading]:
    for lineup in candidates:
        shown, used = offered(source, lineup)
        if reading := _answers(source, lineup, shown, source.others(used)):
            _drop_echoes(source, lineup, reading)
            yield reading.of(f"{'galleries' if lineup.marks[2:] else 'duels'} of {lineup}", used)


def _answers(source: Source, lineup: Lineup, shown: list[Shown], free: list[str]) -> Reading | None:
    """From the first kind of column that says who won."""
    if lineup.marks in headings.FATES:
        return _winner_first(source, lineup, shown, free)
    is_duel, named = len(lineup.marks) == 2, named_verdicts(free)
    # Beside a column of losses, `win` counts the wins and does not name the winner.
    counts_wins = is_duel and (not named or called(named[:1], ["win", "won"]))
    marked = marked_columns(lineup, free, [*headings.RANKS, *headings.WINS, *headings.SCORES])
    others = [column for column in free if column not in marked.values()]
    return (
        (read_wins(source, lineup, shown, free) if counts_wins else None)
        or (_picked(source, lineup, shown, others) if any(find_verdicts(source, others)) else None)
        or (read_scores(source, lineup, shown, free) if is_duel else None)
        or _marked(source, lineup, shown, free)
        or _picked(source, lineup, shown, others)
    )


def _winner_first(source: Source, lineup: Lineup, shown: list[Shown], free: list[str]) -> Reading:
    """Another column may say that some rows are ties after all."""
    reading = Reading(f"{lineup.leading[0]!r} as the winner", [], {})
    winners = [lineup.marks[0] if len(options) == 2 else "" for options in shown]
    for column in named_verdicts(free):
        cells = source.cells(column)
        winners = [no_winner(cell) or was for cell, was in zip(cells, winners, strict=True)]
        if all(not cell or no_winner(cell) or called([cell], headings.WINS) for cell in set(cells)):
            reading.used.append(column)
    for row, winner in enumerate(_with_draws(source, reading, winners, free)):
        reading.add_choice(row, shown[row], winner)
    return reading


def _picked(
    source: Source, lineup: Lineup | None, shown: list[Shown], free: Sequence[str]
) -> Reading | None:
    """One column names the best option, or the worst, or there is one for each."""
    best, worst = find_verdicts(source, free, partial(reads_as_picks, source, lineup, shown))
    if not best + worst:
        return None
    if best and lineup and len(lineup.marks) == 2:  # a duel's winner says it all
        worst = [column for column in worst if reads_as_picks(source, lineup, shown, column)]
    nobody = [""] * len(source)
    winners, best = agreed_picks(source, lineup, shown, best) if best else (nobody, [])
    losers = read_picks(source, lineup, shown, worst[0]) if worst else nobody
    roles = [f"the {role} in {quoted(c)}" for role, c in [("winner", best), ("loser", worst)] if c]
    reading = Reading(" and ".join(roles), best + worst, roles_of(best, worst))
    for row, winner in enumerate(_with_draws(source, reading, winners, free)):
        reading.add_choice(row, shown[row], winner, losers[row])
    return reading


def _with_draws(
    source: Source, reading: Reading, winners: list[str], free: Sequence[str]
) -> list[str]:
    column = draw_column([column for column in free if column not in reading.used])
    if not (column and are_flags(cells := source.cells(column))):
        return winners
    reading.used.append(column)
    return ["tie" if as_number(cell) else was for cell, was in zip(cells, winners, strict=True)]


def _marked(source: Source, lineup: Lineup, shown: list[Shown], free: list[str]) -> Reading | None:
    """Each option has a column of its own, such as `rank_a` or `chosen_1`."""
    ranks = marked_columns(lineup, free, headings.RANKS)
    columns = ranks or marked_columns(lineup, free, headings.WINS)
    if len(columns) < len(lineup.marks):
        return None
    meaning = f"{'ranks' if ranks else 'flags'} in {quoted(columns.values(), most=4)}"
    reading = Reading(meaning, [*columns.values()], roles_of(columns.values()))
    reading.skip((row for row, options in enumerate(shown) if len(options) < 2), NO_RIVAL)
    questions = [
        [Marked(o, columns[m]) for m, o in each.items()] for each in shown if len(each) > 1
    ]
    if ranks:
        add_ranked(reading, source, questions)
    for question in [] if ranks else questions:
        reading.add_picks([each.option for each in question], read_flags(source, question))
    return reading


def _drop_echoes(source: Source, lineup: Lineup, reading: Reading) -> None:
    """Keep half of the rows, if each has a twin that tells the same result from the other side."""
    if lineup.marks != OWN and all(each.times == 1 for each in reading.answers):
        return
    rater = source.rater_column(source.others(lineup.used))
    told: Counter[tuple[str | None, str, str, float]] = Counter()
    echoes = set()
    for each in reading.answers:
        (a, b), (first, second) = map(source.name, each.options), each.standings or (0, 0)
        told[rater and source.cells(rater)[each.row], a, b, first - second] += each.times
        echoes |= {each.row} if a > b else set()
    if all(told[who, b, a, -lead] == count for (who, a, b, lead), count in told.items()):
        reading.skip(echoes, "repeated another row from the opponent's side")
        reading.answers = [each for each in reading.answers if each.row not in echoes]
