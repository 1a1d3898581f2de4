"""A row for each duel: `winner, loser`, or two sides with a verdict, their wins or their scores."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called, mentions, paired
from pabbo.files.comparisons.phrases import no_winner
from pabbo.files.comparisons.reading import NO_ANSWER, NO_RIVAL, Answered, Reading, quoted
from pabbo.files.comparisons.sides import OWN, Lineup, lineups, offered, unnamed_lineups
from pabbo.files.comparisons.source import Source, are_flags, as_number
from pabbo.files.comparisons.tallies import SWAPPED, Tallies, draw_column, read_scores, read_wins
from pabbo.files.comparisons.verdicts import agreed_picks, likely_verdicts, named_verdicts

_LOSERS = [*headings.WORST, "not chosen", "not selected"]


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
        or _verdicts(source, lineup, named)
        or _verdicts(source, lineup, likely_verdicts(source, free))
        or _verdicts(source, lineup, called(free, _LOSERS), losers=True)
        or read_scores(source, lineup, free)
        or _verdicts(source, lineup, _likely_losers(free), losers=True)
    )


def _likely_losers(free: Sequence[str]) -> list[str]:
    """Columns with a longer name, such as `less_preferred` or `Which is worse?`."""
    named = [column for column in free if mentions(column, [*headings.WORST, "less"])]
    return [column for column in named if column not in paired(free)]


def _winner_and_loser(source: Source, lineup: Lineup, free: Sequence[str]) -> Tallies:
    answers, used = ["a"] * len(source), []
    for column in named_verdicts(free):
        words = [no_winner(cell) for cell in source.cells(column)]
        answers = [word or was for word, was in zip(words, answers, strict=True)]
        rest = {cell for cell, word in zip(source.cells(column), words, strict=True) if not word}
        used += [column] * all(not cell or called([cell], headings.WINS) for cell in rest)
    return _with_draws(source, lineup, answers, used, f"{lineup.leading[0]!r} as the winner")


def _verdicts(
    source: Source, lineup: Lineup, columns: Sequence[str], losers: bool = False
) -> Tallies | None:
    if not columns:
        return None
    picks, used = agreed_picks(source, lineup, columns)
    sides = dict(zip(lineup.marks, "ba" if losers else "ab", strict=True))
    meaning = f"the {'loser' if losers else 'winner'} in {quoted(used)}"
    answers = [sides.get(pick, pick) for pick in picks]
    for column in called(source.others([*lineup.used, *used]), _LOSERS):
        used += [column] * _names_the_losers(source, lineup, column, answers)
    return _with_draws(source, lineup, answers, used, meaning)


def _names_the_losers(source: Source, lineup: Lineup, column: str, answers: list[str]) -> bool:
    losing = dict(zip("ba", map(source.cells, lineup.leading), strict=True))
    rows = enumerate(zip(source.cells(column), answers, strict=True))
    return all(source.key(c) == source.key(losing[a][row]) for row, (c, a) in rows if a in losing)


def _with_draws(
    source: Source, lineup: Lineup, answers: list[str], used: list[str], meaning: str
) -> Tallies:
    column = draw_column(source.others([*lineup.used, *used]))
    if column and are_flags(cells := source.cells(column)):
        answers = ["tie" if as_number(c) else was for c, was in zip(cells, answers, strict=True)]
        used = [*used, column]
    return Tallies([{answer: 1} if answer else {} for answer in answers], used, meaning)


def _reading(source: Source, lineup: Lineup, tallies: Tallies) -> Reading:
    reading = Reading(f"duels of {lineup}, with {tallies.meaning}", [*lineup.used, *tallies.used])
    reading.zero_if_empty = tallies.counts
    shown = offered(source, lineup, reading)
    for row, (options, tally) in enumerate(zip(shown, tallies.rows, strict=True)):
        if len(options) < 2 or not any(tally.values()):
            unanswered = lineup.marks in headings.FATES or len(options) == 2
            reading.skip([row], NO_ANSWER if unanswered else NO_RIVAL)
            continue
        a, b = options.values()
        reading.answers += [Answered.duel(a, b, word, n) for word, n in tally.items() if n]
    counted = any(answer.times > 1 for answer in reading.answers)
    if (lineup.marks == OWN or counted) and _is_mirrored(source, lineup, tallies):
        reading.doubts.append(
            f"Each duel of {lineup} is also there with its sides swapped, and both were counted. "
            "If they are one duel, keep one row of each."
        )
    return reading


def _is_mirrored(source: Source, lineup: Lineup, tallies: Tallies) -> bool:
    """Whether each row has a twin that tells the same result from the other side."""
    rows = zip(*map(source.cells, lineup.leading), tallies.rows, strict=True)
    told = Counter((a, b, *tally) for a, b, row in rows for tally in row.items() if tally[1])
    return bool(told) and all(
        told[b, a, SWAPPED.get(word, word), n] == count for (a, b, word, n), count in told.items()
    )
