"""The known ways to write an answer in words, such as "A>B" or "Alder is much better"."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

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
_FORMS = [
    rf"(?P<subject>.+?) ?(?P<verb>>+|<+|[~=\u2248]+|(?<= )(?:beats?|over)(?= )"
    rf"|{_IS} (?:better|worse) than ) ?(?P<rival>.+)",
    rf"(?P<subject>.+?){_IS}[ ,:(-]+(?:{_DEGREE} )*"
    r"(?P<verb>better|best|preferred|wins?|won|chosen|selected|worse|worst|loses|lost)\)?",
    rf"(?:i )?(?:{_DEGREE} )*(?P<verb>prefer(?:red)?|chose|choose|winner|(?:\w+ )?preference for)"
    r":? (?P<subject>.+)",
]
_LOSING = re.compile(r"<|worse|worst|los[et]")


@lru_cache(maxsize=4096)
def no_winner(cell: str) -> str:
    """The answer tie or skip, if that is what a cell says."""
    text = _plain(cell).replace("_", " ")
    return "tie" if _TIES.fullmatch(text) else "skip" if _SKIPS.fullmatch(text) else ""


def worded(cell: str, identify: Callable[[str], str], marks: Sequence[str]) -> str:
    """The mark of the option that a sentence prefers, or tie. Empty unless all of it is known.

    `identify` gives the mark of an option from its name in the sentence.
    """
    text = _plain(cell).removeprefix("[[").removesuffix("]]")
    matches = (
        re.fullmatch(form, each) for each in (text, text.replace("_", " ")) for form in _FORMS
    )
    for found in filter(None, matches):
        mark, rival = identify(found["subject"]), found.groupdict().get("rival")
        lost, tied = _LOSING.search(found["verb"]), found["verb"][0] in "~=\u2248"
        if mark and not (lost or rival):
            return mark
        # Who loses, or who beats one other, does not settle a question of several options.
        if mark and len(marks) == 2:
            other = marks[1 - marks.index(mark)]
            if rival is None or identify(rival) == other:
                return "tie" if tied else other if lost else mark
    return ""


def _plain(cell: str) -> str:
    text = fold(cell) if len(cell) <= LONGEST_NAME else ""
    return text.replace("\u2019", "'").replace("\u2044", "/").rstrip(".!")
