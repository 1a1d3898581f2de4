"""What the column names of a table of comparisons mean, in the spellings that tools use."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from pabbo.files.text import fold

PLACES = [("a", "b"), ("left", "right"), ("1", "2"), ("first", "second"), ("0", "1")]
PLACES += [("one", "two"), ("i", "j"), ("x", "y"), ("home", "away"), ("home", "visitor")]
PLACES += [("home", "road"), ("host", "guest"), ("white", "black")]
"""Pairs of words that tell the two options of a row apart."""
FATES = [("winner", "loser"), ("winning", "losing"), ("won", "lost"), ("win", "lose")]
FATES += [("better", "worse"), ("best", "worst"), ("preferred", "other")]
FATES += [
    (word, opposite)
    for word in ("chosen", "selected", "preferred", "accepted")
    for opposite in ("rejected", f"not {word}", f"un{word}")
]
"""Pairs of words that also say which of the two won."""
OPPONENTS = ["opponent", "opp", "rival", "against", "versus", "vs"]
"""Where one column has such a name, the row speaks for the option in the other."""
ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"]
ORDINALS += ["tenth", "eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth"]

VERDICTS = ["answer", "winner", "choice", "chosen", "selected", "selection", "preferred"]
VERDICTS += ["preference", "result", "outcome", "verdict", "decision", "response", "vote"]
VERDICTS += ["better", "best", "picked", "pick", "won", "win", "label", "judgement", "judgment"]
VERDICTS += ["most", "favourite", "favorite", "best worst", "ftr", "liked"]
WINS = ["win", "wins", "won", "winner", "votes", "chosen", "chose", "selected", "preferred"]
WINS += ["better", "best"]
LOSSES = ["loser", "lost", "losing", "worse", "worst", "rejected", "not", "least", "less"]
LOSSES += ["loss", "losses", "lose", "disliked"]
WORST = ["worst", "least", "loser", "worse", "rejected", "disliked"]
SCORES = ["score", "goals", "points", "pts"]
DRAWS = ["tie", "ties", "tied", "draw", "draws", "drawn"]
RANKS = ["rank", "ranking", "ranks", "ranked", "place", "placing", "placement", "finish"]
RATERS = ["rater", "judge", "annotator", "worker", "participant", "respondent", "resp", "subject"]
RATERS += ["observer", "reviewer", "assessor", "evaluator", "panelist", "taster", "voter", "user"]
RATERS += ["username", "person", "listener", "labeler", "labeller", "panellist", "tester", "grader"]
RATERS += ["coder", "consumer", "customer", "individual", "prolific pid", "who", "your", "email"]
RATERS += ["e mail", "email address", "e mail address"]
QUESTIONS = ["task", "question", "ques", "set", "choice set", "choice task", "trial", "duel"]
QUESTIONS += ["pair", "comparison", "gallery", "match", "round", "obs", "chid", "group"]
QUESTIONS += ["choice situation", "situation", "scenario", "game", "race", "ballot"]
COUNTS = ["count", "counts", "times", "votes", "repeats", "repetitions"]
SERIALS = ["id", "no", "nr", "num", "number", "uuid", "key"]
OCCASIONS = ["date", "time", "timestamp", "tstamp", "datetime", "created", "submitted", "session"]
OCCASIONS += ["day", "week", "wave", "uuid"]
RECORDS = ["vote", "response", "answer", "submission", "assignment", "record", "judgment"]
"""What an id may be the id of, where it tells one answer from another."""
BOOKKEEPING = [*OCCASIONS, *RECORDS, *RATERS, *QUESTIONS, "index", "row", "year", "month", "ms"]
BOOKKEEPING += ["seconds", "rt", "duration", "latency", "reaction", "start", "end", "at", "utc"]
BOOKKEEPING += ["age", "gender", "sex", "country", "language", "ip", "address", "url", "browser"]
BOOKKEEPING += ["device", "comment", "comments", "note", "notes", "reason", "explanation", "seed"]
BOOKKEEPING += ["conversation", "turn", "alt", "alternative", "position", "block", "transcript"]
"""A column whose name has only such words does not change what a row means."""
OPTIONS = ["the", "model", "response", "assistant", "answer", "output", "image", "picture", "photo"]
OPTIONS += ["sample", "version", "variant", "candidate", "alternative", "alt", "choice", "system"]
OPTIONS += ["player", "team", "product", "design", "video", "clip", "sound", "stimulus", "text"]
OPTIONS += ["arrow", "key", "button"]
"""What people call an option, as in "Response A"."""
JOINS = {"or", "vs", "v", "versus", "and", "against", "to", "with"}
FILLERS = {"id", "name", "no", "nr", "num", "number", "n", "of", "is", "option", "item", "side"}

LONGEST_NAME = 500
"""A longer cell is nobody's name for a column, and no answer."""

_SEQUELS = {
    ("a", "b"): list("cdefghijklmnopqrstuvwxyz"),
    ("1", "2"): [str(number) for number in range(3, 301)],
    ("0", "1"): [str(number) for number in range(2, 300)],
    ("first", "second"): ORDINALS[2:],
    ("one", "two"): ["three", "four", "five", "six", "seven", "eight", "nine"],
    ("i", "j"): ["k", "l"],
    ("x", "y"): ["z"],
}
_MIDDLES = ["middle", "center", "centre"]
_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_MEANINGFUL = {*VERDICTS, *LOSSES, *RATERS, *QUESTIONS, "left", "right", "home", "away"}
_RUN_TOGETHER = re.compile(
    rf"\b(?:({'|'.join(sorted(_MEANINGFUL))})(id|item|name|option|team|text)"
    r"|(model|option|item|image|response|player|team)([a-c])|(is)(valid|best|worst|tie))\b"
)


class Sides(NamedTuple):
    """Two columns whose names differ only in the words `marks`."""

    first: str
    second: str
    marks: tuple[str, str]
    stem: str


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """`modelA`, `MODELA`, `Model A` and `model_a` all give "model a"."""
    spaced = " ".join(_WORD.findall(fold(_CAMEL_HUMP.sub(" ", name[:LONGEST_NAME]))))
    return _RUN_TOGETHER.sub(lambda found: " ".join(filter(None, found.groups())), spaced)


@lru_cache(maxsize=4096)
def gist(name: str) -> str:
    """The words of a name that carry its meaning: `worker_id` gives "worker"."""
    return " ".join(word for word in words(name).split() if word not in FILLERS)


def called(columns: Iterable[str], meanings: Sequence[str]) -> list[str]:
    """The columns that have one of `meanings`, in the order of those."""
    found = [column for column in columns if gist(column) in meanings]
    return sorted(found, key=lambda column: meanings.index(gist(column)))


def mentions(name: str, meanings: Collection[str]) -> bool:
    return any(word in meanings for word in words(name).split())


def is_serial(name: str) -> bool:
    """Whether a name ends like `choice_id` or `Vote no.`."""
    return words(name).rpartition(" ")[2] in SERIALS


def paired(columns: Collection[str]) -> set[str]:
    """The columns that have a twin for the other side, as `response_a` has in `response_b`."""
    return {
        column for sides in find_sides(columns) if sides.marks in PLACES for column in sides[:2]
    }


def stems(name: str, mark: str) -> Iterator[str]:
    """What is left of `name` without `mark`, if that is its start or its end."""
    padded = f" {words(name)} "
    if padded.startswith(f" {mark} "):
        yield padded[len(mark) + 1 :].strip()
    if padded.endswith(f" {mark} "):
        yield padded[: -len(mark) - 1].strip()


def find_sides(columns: Collection[str]) -> Iterator[Sides]:
    """Every two columns that may hold the same thing for the first two options of a row."""
    from_zero = _by_stem(columns, "0")
    for marks in PLACES + FATES:
        seconds = _by_stem(columns, marks[1])
        for column in columns:
            for stem in dict.fromkeys(stems(column, marks[0])):
                follows_zero = marks == ("1", "2") and stem in from_zero
                if seconds.get(stem, column) != column and not follows_zero:
                    yield Sides(column, seconds[stem], marks, stem)


def further_sides(
    first: Sequence[str], sides: Sides, columns: Collection[str]
) -> dict[str, tuple[str, ...]]:
    """The columns of a third option and so on, by their marks: `c.x` follows `a.x` and `b.x`."""
    wanted = [next(stems(column, sides.marks[0]), "") for column in first]

    def is_there(mark: str) -> bool:
        return _by_stem(columns, mark).keys() >= set(wanted)

    if sides.marks == ("left", "right"):
        marks = list(filter(is_there, _MIDDLES))
    else:
        marks = list(takewhile(is_there, _SEQUELS.get(sides.marks, [])))
    return {mark: tuple(_by_stem(columns, mark)[stem] for stem in wanted) for mark in marks}


def _by_stem(columns: Iterable[str], mark: str) -> dict[str, str]:
    return {stem: column for column in columns for stem in stems(column, mark)}


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row may name the columns of a table of comparisons."""
    cells = [cell for cell in cells if any(map(str.isalpha, cell[:LONGEST_NAME]))]
    if len(cells) > 2 and called(cells, [*VERDICTS, *OPPONENTS, *RATERS]):
        return True
    return any(find_sides(cells)) or (len(cells) > 1 and bool(called(cells, RANKS)))
