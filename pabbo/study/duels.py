"""What a study hands out and is told: questions, answers, comparisons and rows of a ranking."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from pabbo.errors import PabboError
from pabbo.space import Option
from pabbo.strategy import FIRST_WINS, SECOND_WINS, TIE

Answer: TypeAlias = Literal["a", "b", "tie", "skip"]
GalleryAnswer: TypeAlias = int | list[int] | Literal["tie", "skip"] | dict[str, Any]
"""Only an import gives a dict: the `pairs` of a best and a worst, or of a ranking with ties."""
ANSWERS: tuple[Answer, ...] = get_args(Answer)
OUTCOMES = {"a": FIRST_WINS, "b": SECOND_WINS, "tie": TIE, "skip": math.nan}
"""Each answer as a method is told it."""
LONGEST_RATER = 200
INTERVAL_DEVIATIONS = 1.645
"""Nine tenths of a Gaussian lie within so many deviations of its mean."""

_SPELLINGS = {spelling: answer for answer in ANSWERS for spelling in (answer, answer[0])}


class ClosedQuestion(PabboError):
    """An answer to a question that has another answer, or was withdrawn."""


@dataclass(frozen=True)
class Duel:
    """A question that asks whether `a` or `b` is better.

    Its `number` identifies it in the study.
    """

    a: Option
    b: Option
    number: int = field(compare=False)

    @property
    def options(self) -> list[Option]:
        return [self.a, self.b]


@dataclass(frozen=True)
class Gallery:
    """A question that asks which of the `options` is best. It is numbered along with the duels."""

    options: list[Option]
    number: int = field(compare=False)


@dataclass(frozen=True)
class Question:
    """A duel or a gallery as it stands. One that is neither `open` nor answered is withdrawn."""

    options: list[Option]
    number: int | None
    """None for what the study did not propose."""
    rater: str | None
    answer: Any
    open: bool


@dataclass(frozen=True)
class Comparison:
    """Two options and the answer that they got."""

    a: Option
    b: Option
    answer: Answer
    rater: str | None = field(default=None, compare=False)
    gallery: int | None = field(default=None, compare=False)
    """Which of the study's galleries, counted from 1, implies this pair."""


@dataclass(frozen=True)
class Ranked:
    """An option's learned utility and its standard deviation, on the strategy's own scale."""

    option: Option
    utility: float
    deviation: float
    shown: int = 0
    """How many answered questions held it. If none did, its utility is only a guess."""

    @property
    def low(self) -> float:
        """The lower end of the utility's 90% interval."""
        return self.utility - INTERVAL_DEVIATIONS * self.deviation

    @property
    def high(self) -> float:
        """The upper end of the utility's 90% interval."""
        return self.utility + INTERVAL_DEVIATIONS * self.deviation


def check_answer(answer: object) -> Answer:
    """The answer to a duel, which may be in any letter case or cut to its first letter."""
    if not isinstance(answer, str) or answer.strip().lower() not in _SPELLINGS:
        raise PabboError(f"Unknown answer {answer!r}. Answer 'a', 'b', 'tie' or 'skip'.")
    return _SPELLINGS[answer.strip().lower()]


def check_gallery_answer(answer: Any, size: int) -> GalleryAnswer:
    word = _SPELLINGS.get(answer.strip().lower()) if isinstance(answer, str) else None
    if word == "tie" or word == "skip":
        return word
    if isinstance(answer, dict) and list(answer) == ["pairs"] and _are_pairs(answer["pairs"], size):
        return answer
    listed = answer.tolist() if hasattr(answer, "tolist") else answer
    positions = list(listed) if isinstance(listed, list | tuple | range) else [listed]
    whole = all(isinstance(each, Integral) and not isinstance(each, bool) for each in positions)
    if not (positions and whole and all(0 <= each < size for each in positions)):
        raise PabboError(
            f"Unknown answer {answer!r}. Answer with the position of the best option, from 0 to "
            f"{size - 1}, or a list of positions with the best first, or 'tie' or 'skip'."
        )
    if len(set(positions)) < len(positions):
        raise PabboError(f"The ranking {answer!r} holds a position twice.")
    return int(positions[0]) if len(positions) == 1 else [int(each) for each in positions]


def among_seen(answer: Any, seen: list[int]) -> GalleryAnswer:
    """Return a checked answer to a gallery, with its positions counted among those `seen`."""
    if len(seen) < 2:
        raise PabboError("Fewer than two of the options were seen. Skip the question.")
    if answer == "tie":
        return answer
    places = answer if isinstance(answer, list) else [answer]
    if not all(place in seen for place in places):
        raise PabboError("An option that was not seen cannot be chosen.")
    return check_gallery_answer([seen.index(place) for place in places], len(seen))


def _are_pairs(pairs: Any, size: int) -> bool:
    """Whether each is two positions and an answer, and no two options meet twice."""
    met = set()
    for pair in pairs if isinstance(pairs, list) else ():
        match pair:
            case [int(a), int(b), "a" | "b" | "tie"] if 0 <= min(a, b) < max(a, b) < size:
                met.add(frozenset((a, b)))
    return bool(met) and len(met) == len(pairs)


def check_rater(rater: object) -> str | None:
    """A rater's name. A blank one is nobody in particular, and a whole number is its digits."""
    if rater is None:
        return None
    if not isinstance(rater, str | Integral) or isinstance(rater, bool):
        raise PabboError(f"A rater is named by some text, not {rater!r}.")
    if len(name := str(rater).strip()) > LONGEST_RATER:
        raise PabboError(f"A rater's name has a limit of {LONGEST_RATER} characters.")
    return name or None


def check_facts(facts: object) -> dict[str, Any]:
    """Return what is known of a person as it is stored. None and NaN stand for unknown."""
    if not isinstance(facts, Mapping):
        raise PabboError(f"facts is a dict such as {{'age': 55}}, not {facts!r}.")
    plain = {name: x.item() if isinstance(x, np.generic) else x for name, x in facts.items()}
    for name, value in plain.items():
        simple = isinstance(value, str | int | float | None) and value not in (math.inf, -math.inf)
        if not isinstance(name, str) or not simple:
            raise PabboError(f"A fact is a name with a number or a text, not {name!r}: {value!r}.")
    return {name: value for name, value in plain.items() if value is not None and value == value}
