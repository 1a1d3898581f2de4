"""Answers in words, such as "A>B", "Response A" or "Alder is much better"."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from pabbo.files.comparisons.headings import LONGEST_NAME
from pabbo.files.text import fold

_TIES = re.compile(
    r"(?:(?:it's a|they're|(?:they|both|a and b) are|both|about|roughly|the) )*"
    r"(?:tied?|draw|drawn|equal|same|similar|equivalent|indifferent|equally \w+)"
    r"(?: ?\(both ?bad\))?"
    r"|both(?: are)? ?(?:good|bad)?|neither(?: is (?:good|better))?|no (?:preference|difference)"
    r"|=|1/2-1/2|0\.5-0\.5"
)
_SKIPS = re.compile(
    r"skip(?:ped)?|(?:i )?(?:can ?no?t|can't|don't|do not) (?:say|tell|decide|know)|(?:not |un)sure"
    r"|none of (?:these|them|the above)"
)
_DEGREE = (
    r"(?:much|far|slightly|somewhat|clearly|significantly|strongly|definitely|marginally|way"
    r"|moderately|very|a (?:bit|little|lot))"
)
_IS = rf"(?: (?:is|was|looks|sounds))?(?: {_DEGREE})*"
_LOSING = re.compile(r"<|worse|worst|los[et]")
_TYING = re.compile(r"^[~=\u2248]+$")
_RELATION = re.compile(
    rf"(.+?) ?(>+|<+|[~=\u2248]+|(?<= )(?:beats?|over)(?= )|{_IS} (?:better|worse) than ) ?(.+)"
)
_AFTER = re.compile(
    rf"(.+?){_IS}[ ,:(-]+(?:{_DEGREE} )*"
    r"(better|best|preferred|wins?|won|chosen|selected|worse|worst|loses|lost)\)?"
)
_BEFORE = re.compile(
    rf"(?:i )?(?:{_DEGREE} )*(?:prefer(?:red)?|chose|choose|winner|(?:\w+ )?preference for):? (.+)"
)


class Phrase(NamedTuple):
    """What an answer says of the option that it calls `subject`: it won, lost or tied."""

    subject: str
    fate: str = "won"
    rival: str | None = None


@lru_cache(maxsize=4096)
def no_winner(cell: str) -> str:
    """The answer tie or skip, if that is what a cell says."""
    text = _plain(cell).replace("_", " ")
    return "tie" if _TIES.fullmatch(text) else "skip" if _SKIPS.fullmatch(text) else ""


def worded(cell: str, identify: Callable[[str], str], marks: tuple[str, ...]) -> str:
    """The mark of the option that a sentence prefers, or tie. Empty unless all of it is understood.

    `identify` gives the mark of an option from its name in the sentence.
    """
    for subject, fate, rival in _phrases(cell):
        if not (mark := identify(subject)):
            continue
        if fate == "won" and rival is None:
            return mark
        # Who loses, or who beats one other, does not settle a question of several options.
        if len(marks) == 2:
            other = marks[1 - marks.index(mark)]
            if rival is None or identify(rival) == other:
                return {"won": mark, "lost": other}.get(fate, "tie")
    return ""


@lru_cache(maxsize=4096)
def _phrases(cell: str) -> list[Phrase]:
    text, phrases = _plain(cell).removeprefix("[[").removesuffix("]]"), []
    for sentence in dict.fromkeys([text, text.replace("_", " ")]):
        if found := _RELATION.fullmatch(sentence):
            phrases.append(Phrase(found[1], _fate(found[2]), found[3]))
        if found := _AFTER.fullmatch(sentence):
            phrases.append(Phrase(found[1], _fate(found[2])))
        if found := _BEFORE.fullmatch(sentence):
            phrases.append(Phrase(found[1]))
    return phrases


def _fate(verb: str) -> str:
    return "tied" if _TYING.match(verb) else "lost" if _LOSING.search(verb) else "won"


def _plain(cell: str) -> str:
    text = fold(cell) if len(cell) <= LONGEST_NAME else ""
    return text.replace("\u2019", "'").replace("\u2044", "/").rstrip(".!")
