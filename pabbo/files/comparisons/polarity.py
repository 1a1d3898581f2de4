"""Warning of a column that was read one way round, while its heading may mean the other."""

import re
from collections.abc import Iterator, Sequence

from pabbo.files.comparisons import headings
from pabbo.files.comparisons.headings import called, mentions, words
from pabbo.files.comparisons.source import Source

_APPROVING = [*headings.WINS, "prefer", "preference", "like", "liked", "favourite", "favorite"]
_APPROVING += ["choose", "pick", "select", "rather", "buy", "nicer", "important", "appealing"]
_DISAPPROVING = [*headings.WORST, "dislike", "hate", "ugly", "uglier", "ugliest", "remove"]
_DISAPPROVING += ["reject", "avoid", "eliminate", "negative", "annoying", "unpleasant"]
_LESSENING = ["less", "least"]
"""The least liked is the worst, while the least bitter may be the best."""
_FAULTS = ["penalty", "error", "errors", "fault", "faults", "conceded", "against", "risk", "loss"]
_LAST_IS_BEST = re.compile(
    r"\b(?:(?:1|from) (?:is |being )?(?:the )?(?:worst|least)"
    r"|(?:[2-9]|\d\d|higher|highest) (?:is |being )?(?:the )?(?:best|better|most))\b"
)


def asks_for_the_worse(text: str) -> bool:
    """Whether a question's wording has a word of disapproval."""
    return mentions(text, _DISAPPROVING)


def reversals(source: Source, used: Sequence[str]) -> Iterator[str]:
    """One warning for each way in which the `used` columns may have been read backwards."""
    doubts: dict[str, str] = {}
    for column in used:
        if not source.is_feature(column) and (doubt := _doubt(source, column)):
            doubts.setdefault(doubt, column)
    for doubt, column in doubts.items():
        wording = source.wording.get(column)
        yield f"{column!r} was read as {doubt}" + (f" It asks {wording!r}." if wording else "")


def _doubt(source: Source, column: str) -> str | None:
    wording = source.wording.get(column, "")
    heading = f"{column} {wording}"
    if mentions(heading, headings.RANKS):
        backwards = _LAST_IS_BEST.search(words(heading))
        return "starting from the best. If it does not, reverse it." if backwards else None
    if mentions(column, headings.SCORES) and mentions(column, _FAULTS):
        return "a score in which more is better. If it is not, swap the two sides' headings."
    if called([column], headings.WORST):
        return None
    is_verdict = bool(called([column], headings.VERDICTS))
    approves = mentions(heading, _APPROVING)
    if not is_verdict and mentions(heading, [*headings.WORST, *_LESSENING]):
        unclear = mentions(heading, _LESSENING) and not approves
        return "the worse option. If it holds the better, call it 'best'." if unclear else None
    is_question = mentions(heading, ["which"])
    disapproves = asks_for_the_worse(heading) and mentions(heading, [*headings.VERDICTS, "which"])
    if disapproves or (is_question and not approves):
        return "the better option. If it holds the worse, call it 'worst'."
    return None
