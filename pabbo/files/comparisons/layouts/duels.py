"""A row for each duel: `winner, loser`, or two sides with a verdict, their wins or their scores."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called
from pabbo.files.comparisons.phrases import no_winner
from pabbo.files.comparisons.reading import (
    BEST,
    NO_ANSWER,
    NO_RIVAL,
    WORST,
    Answered,
    Reading,
    quoted,
)
from pabbo.files.comparisons.sides import OWN, Lineup, lineups, offered, unnamed_lineups
from pabbo.files.comparisons.source import Source, are_flags, as_number
from pabbo.files.comparisons.tallies import (
    SWAPPED,
    Tallies,
    Tally,
    draw_column,
    read_scores,
    read_wins,
)
from pabbo.files.comparisons.verdicts import (
    agreed_picks,
    named_verdicts,
    unknown_verdicts,
    verdicts,
)


def read(source: Source) -> Iterator[Reading]:
    return _readings(source, lineups(source))


def read_unnamed(source: Source) -> Iterator[Reading]:
    """The same for two columns of items whose names mark no sides."""
    return _readings(source, unnamed_lineups(source))


def _readings(source: Source, candidates: Iterable[Lineup]) -> Iterator[Reading]:
    for lineup in candidates:
        if len(lineup.marks) == 2 and (tallies := _tallies(source, lineup)):
            yield _reading(source, lineup, tallies)


def _tallies(source: Source, lineup: Lineup) -> Tallies | None:
    """The first kind of column that says who won."""
    free = source.others(lineup.used)
    if lineup.marks in headings.FATES:
        return _winner_and_loser(source, lineup, free)
    named, wins = named_verdicts(free), None
    # Beside a column of losses, `win` counts the wins and does not name the winner.
    if not named or called(named[:1], ["win", "won"]):
        wins = read_wins(source, lineup, free)
    return (
        wins
        or _verdicts(source, lineup, verdicts(source, free))
        or _verdicts(source, lineup, verdicts(source, free, WORST), WORST)
        or read_scores(source, lineup, free)
        or _verdicts(source, lineup, unknown_verdicts(source, lineup, free))
    )


def _winner_and_loser(source: Source, lineup: Lineup, free: Sequence[str]) -> Tallies:
    answers, used = ["a"] * len(source), []
    for column in named_verdicts(free):
        words = [no_winner(cell) for cell in source.cells(column)]
        answers = [word or was for word, was in zip(words, answers, strict=True)]
        rest = {cell for cell, word in zip(source.cells(column), words, strict=True) if not word}
        used += [column] * all(not cell or called([cell], headings.WINS) for cell in rest)
    tallies = _with_draws(source, lineup, answers, used)
    return Tallies(*tallies, f"{lineup.leading[0]!r} as the winner", {})


def _verdicts(
    source: Source, lineup: Lineup, columns: Sequence[str], role: int = BEST
) -> Tallies | None:
    if not columns:
        return None
    picks, used = agreed_picks(source, lineup, columns)
    sides = dict(zip(lineup.marks, "ab" if role == BEST else "ba", strict=True))
    answers, roles = [sides.get(pick, pick) for pick in picks], dict.fromkeys(used, role)
    meaning = f"the {'winner' if role == BEST else 'loser'} in {quoted(used)}"
    for column in verdicts(source, source.others([*lineup.used, *used]), WORST):
        used += [column] * _names_the_losers(source, lineup, column, answers)
    return Tallies(*_with_draws(source, lineup, answers, used), meaning, roles)


def _names_the_losers(source: Source, lineup: Lineup, column: str, answers: list[str]) -> bool:
    losing = dict(zip("ba", map(source.cells, lineup.leading), strict=True))
    rows = enumerate(zip(source.cells(column), answers, strict=True))
    return all(source.key(c) == source.key(losing[a][row]) for row, (c, a) in rows if a in losing)


def _with_draws(
    source: Source, lineup: Lineup, answers: list[str], used: list[str]
) -> tuple[list[Tally], list[str]]:
    column = draw_column(source.others([*lineup.used, *used]))
    if column and are_flags(cells := source.cells(column)):
        answers = ["tie" if as_number(c) else was for c, was in zip(cells, answers, strict=True)]
        used = [*used, column]
    return [{answer: 1} if answer else {} for answer in answers], used


def _reading(source: Source, lineup: Lineup, tallies: Tallies) -> Reading:
    layout, used = f"duels of {lineup}, with {tallies.meaning}", [*lineup.used, *tallies.used]
    reading = Reading(layout, used, tallies.roles, zero_if_empty=tallies.counts)
    echoes = _echoes(source, lineup, tallies)
    shown = offered(source, lineup, reading)
    for row, (options, tally) in enumerate(zip(shown, tallies.rows, strict=True)):
        if row in echoes:
            reading.skip([row], "repeated another row from the opponent's side")
        elif len(options) < 2 or not any(tally.values()):
            unanswered = lineup.marks in headings.FATES or len(options) == 2
            reading.skip([row], NO_ANSWER if unanswered else NO_RIVAL)
        else:
            a, b = options.values()
            reading.answers += [Answered.duel(a, b, word, n) for word, n in tally.items() if n]
    return reading


def _echoes(source: Source, lineup: Lineup, tallies: Tallies) -> set[int]:
    """Half of the rows, if each has a twin that tells the same result from the other side."""
    if lineup.marks != OWN and all(sum(tally.values()) < 2 for tally in tallies.rows):
        return set()
    sides = list(zip(*map(source.cells, lineup.leading), strict=True))
    rater = source.rater_column(source.others(lineup.used))
    raters = source.cells(rater) if rater else [""] * len(source)
    rows = zip(raters, sides, tallies.rows, strict=True)
    told = Counter((r, a, b, *each) for r, (a, b), row in rows for each in row.items() if each[1])
    mirrored = Counter({(r, b, a, SWAPPED.get(w, w), n): c for (r, a, b, w, n), c in told.items()})
    return {row for row, (a, b) in enumerate(sides) if a > b} if told == mirrored else set()
