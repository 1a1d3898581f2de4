"""Whether a column picks the better options or the worse. Only a known heading is believed."""

import re
from collections.abc import Collection, Iterable
from typing import Literal, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called, words
from pabbo.files.comparisons.reading import BEST, WORST, Answered, Reading, quoted
from pabbo.files.comparisons.source import Source
from pabbo.files.labels import tokens

Picks: TypeAlias = Literal["better", "worse"]

_PICKING = {*headings.VERDICTS, *headings.WINS, *headings.RANKS, *headings.SCORES}
_PICKING |= {*headings.ORDINALS, "st", "nd", "rd", "th", "middle", "order", "top", "pref", "w"}
_PICKING |= {"choose", "select", "prefer", "like", "more", "winning"}
_REJECTING = {*headings.LOSSES, "dislike"}
_NEUTRAL = {*headings.FILLERS, *headings.OPTIONS, *headings.JOINS, "which", "what", "you", "your"}
_NEUTRAL |= {"do", "did", "would", "was", "are", "looks", "sounds", "tastes", "please", "overall"}
_NEUTRAL |= {"one", "two", "it", "them", "these", "following", "in", "by", "user", "human", "final"}
_NEUTRAL |= {"who", "majority", "gold"}
_SUBJECT = re.compile(
    r"\b(?:which|what) .*?\b(?=(?:do|did|would) you|(?:is|was|are|looks|sounds|tastes)\b)"
    r"|(?:(?<=preferred)|(?<=favourite)|(?<=favorite)|(?<=winning)) (?!not$|least$|less$)\w+$"
)
"""Where a heading may name anything: "Which ... is better?" and "preferred ..."."""
_NUMBERING = re.compile(r"^q(?:uestion)? \d+|\b1 (?:is )?(?:the )?best\b")
_SCALE = re.compile(r"\d.* (?:best|better|most|preferred|favou?rite)\b|(?:best|most) \d")


def direction(heading: str, subjects: Collection[str] = ()) -> int | None:
    """`BEST` or `WORST` if every word of a heading is a known one or among `subjects`."""
    if called([heading], headings.VERDICTS):
        return BEST
    text = _SUBJECT.sub(" ", _NUMBERING.sub("", words(heading)))
    if headings.mentions(text, headings.RANKS) and _SCALE.search(text):
        return None
    neutral = {*_NEUTRAL, *subjects} - _PICKING - _REJECTING
    telling = [word for word in text.split() if word not in neutral and not word.isdigit()]
    rest = [word for word in telling if word not in _PICKING]
    if telling and not rest:
        return BEST
    return WORST if len(rest) == 1 and rest[0] in _REJECTING else None


def picking(source: Source, columns: Iterable[str], role: int) -> list[str]:
    """The columns that are known to pick the `BEST` option, or the `WORST`."""
    names = [words(name) for name in source.names]
    return [column for column in columns if direction(source.heading(column), names) == role]


def direct(source: Source, reading: Reading, picks: Picks | None) -> None:
    """Turn the answers round if `picks` says so. Without it, every heading must be known."""
    roles = reading.roles
    naming = [*source.names, *(column for column in reading.used if column not in roles)]
    subjects = {word + end for name in naming for word in words(name).split() for end in ("", "s")}
    subjects |= {mark for marks in headings.PLACES for mark in marks} | {*headings.OPPONENTS}
    unknown = [c for c in roles if direction(without_items(source, c), subjects) != roles[c]]
    asked = quoted(map(source.heading, unknown), most=3)
    if unknown and picks is None:
        raise PabboError(
            f"{source.table.path}: which way does {asked} run? If the option that is picked, "
            "ranked first or scored higher is the better one, import it with picks='better' "
            "(--picks better). If it is the worse one, use picks='worse'."
        )
    if picks is None or (picks == "better") == (BEST in roles.values() or not roles):
        return
    if 0 < len(unknown) < len(roles):
        raise PabboError(
            f"{source.table.path}: picks={picks!r} would turn round {quoted(roles)}, and not only "
            f"{asked}. Put 'best' or 'worst' in the place of the question there."
        )
    reading.answers = [_turned(each) for each in reading.answers]
    reading.layout += ", turned round"


def without_items(source: Source, column: str) -> str:
    """A heading that only names items, such as "Alder or Birch?", asks for a choice."""
    parts = tokens(heading := source.heading(column))
    mentions = source.items.mentions(heading) if source.items else []
    for item, start, end in reversed(mentions):
        if direction(item) is None and not item.isdigit():
            parts[start:end] = ["choice"]
    return "choice" if source.is_item(heading) else " ".join(parts)


def _turned(answer: Answered) -> Answered:
    if answer.standings is None or len(set(answer.standings)) == 1:
        return answer
    return answer._replace(standings=[-standing for standing in answer.standings])
