"""What a reader gives back: the questions that were answered, and how it used the table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple, Self, TypeAlias

MAX_SHOWN = 300
"""The most options of one question. A ranking of so many all but fills a study."""
NO_ANSWER = "had no answer"
NO_RIVAL = "had fewer than two options"
BEST_AND_WORST = "had one option as the best and the worst"
BEST, MIDDLE, WORST = 1, 0, -1
"""The standings of the options of a question in which some are picked."""


class Place(NamedTuple):
    """Where an option is written: its row, and a column for each name that identifies it."""

    row: int
    columns: tuple[str, ...] = ()
    item: str | None = None
    """The item's id, where a heading or a part of a cell names it."""


Shown: TypeAlias = dict[str, Place]
"""The options of a question, by the words that mark them, such as left and right."""


class Answered(NamedTuple):
    """One question with its answer."""

    options: Sequence[Place]
    standings: Sequence[float] | None
    """An option beats those that stand lower. None if the person skipped the question."""
    ranked: bool = False
    """Whether all that stand equal are tied. Otherwise only the best are."""
    times: int = 1

    @property
    def row(self) -> int:
        return self.options[0].row

    def pairs(self) -> Iterator[tuple[Place, Place, str]]:
        """The comparisons that the answer implies."""
        if self.standings is None:
            yield from ((a, b, "skip") for a, b in combinations(self.options, 2))
            return
        for (a, first), (b, second) in combinations(
            zip(self.options, self.standings, strict=True), 2
        ):
            if first != second:
                yield a, b, "a" if first > second else "b"
            elif self.ranked or first == BEST:
                yield a, b, "tie"


@dataclass
class Reading:
    """One way to read a table."""

    layout: str
    """That way in words, to follow "Read as"."""
    used: list[str]
    roles: dict[str, int]
    """The columns that hold the answers, each taken to pick the `BEST` option or the `WORST`."""
    answers: list[Answered] = field(default_factory=list)
    skipped: dict[int, str] = field(default_factory=dict)
    """Why each row that gives no answer does not."""
    doubts: list[str] = field(default_factory=list)
    """What the user should be warned of."""
    zero_if_empty: Sequence[str] = ()
    """The columns of flags or counts, in which an empty cell was read as 0."""
    raters: Sequence[str] | None = None
    """Each row's rater, if the reader had to know them."""

    def skip(self, rows: Iterable[int], reason: str) -> None:
        self.skipped |= dict.fromkeys(rows, reason)

    def of(self, questions: str, columns: Iterable[str]) -> Self:
        """Add to a reading of the answers' columns what the questions are, and where."""
        self.layout, self.used = f"{questions}, with {self.layout}", [*columns, *self.used]
        return self

    def add_choice(self, row: int, shown: Shown, winner: str, loser: str = "") -> None:
        """Add a question by the marks of its best and worst, which may be tie, skip or empty."""
        options, neither = list(shown.values()), {winner, loser} - shown.keys()
        if not winner and not loser:
            self.skip([row], NO_ANSWER)
        elif len(options) < 2:
            self.skip([row], NO_RIVAL)
        elif winner == loser and winner in shown:
            self.skip([row], BEST_AND_WORST)
        elif "skip" in neither and winner not in shown:
            self.answers.append(Answered(options, None))
        else:
            rest = BEST if "tie" in neither and winner not in shown else MIDDLE
            self.add_picks(options, [{winner: BEST, loser: WORST}.get(m, rest) for m in shown])

    def add_picks(self, options: Sequence[Place], standings: Sequence[float]) -> None:
        """Add a question whose best or worst options are marked, unless none is."""
        rows = (option.row for option in options)
        if len(options) < 2:
            self.skip(rows, NO_RIVAL)
        elif set(standings) in ({MIDDLE}, {WORST}):
            self.skip(rows, NO_ANSWER)
        else:
            self.answers.append(Answered(options, standings))


def roles_of(best: Iterable[str], worst: Iterable[str] = ()) -> dict[str, int]:
    return dict.fromkeys(best, BEST) | dict.fromkeys(worst, WORST)


def quoted(columns: Iterable[str], most: int = 8) -> str:
    """Some columns' names for a message: 'a', 'b' and 'c'."""
    names = [repr(column if len(column) < 40 else f"{column[:36]}...") for column in columns]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
