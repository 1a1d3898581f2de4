"""A row for each question of several options, with the best, the worst or each option's rank."""

from collections.abc import Iterator, Sequence

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.marks import Marked, add_ranked, read_flags
from pabbo.files.comparisons.reading import (
    BEST,
    MIDDLE,
    NO_RIVAL,
    WORST,
    Answered,
    Reading,
    quoted,
    roles_of,
)
from pabbo.files.comparisons.sides import Lineup, lineups, marked_columns, offered
from pabbo.files.comparisons.source import Source
from pabbo.files.comparisons.verdicts import (
    agreed_picks,
    opposite,
    read_picks,
    unknown_verdicts,
    verdicts,
)


def read(source: Source) -> Iterator[Reading]:
    for lineup in lineups(source):
        if len(lineup.marks) > 2:
            free = source.others(lineup.used)
            marked = marked_columns(lineup, free, [*headings.RANKS, *headings.WINS]).values()
            others = [column for column in free if column not in marked]
            if reading := _picked(source, lineup, others) or _marked(source, lineup, free):
                yield reading


def _picked(source: Source, lineup: Lineup, free: Sequence[str]) -> Reading | None:
    """One column names the best option, and another may name the worst."""
    best = verdicts(source, free)
    worst = verdicts(source, free, WORST)[:1]
    if not (best and worst):
        unknown = unknown_verdicts(source, lineup, [c for c in free if c not in best + worst])
        worst = worst or (opposite(source, unknown) if best or unknown[1:] else [])
        best = best or [column for column in unknown if column not in worst]
    if not best and not worst:
        return None
    nobody = [""] * len(source)
    winners, best = agreed_picks(source, lineup, best) if best else (nobody, [])
    losers = read_picks(source, lineup, worst[0]) if worst else nobody
    roles = [f"the {role} in {quoted(c)}" for role, c in [("best", best), ("worst", worst)] if c]
    layout = f"galleries of {lineup}, with {' and '.join(roles)}"
    reading = Reading(layout, lineup.used + best + worst, roles_of(best, worst))
    for row, shown in enumerate(offered(source, lineup, reading)):
        winner, loser, options = winners[row], losers[row], list(shown.values())
        for pick, columns in (winner, best), (loser, worst):
            if pick in lineup.marks and pick not in shown:
                raise source.table.error(row, f"{columns[0]!r} picks an option that was not shown.")
        if len(shown) < 2:
            reading.skip([row], NO_RIVAL)
        elif winner == "skip":
            reading.answers.append(Answered(options, None))
        elif winner == loser and winner in shown:
            reading.skip([row], "had one option as the best and the worst")
        else:
            rest = BEST if winner == "tie" else MIDDLE
            reading.add_picks(options, [{winner: BEST, loser: WORST}.get(m, rest) for m in shown])
    return reading


def _marked(source: Source, lineup: Lineup, free: Sequence[str]) -> Reading | None:
    """Each option has a column of its own, such as `rank_a` or `chosen_1`."""
    ranks = marked_columns(lineup, free, headings.RANKS)
    columns = ranks or marked_columns(lineup, free, headings.WINS)
    if len(columns) < len(lineup.marks):
        return None
    role = f"{'ranks' if ranks else 'flags'} in {quoted(columns.values(), most=4)}"
    used = [*lineup.used, *columns.values()]
    reading = Reading(f"galleries of {lineup}, with {role}", used, roles_of(columns.values()))
    questions = []
    for row, shown in enumerate(offered(source, lineup, reading)):
        if len(shown) < 2:
            reading.skip([row], NO_RIVAL)
        else:
            questions.append([Marked(option, columns[mark]) for mark, option in shown.items()])
    if ranks:
        add_ranked(reading, source, questions)
    else:
        for question in questions:
            reading.add_picks([each.option for each in question], read_flags(source, question))
    return reading
