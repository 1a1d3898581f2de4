"""What the column names of a table of comparisons mean, in the spellings that tools use."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from pabbo.files.text import fold

PLACES = [("a", "b"), ("left", "right"), ("1", "2"), ("first", "second"), ("0", "1")]
PLACES += [("one", "two"), ("i", "j"), ("x", "y"), ("home", "away"), ("white", "black")]
"""Pairs of words that tell the two options of a row apart."""
FATES = [("winner", "loser"), ("winning", "losing"), ("won", "lost"), ("win", "lose")]
FATES += [("better", "worse"), ("best", "worst"), ("preferred", "other")]
FATES += [
    (word, opposite)
    for word in ("chosen", "selected", "preferred", "accepted")
    for opposite in ("rejected", f"not {word}", f"un{word}")
]
"""Pairs of words that also say which of the two won."""

VERDICTS = ["answer", "winner", "choice", "chosen", "selected", "selection", "preferred"]
VERDICTS += ["preference", "result", "outcome", "verdict", "decision", "response", "vote"]
VERDICTS += ["better", "best", "picked", "pick", "won", "win", "label", "judgement", "judgment"]
WINS = ["win", "wins", "won", "winner", "votes", "chosen", "chose", "selected", "preferred"]
WINS += ["better"]
LOSSES = ["loser", "lost", "losing", "worse", "worst", "rejected", "not", "least", "less"]
DRAWS = ["tie", "ties", "tied", "draw", "draws"]
RATERS = ["rater", "judge", "annotator", "worker", "participant", "respondent", "resp", "subject"]
RATERS += ["observer", "reviewer", "assessor", "evaluator", "panelist", "taster", "voter", "user"]
RATERS += ["username", "person", "listener", "labeler"]
QUESTIONS = ["task", "question", "ques", "set", "choice set", "choice task", "trial", "duel"]
QUESTIONS += ["pair", "comparison", "gallery", "match", "round", "obs", "chid", "group"]
COUNTS = ["count", "counts", "times", "votes", "repeats", "repetitions"]
WEIGHTS = ["n", "weight", "weights", "freq", "frequency", "total"]
BOOKKEEPING = ["id", "index", "row", "order", "session", "date", "time", "timestamp", "year"]
BOOKKEEPING += ["day", "seconds", "ms", "rt", "duration", "age", "seed", "turn", "position", "alt"]

_FILLERS = {"id", "name", "no", "nr", "num", "number", "n", "of", "is", "option", "item", "side"}
_SEQUELS = {("a", "b"): list("cdefghij"), ("1", "2"): [*"3456789", "10"]}
_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


class Sides(NamedTuple):
    """Two columns whose names differ only in the words `marks`."""

    first: str
    second: str
    marks: tuple[str, str]
    stem: str


def words(name: str) -> str:
    """`modelA`, `Model A` and `model_a` all give "model a"."""
    return " ".join(_WORD.findall(fold(_CAMEL_HUMP.sub(" ", name))))


def gist(name: str) -> str:
    """The words of a name that carry its meaning: `worker_id` gives "worker"."""
    return " ".join(word for word in words(name).split() if word not in _FILLERS)


def called(columns: Iterable[str], meanings: Sequence[str]) -> list[str]:
    """The columns that have one of `meanings`, in the order of those."""
    found = [column for column in columns if gist(column) in meanings]
    return sorted(found, key=lambda column: meanings.index(gist(column)))


def mentions(name: str, meanings: Collection[str]) -> bool:
    return any(word in meanings for word in words(name).split())


def stems(name: str, mark: str) -> Iterator[str]:
    """What is left of `name` without `mark`, if that is its start or its end."""
    padded = f" {words(name)} "
    if padded.startswith(f" {mark} "):
        yield padded[len(mark) + 1 :].strip()
    if padded.endswith(f" {mark} "):
        yield padded[: -len(mark) - 1].strip()


def find_sides(columns: Collection[str]) -> Iterator[Sides]:
    """Every two columns that may hold the same thing for the two options of a row."""
    for marks in PLACES + FATES:
        seconds = {stem: column for column in columns for stem in stems(column, marks[1])}
        for column in columns:
            for stem in dict.fromkeys(stems(column, marks[0])):
                if seconds.get(stem, column) != column:
                    yield Sides(column, seconds[stem], marks, stem)


def further_sides(
    first: Sequence[str], sides: Sides, columns: Collection[str]
) -> dict[str, tuple[str, ...]]:
    """The columns of a third option and so on, by their marks: `c.x` follows `a.x` and `b.x`."""
    wanted = [next(stems(column, sides.marks[0]), "") for column in first]
    further = {}
    for mark in _SEQUELS.get(sides.marks, []):
        by_stem = {stem: column for column in columns for stem in stems(column, mark)}
        if not by_stem.keys() >= set(wanted):
            break
        further[mark] = tuple(by_stem[stem] for stem in wanted)
    return further


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row may name the columns of a table of comparisons."""
    cells = [cell for cell in cells if not cell.isdigit()]
    return any(find_sides(cells)) or (len(cells) > 2 and bool(called(cells, [*VERDICTS, "rank"])))
